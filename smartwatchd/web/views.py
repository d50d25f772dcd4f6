"""What the listener serves from. The main thread writes it, and any thread may read it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from smartwatchd import __version__
from smartwatchd.common.dates import span
from smartwatchd.common.plain import to_json
from smartwatchd.config.settings import Config
from smartwatchd.drives.address import Address
from smartwatchd.drives.node import Node
from smartwatchd.history.notes import Mishap, SourceNote
from smartwatchd.tracking.arrays import ArrayState, ArrayStatus, array_statuses
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.tracking.state import DriveState
from smartwatchd.tracking.status import DriveStatus, worst_first
from smartwatchd.view.host import HostView
from smartwatchd.web.exporter_metrics import attribute_lines, exporter_points, version_point
from smartwatchd.web.metrics_page import MetricsPage, render
from smartwatchd.web.own_metrics import Point, array_points, drive_points

STORE, SCAN, TEXTFILE, LISTENER, NOTIFY = "store", "scan", "textfile", "listener", "notify"
_RETIRED_SHOWN = 30 * DAY


@dataclass(frozen=True)
class DaemonHealth:
    """`problems` are by part of the daemon, and `undelivered` by channel."""

    problems: Mapping[str, str] = field(default_factory=dict)
    undelivered: Mapping[str, int] = field(default_factory=dict)
    last_round: float | None = None
    mishap: Mishap | None = None
    addresses: int = 0
    sources: Mapping[str, SourceNote] = field(default_factory=dict)
    latency_ms: Mapping[str, float] = field(default_factory=dict)
    arrays: Mapping[str, ArrayState] = field(default_factory=dict)
    config_notes: tuple[str, ...] = ()
    heartbeat_ok: bool | None = None
    heartbeat_problem: str | None = None

    @property
    def troubles(self) -> tuple[str, ...]:
        """The problems in words, with the channels that fail."""
        failing = [
            f"alerts are not getting through to {c}" for c, n in self.undelivered.items() if n
        ]
        return (*self.problems.values(), *failing, *filter(None, [self.heartbeat_problem]))


class Views:
    """`drives` has those that are shown."""

    def __init__(
        self, config: Config, criteria: Criteria, clock: Callable[[], float], *, simulated: bool
    ) -> None:
        self.config, self.criteria, self.simulated = config, criteria, simulated
        self._clock = clock
        self.page = MetricsPage()
        self.drives: dict[str, DriveStatus] = {}
        self.health = DaemonHealth()
        self._gone: dict[str, DriveState] = {}

    def show_drive(self, drive: DriveStatus, poll_seconds: float | None) -> None:
        state, retirement = drive.drive_state, drive.drive_state.retirement
        if state.is_shown:
            self.drives[drive.id] = drive
            self._gone.pop(drive.id, None)
            self.page.put(f"drive {drive.id}", drive_points(drive, poll_seconds))
            return
        self.hide_drive(drive.id)
        if state.is_put_away:
            self._gone[drive.id] = state
        known = state.where.main is not None and not state.is_anonymous
        if known and retirement and state.has_left and drive.now - retirement.time < _RETIRED_SHOWN:
            labels = {"drive": drive.id, "outcome": "failed" if retirement.failed else "removed"}
            self.page.put(f"drive {drive.id}", [Point("smartwatch_drive_retired", labels, 1)])

    def hide_drive(self, name: str) -> None:
        self.drives.pop(name, None)
        self._gone.pop(name, None)
        self.page.put(f"drive {name}", ())

    def show_report(self, address: Address, document: Node | None) -> None:
        """smartctl_exporter's families go by address, not by drive."""
        part = f"address {address.label}"
        if document and self.config.metrics.smartctl_exporter:
            rendered = render(exporter_points(address, document))
            self.page.put_rendered(part, rendered | attribute_lines(address, document))
            self.page.put("version", [version_point(document)])
        else:
            self.page.put(part, ())

    def show_host(self, health: DaemonHealth, arrays: Iterable[ArrayStatus]) -> None:
        self.health = health
        if not self.config.metrics.smartctl_exporter:
            self.page.put("version", ())
        self.page.put("daemon", self._host_points(arrays))

    def _host_points(self, arrays: Iterable[ArrayStatus]) -> Iterator[Point]:
        health, about = self.health, {"version": __version__, "policy": self.config.policy}
        yield Point("smartwatch_build_info", {**about, "simulated": str(self.simulated).lower()}, 1)
        yield Point("smartwatch_store_ok", {}, STORE not in health.problems)
        yield Point("smartwatch_scan_ok", {}, SCAN not in health.problems)
        yield Point(
            "smartwatch_history_damaged_timestamp_seconds",
            {},
            health.mishap.time if health.mishap else None,
        )
        yield Point("smartwatch_last_round_timestamp_seconds", {}, health.last_round)
        yield Point("smartwatch_heartbeat_ok", {}, health.heartbeat_ok)
        yield Point("smartwatch_poll_interval_seconds", {}, self.config.poll_interval)
        for channel, count in health.undelivered.items():
            yield Point("smartwatch_alerts_undelivered", {"channel": channel}, count)
        for source, note in health.sources.items():
            if note.present:
                yield Point("smartwatch_source_ok", {"source": source}, not note.problem)
        for drive, latency in health.latency_ms.items():
            if drive in self.drives:
                yield Point("smartwatch_drive_latency_seconds", {"drive": drive}, latency / 1000)
        for array in arrays:
            yield from array_points(array)
        if self.config.metrics.smartctl_exporter:
            yield Point("smartctl_devices", {}, health.addresses)

    def host(self) -> HostView:
        """As of now, so that drives go stale here even if the main thread has stalled."""
        now, health = self._clock(), self.health
        drives = worst_first(DriveStatus(d.drive_state, now) for d in list(self.drives.values()))
        mishaps = [health.mishap.text] if health.mishap and health.mishap.is_recent(now) else []
        return HostView(
            now=now,
            running=True,
            simulated=self.simulated,
            problems=(*health.troubles, *mishaps, *self._stall(now)),
            config_notes=health.config_notes,
            drives=tuple(drives),
            gone=tuple(DriveStatus(state, now) for state in list(self._gone.values())),
            arrays=array_statuses(drives, health.arrays, now),
            incomplete=SCAN in health.problems,
            sources=health.sources,
        )

    def _stall(self, now: float) -> list[str]:
        since = now - (self.health.last_round or now)
        if since > 2 * self.config.poll_interval + self.config.smartctl.timeout:
            return [f"no round of polls has started for {span(since)}"]
        return []

    def live_status(self) -> bytes:
        """For `smartwatchctl`, which cannot trust the store while it is not being written."""
        problems, drives = self.health.problems, list(self.drives.values())
        status = {
            "state_dir": str(self.config.state_dir.resolve()),
            "problems": self.health.troubles,
            "drives": [drive.drive_state for drive in drives] if STORE in problems else None,
        }
        return to_json(status)
