"""Simulated drives with a past, one of which degrades while you watch. Never used for real."""

import json
import math
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import NO_SOURCES, Config, DriveConfig, HookConfig, SyslogConfig
from smartwatchd.drives.address import Address
from smartwatchd.drives.identity import drive_id
from smartwatchd.drives.reading import Reading
from smartwatchd.drives.report import Report, parse_report
from smartwatchd.drives.smartctl import Request
from smartwatchd.history.changes import Changes
from smartwatchd.history.store import FILE_NAME, Store
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.state import DriveState

_PAST_DAYS = 90
_POLL_SECONDS = 2.0
_NAMES = {
    5: "Reallocated_Sector_Ct",
    187: "Reported_Uncorrect",
    188: "Command_Timeout",
    197: "Current_Pending_Sector",
    198: "Offline_Uncorrectable",
    199: "UDMA_CRC_Error_Count",
}


def _degrading(seconds: float) -> dict[int, int]:
    bad = int(min(1.25 ** (min(seconds, 100) / 2 - 3), 400)) if seconds > 6 else 0
    return {197: 8 * math.ceil(bad / 3), 198: 8 * (bad // 4), 5: 8 * (bad // 6), 187: bad // 3}


def _growing(seconds: float) -> dict[int, int]:
    days = max(0, 12 + math.floor(min(seconds, 0) / DAY))
    return {5: 8 * (days // 4), 197: 8 * (days // 6)}


def _bad_cable(seconds: float) -> dict[int, int]:
    return {199: 37 if seconds > -2 * DAY else 0}


@dataclass(frozen=True)
class _Drive:
    """`counts` takes seconds since the demo began, which are negative in the past."""

    device: str
    model: str
    serial: str
    counts: Callable[[float], dict[int, int]] = lambda _: {}
    array: str | None = None


_DRIVES = (
    _Drive("/dev/sda", "SIMULATED-HDD", "DEMO1", array="tank"),
    _Drive("/dev/sdb", "SIMULATED-HDD", "DEMO2", _degrading, array="tank"),
    _Drive("/dev/sdc", "SIMULATED-HDD", "DEMO3", _growing, array="backup"),
    _Drive("/dev/sdd", "SIMULATED-HDD", "DEMO4", _bad_cable, "backup"),
    _Drive("/dev/nvme0", "SIMULATED-NVME", "DEMO5"),
)


def _document(drive: _Drive, seconds: float) -> dict[str, Any]:
    nvme, counts = "nvme" in drive.device, drive.counts(seconds)
    number = int(drive.serial[-1])
    table = [
        {"id": n, "name": name, "value": 100, "worst": 100, "raw": {"value": counts.get(n, 0)}}
        for n, name in _NAMES.items()
    ]
    flash = {
        "critical_warning": 0,
        "available_spare": 100,
        "percentage_used": 12,
        "media_errors": 0,
    }
    disk = {"rotation_rate": 7200, "ata_smart_attributes": {"table": table}}
    return {
        "smartctl": {"exit_status": 0},
        "device": {"name": drive.device, "type": "nvme" if nvme else "sat"},
        "model_name": drive.model,
        "serial_number": drive.serial,
        "user_capacity": {"bytes": 4_000_787_030_016},
        "smart_status": {"passed": True},
        "power_on_time": {"hours": 9000 + 4100 * number + int(seconds // 3600)},
        "temperature": {"current": 30 + number + round(2 * math.sin(seconds / DAY + number))},
        **({"nvme_smart_health_information_log": flash} if nvme else disk),
    }


def _report(drive: _Drive, seconds: float) -> Report:
    return parse_report(json.dumps(_document(drive, seconds)).encode())


class SimulatedDrives:
    """Answers as smartctl would. Everything after that is the real pipeline."""

    def __init__(self) -> None:
        self._began = time.monotonic()

    def scan(self) -> list[Address]:
        return [Address(drive.device) for drive in _DRIVES]

    def read(self, request: Request) -> Report:
        drive = next(drive for drive in _DRIVES if drive.device == request.address.name)
        return _report(drive, time.monotonic() - self._began)

    def start_self_test(self, request: Request, test: str) -> str | None:
        return "simulated drives have no self-tests"


def demo_folder(config: Config) -> Path:
    """Apart from real history: under a configured state folder, or else a temporary one."""
    if config.state_dir != Config().state_dir:
        return config.state_dir / "demo"
    folder = Path(tempfile.gettempdir()) / f"smartwatchd-demo-{os.getuid()}"
    if os.path.lexists(folder) and folder.lstat().st_uid != os.getuid():
        raise SmartwatchError(f"{folder} belongs to another user; set state_dir or TMPDIR")
    return folder


def demo_config(config: Config) -> Config:
    """Simulated trouble must page nobody: no hook, and syslog only to an address of its own."""
    return replace(
        config,
        state_dir=demo_folder(config),
        poll_interval=min(config.poll_interval, _POLL_SECONDS),
        scan=True,
        include=None,
        exclude=None,
        drives=tuple(DriveConfig(serial=d.serial, array=d.array) for d in _DRIVES),
        hook=HookConfig(),
        sources=NO_SOURCES,
        syslog=config.syslog if config.syslog != SyslogConfig() else SyslogConfig(""),
    )


def write_past(folder: Path) -> None:
    """Start the demo's history afresh."""
    for suffix in ("", "-wal", "-shm"):
        (folder / (FILE_NAME + suffix)).unlink(missing_ok=True)
    now, changes, past = time.time(), Changes(), []
    for drive in _DRIVES:
        name = drive_id(drive.model, drive.serial)
        changes.states[name] = DriveState(name, drive.model, drive.serial)
        for ago in range(_PAST_DAYS * DAY, 0, -DAY):
            if isinstance(reading := _report(drive, -ago).outcome, Reading):
                past.append(Stored(name, int((now - ago) // DAY), now - ago, reading.sample))
    with Store(folder, writable=True) as store:
        store.commit(changes, past)
