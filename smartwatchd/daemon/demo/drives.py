"""The simulated drives, and what each would report at any time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from smartwatchd.drives.reading import Kind
from smartwatchd.tracking.clocks import DAY, HOUR

Counts = dict[int, int]

_DISK_NAMES = {
    3: "Spin_Up_Time",
    4: "Start_Stop_Count",
    5: "Reallocated_Sector_Ct",
    9: "Power_On_Hours",
    10: "Spin_Retry_Count",
    12: "Power_Cycle_Count",
    187: "Reported_Uncorrect",
    188: "Command_Timeout",
    193: "Load_Cycle_Count",
    194: "Temperature_Celsius",
    197: "Current_Pending_Sector",
    198: "Offline_Uncorrectable",
    199: "UDMA_CRC_Error_Count",
}
_FLASH_NAMES = {n: _DISK_NAMES[n] for n in (5, 9, 12)} | {177: "Wear_Leveling_Count"}
_FLASH_NAMES |= {n: _DISK_NAMES[n] for n in (187, 194, 199)}
_THRESHOLDS = {3: 21, 5: 10, 10: 97}
_HOURS_PER_PERCENT = 420  # of a flash drive's wear
_TEST_EVERY = 30 * 24  # hours


def _degrading(seconds: float) -> Counts:
    bad = int(min(1.25 ** (min(seconds, 100) / 2 - 3), 400)) if seconds > 6 else 0
    return {197: 8 * math.ceil(bad / 3), 198: 8 * (bad // 4), 5: 8 * (bad // 6), 187: bad // 3}


def _growing(seconds: float) -> Counts:
    days = max(0, 12 + math.floor(min(seconds, 0) / DAY))
    return {5: 8 * (days // 4), 197: 8 * (days // 6)}


def _bad_cable(seconds: float) -> Counts:
    return {199: 37 if seconds > -2 * DAY else 0}


@dataclass(frozen=True)
class Drive:
    """Times are seconds since the demo began, which are negative in the past."""

    device: str
    serial: str
    days_old: int
    kind: Kind = Kind.HDD
    array: str | None = None
    bay: str | None = None
    counts: Callable[[float], Counts] = lambda _: {}

    @property
    def model(self) -> str:
        return f"SIMULATED-{self.kind.upper()}"

    def hours(self, seconds: float) -> int:
        return 24 * self.days_old + 5 + int(seconds // HOUR)

    def wear(self, seconds: float) -> int:
        return self.hours(seconds) // _HOURS_PER_PERCENT

    def temperature(self, seconds: float) -> int:
        number, days = int(self.serial[-1]), seconds / DAY
        swings = 4 * math.sin(days / 58) + 1.5 * math.sin(days / 1.7 + number)
        return 30 + number + round(swings + 1.5 * math.sin(2 * math.pi * days))

    def latency_ms(self, seconds: float) -> float:
        usual = 6 if self.kind == Kind.HDD else 0.2
        return usual * (1 + 0.2 * math.sin(seconds / 9000) + 0.1 * math.sin(seconds / 700))

    def raws(self, seconds: float) -> Counts:
        hours = self.hours(seconds)
        starts = 3 + hours // 900
        usage = {3: 4100, 4: starts, 9: hours, 12: starts, 177: hours // 14, 193: hours // 9}
        raws = usage | {194: self.temperature(seconds)} | self.counts(seconds)
        names = {Kind.HDD: _DISK_NAMES, Kind.SSD: _FLASH_NAMES}.get(self.kind, {})
        return {number: raws.get(number, 0) for number in names}

    def value(self, number: int, seconds: float) -> int:
        return 100 - self.wear(seconds) if number == 177 else 100

    def health(self, seconds: float) -> dict[str, int]:
        if self.kind != Kind.NVME:
            return {}
        return {
            "critical_warning": 0,
            "available_spare": 100,
            "available_spare_threshold": 10,
            "percentage_used": self.wear(seconds),
            "media_errors": 0,
            "num_err_log_entries": 0,
            "data_units_written": 55_000 * self.hours(seconds),
        }


DRIVES = (
    Drive("/dev/sda", "DEMO1", 1460, array="tank", bay="1"),
    Drive("/dev/sdb", "DEMO2", 1460, array="tank", bay="2", counts=_degrading),
    Drive("/dev/sdc", "DEMO3", 1100, array="backup", bay="3", counts=_growing),
    Drive("/dev/sdd", "DEMO4", 400, array="backup", bay="4", counts=_bad_cable),
    Drive("/dev/nvme0", "DEMO5", 220, Kind.NVME),
    Drive("/dev/sde", "DEMO6", 1100, Kind.SSD, bay="5"),
)


def document(drive: Drive, seconds: float) -> dict[str, Any]:
    """As smartctl's JSON would have it."""
    is_nvme = drive.kind == Kind.NVME
    own = {"nvme_smart_health_information_log": drive.health(seconds)}
    return {
        "smartctl": {"exit_status": 0},
        "device": {"name": drive.device, "type": "nvme" if is_nvme else "sat"},
        "model_name": drive.model,
        "serial_number": drive.serial,
        "firmware_version": "SIM1.0",
        "user_capacity": {"bytes": 4 * 10**12 if drive.kind == Kind.HDD else 10**12},
        "smart_status": {"passed": True},
        "power_on_time": {"hours": drive.hours(seconds)},
        "temperature": {"current": drive.temperature(seconds)},
        **(own if is_nvme else _ata_parts(drive, seconds)),
    }


def _ata_parts(drive: Drive, seconds: float) -> dict[str, Any]:
    raws, hours = drive.raws(seconds), drive.hours(seconds)
    attributes = [
        {"id": number, "name": (_DISK_NAMES | _FLASH_NAMES)[number], "raw": {"value": raw}}
        | dict.fromkeys(("value", "worst"), drive.value(number, seconds))
        | {"thresh": _THRESHOLDS.get(number, 0)}
        for number, raw in raws.items()
    ]
    errors = [
        {
            "error_number": number,
            "lifetime_hours": hours,
            "error_description": f"Error: UNC at LBA = {81_203_344 + 8 * number}",
        }
        for number in range(raws[187], 0, -1)[:4]
    ]
    passed = {"value": 0, "string": "Completed without error"}
    tests = [
        {
            "type": {"value": 1 if month % 3 else 2},
            "status": passed,
            "lifetime_hours": month * _TEST_EVERY,
        }
        for month in range(hours // _TEST_EVERY, 0, -1)[:5]
    ]
    return {
        "rotation_rate": 7200 if drive.kind == Kind.HDD else 0,
        "ata_smart_attributes": {"table": attributes},
        "ata_smart_error_log": {"extended": {"count": raws[187], "table": errors}},
        "ata_smart_self_test_log": {"standard": {"table": tests}},
    }
