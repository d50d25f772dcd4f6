"""What the listener serves: the metrics page, and the live status for `smartwatchctl`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from smartwatchd import __version__
from smartwatchd.common.plain import to_plain
from smartwatchd.config.settings import Config
from smartwatchd.drives.address import Address
from smartwatchd.drives.node import Node
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.web.exporter_metrics import exporter_points, version_point
from smartwatchd.web.metrics_page import MetricsPage
from smartwatchd.web.own_metrics import Point, array_points, drive_points

STORE, SCAN, TEXTFILE = "store", "scan", "textfile"
_RETIRED_SHOWN = 30 * DAY


@dataclass(frozen=True)
class DaemonHealth:
    """`problems` are by part of the daemon, and `undelivered` by channel."""

    problems: Mapping[str, str] = field(default_factory=dict)
    undelivered: Mapping[str, int] = field(default_factory=dict)
    last_round: float | None = None
    last_mishap: float | None = None
    addresses: int = 0
    sources_ok: Mapping[str, bool] = field(default_factory=dict)
    latency_ms: Mapping[str, float] = field(default_factory=dict)


class Views:
    """`drives` has those that are shown."""

    def __init__(self, config: Config, *, simulated: bool) -> None:
        self.config, self.simulated = config, simulated
        self.page = MetricsPage()
        self.drives: dict[str, DriveStatus] = {}
        self.health = DaemonHealth()

    def show_drive(self, drive: DriveStatus, poll_seconds: float | None) -> None:
        state, retirement = drive.drive_state, drive.drive_state.retirement
        if state.is_shown:
            self.drives[drive.id] = drive
            self.page.put(f"drive {drive.id}", drive_points(drive, poll_seconds))
            return
        self.hide_drive(drive.id)
        known = state.where.main is not None and not state.is_anonymous
        if known and retirement and state.has_left and drive.now - retirement.time < _RETIRED_SHOWN:
            labels = {"drive": drive.id, "outcome": "failed" if retirement.failed else "removed"}
            self.page.put(f"drive {drive.id}", [Point("smartwatch_drive_retired", labels, 1)])

    def hide_drive(self, name: str) -> None:
        self.drives.pop(name, None)
        self.page.put(f"drive {name}", ())

    def show_report(self, address: Address, document: Node | None) -> None:
        """smartctl_exporter's families go by address, not by drive."""
        part = f"address {address.label}"
        if document and self.config.metrics.smartctl_exporter:
            self.page.put(part, exporter_points(address, document))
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
        yield Point("smartwatch_history_damaged_timestamp_seconds", {}, health.last_mishap)
        yield Point("smartwatch_last_round_timestamp_seconds", {}, health.last_round)
        yield Point("smartwatch_poll_interval_seconds", {}, self.config.poll_interval)
        for channel, count in health.undelivered.items():
            yield Point("smartwatch_alerts_undelivered", {"channel": channel}, count)
        for source, ok in health.sources_ok.items():
            yield Point("smartwatch_source_ok", {"source": source}, ok)
        for drive, latency in health.latency_ms.items():
            if drive in self.drives:
                yield Point("smartwatch_drive_latency_seconds", {"drive": drive}, latency / 1000)
        for array in arrays:
            yield from array_points(array)
        if self.config.metrics.smartctl_exporter:
            yield Point("smartctl_devices", {}, health.addresses)

    def live_status(self) -> bytes:
        """For `smartwatchctl`, which cannot trust the store while it is not being written."""
        problems, drives = self.health.problems, list(self.drives.values())
        status = {
            "state_dir": str(self.config.state_dir.resolve()),
            "problems": list(problems.values()),
            "drives": [drive.drive_state for drive in drives] if STORE in problems else None,
        }
        return json.dumps(status, default=to_plain).encode()
