"""Everything that the daemon shows to the outside: metrics, alerts and the live status."""

import json
from collections.abc import Iterator

from smartwatchd import __version__
from smartwatchd.alerts.announcer import Announcer
from smartwatchd.alerts.news import array_situation, daemon_situation, drive_situation
from smartwatchd.common.plain import to_plain
from smartwatchd.config.settings import Config
from smartwatchd.drives.node import Node
from smartwatchd.drives.smartctl import Address
from smartwatchd.tracking.status import DriveStatus, arrays_at_risk
from smartwatchd.web.exporter_metrics import exporter_points, version_point
from smartwatchd.web.metrics_page import MetricsPage
from smartwatchd.web.own_metrics import Point, drive_points

STORE, SCAN, TEXTFILE = "store", "scan", "textfile"
_RECOVERED = {
    STORE: "history is being stored again",
    SCAN: "drives are being found again",
    TEXTFILE: "the metrics file is being written again",
}


class Views:
    def __init__(self, config: Config, announcer: Announcer, *, simulated: bool) -> None:
        self.config, self.announcer, self.simulated = config, announcer, simulated
        self.snapshot = MetricsPage()
        self.drives: dict[str, DriveStatus] = {}
        self.problems: dict[str, str] = {}
        self.last_round: float | None = None
        self.addresses = 0

    def show(self, drive: DriveStatus, poll_seconds: float | None, *, announce: bool) -> None:
        self.drives[str(drive.id)] = drive
        self.snapshot.put(f"drive {drive.id}", drive_points(drive, poll_seconds))
        if announce:
            self.announcer.consider(drive_situation(drive))

    def hide(self, drive: str, heir: str | None = None) -> None:
        self.drives.pop(drive, None)
        self.snapshot.put(f"drive {drive}", ())
        self.announcer.forget(f"drive {drive}", heir and f"drive {heir}")

    def show_retired(self, drive: str, failed: bool) -> None:
        labels = {"drive": drive, "outcome": "failed" if failed else "removed"}
        self.snapshot.put(f"drive {drive}", [Point("smartwatch_drive_retired", labels, 1)])

    def show_report(self, address: Address, document: Node | None) -> None:
        """smartctl_exporter's families go by address, not by drive."""
        part = f"address {address.label}"
        if document and self.config.metrics.smartctl_exporter:
            self.snapshot.put(part, exporter_points(address, document))
            self.snapshot.put("version", [version_point(document)])
        else:
            self.snapshot.put(part, ())

    def report(self, part: str, problem: str | None) -> None:
        """How one part of the daemon itself is doing."""
        self.problems = {key: text for key, text in self.problems.items() if key != part}
        if problem:
            self.problems[part] = problem
        self.announcer.consider(daemon_situation(part, problem, _RECOVERED[part]))

    def summarise(self, *, announce: bool) -> None:
        arrays = arrays_at_risk(self.drives.values())
        if announce:
            earlier = (subject.partition(" ")[2] for subject in self.announcer.subjects("array "))
            for array in {*arrays, *earlier}:
                self.announcer.consider(array_situation(array, arrays.get(array, [])))
        if not self.config.metrics.smartctl_exporter:
            self.snapshot.put("version", ())
        self.snapshot.put("daemon", self._own_points(arrays))

    def _own_points(self, arrays: dict[str, list[DriveStatus]]) -> Iterator[Point]:
        about = {"version": __version__, "policy": self.config.policy}
        yield Point("smartwatch_build_info", {**about, "simulated": str(self.simulated).lower()}, 1)
        yield Point("smartwatch_store_ok", {}, STORE not in self.problems)
        yield Point("smartwatch_scan_ok", {}, SCAN not in self.problems)
        yield Point("smartwatch_last_round_timestamp_seconds", {}, self.last_round)
        yield Point("smartwatch_poll_interval_seconds", {}, self.config.poll_interval)
        for courier in self.announcer.couriers:
            labels = {"channel": courier.channel.name}
            yield Point("smartwatch_alerts_undelivered", labels, courier.failing)
        for array, at_risk in sorted(arrays.items()):
            yield Point("smartwatch_array_drives_at_risk", {"array": array}, len(at_risk))
        if self.config.metrics.smartctl_exporter:
            yield Point("smartctl_devices", {}, self.addresses)

    def live_status(self) -> bytes:
        """For `smartwatchctl`, which cannot trust the store while it is not being written."""
        storing = STORE not in self.problems
        status = {
            "state_dir": str(self.config.state_dir.resolve()),
            "problems": list(self.problems.values()),
            "drives": None if storing else list(self.drives.values()),
        }
        return json.dumps(status, default=to_plain).encode()
