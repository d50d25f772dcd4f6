"""Stand-ins for smartctl and udev, and the demo's own config and history."""

import json
import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import NO_SOURCES, Config, DriveConfig, HookConfig, SyslogConfig
from smartwatchd.daemon.demo.drives import DRIVES, Drive, document
from smartwatchd.drives.address import Address
from smartwatchd.drives.identity import drive_id
from smartwatchd.drives.reading import RawAttribute, Sample
from smartwatchd.drives.report import Report, parse_report
from smartwatchd.drives.smartctl import Request
from smartwatchd.history.changes import Changes
from smartwatchd.history.store import FILE_NAME, Store
from smartwatchd.host.place import Place
from smartwatchd.host.udev import Udev
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.evidence import LATENCY, Stored
from smartwatchd.tracking.state import DriveState

_POLL_SECONDS = 2.0
_PAST_POLL_SECONDS = 1200
_BY_DEVICE = {drive.device: drive for drive in DRIVES}


class SimulatedDrives:
    """Answers as smartctl would. Everything after that is the real pipeline."""

    def __init__(self) -> None:
        self._began = time.monotonic()

    def scan(self) -> list[Address]:
        return list(map(Address, _BY_DEVICE))

    def read(self, request: Request) -> Report:
        found = document(_BY_DEVICE[request.address.name], time.monotonic() - self._began)
        return parse_report(json.dumps(found).encode())

    def start_self_test(self, request: Request, test: str) -> str | None:
        return "simulated drives have no self-tests"


class SimulatedBays(Udev):
    """This host's own /dev/sda has nothing to do with the demo's."""

    def __init__(self) -> None:
        super().__init__(Path(os.devnull))

    def place(self, address: Address) -> Place:
        return Place(bay=_BY_DEVICE[address.name].bay)


def demo_folder(config: Config) -> Path:
    """Apart from real history: under a configured state folder, or else a temporary one."""
    if config.state_dir != Config().state_dir:
        return config.state_dir / "demo"
    folder = Path(tempfile.gettempdir()) / f"smartwatchd-demo-{os.getuid()}"
    if os.path.lexists(folder) and folder.lstat().st_uid != os.getuid():
        raise SmartwatchError(f"{folder} belongs to another user; set state_dir or TMPDIR")
    return folder


def demo_config(config: Config) -> Config:
    """Simulated trouble must page nobody. It goes to syslog only at an address of its own."""
    return replace(
        config,
        state_dir=demo_folder(config),
        poll_interval=min(config.poll_interval, _POLL_SECONDS),
        scan=True,
        include=None,
        exclude=None,
        drives=tuple(DriveConfig(serial=d.serial, array=d.array) for d in DRIVES),
        hook=HookConfig(),
        notify=(),
        heartbeat_url=None,
        sources=NO_SOURCES,
        syslog=config.syslog if config.syslog != SyslogConfig() else SyslogConfig(""),
    )


def write_past(folder: Path) -> None:
    """Start the demo's history afresh."""
    for suffix in ("", "-wal", "-shm"):
        (folder / (FILE_NAME + suffix)).unlink(missing_ok=True)
    now, changes = time.time(), Changes()
    for drive in DRIVES:
        name = drive_id(drive.model, drive.serial)
        changes.states[name] = DriveState(name, drive.model, drive.serial)
        changes.samples += _stored(drive, now, range(DAY, 0, -_PAST_POLL_SECONDS))
    past = (s for d in DRIVES for s in _stored(d, now, range(d.days_old * DAY, 0, -DAY)))
    with Store(folder, writable=True) as store:
        store.commit(changes, past)


def _stored(drive: Drive, now: float, seconds_ago: range) -> Iterator[Stored]:
    name = drive_id(drive.model, drive.serial)
    return (Stored(name, int((now - s) // DAY), now - s, _sample(drive, -s)) for s in seconds_ago)


def _sample(drive: Drive, seconds: float) -> Sample:
    """Parsing a report for each day of its life would take too long."""
    values = ((n, drive.value(n, seconds), raw) for n, raw in drive.raws(seconds).items())
    return Sample(
        tuple(RawAttribute(number, value, value, raw) for number, value, raw in values),
        drive.health(seconds),
        drive.temperature(seconds),
        drive.hours(seconds),
        passed=True,
        logs={LATENCY: round(1000 * drive.latency_ms(seconds))},
    )
