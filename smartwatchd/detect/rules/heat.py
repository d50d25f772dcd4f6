"""A drive at its own temperature limit, at the administrator's, or at ours for its kind."""

from collections.abc import Iterator
from dataclasses import replace

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.reading import AttributeInfo, Kind, Part, Reading

NVME_HEAT_BIT = 2
_TEMPERATURE_IDS = (190, 194)
_LIFE_LEFT = 231
_HOT = {Kind.HDD: 55, Kind.SSD: 70, Kind.NVME: 75, Kind.UNKNOWN: 70}
_HOTTER_BY = 5
_SCSI_HEAT = ((0x0B, 0x01), (0x0B, 0x0A), (0x0B, 0x0C))


def is_temperature(info: AttributeInfo) -> bool:
    """Old drive databases call 231 a temperature, but on SSDs it is nearly always the life left."""
    return info.id in _TEMPERATURE_IDS or ("Temperature" in info.name and info.id != _LIFE_LEFT)


def says_only_hot(reading: Reading) -> bool:
    """Whether heat is all that is behind the drive's failing verdict."""
    if reading.sense:
        return reading.sense in _SCSI_HEAT
    bits = reading.sample.health.get("critical_warning")
    return bits == NVME_HEAT_BIT or "temperature" in reading.health_note.lower()


def heat(case: Case) -> Iterator[Finding]:
    reading, celsius = case.reading, case.reading.sample.temperature
    limit = _watch_limit(case)
    says_hot = (
        reading.sample.health.get("critical_warning", 0) & NVME_HEAT_BIT
        or says_only_hot(reading)
        or any(info.when_failed == "now" and is_temperature(info) for info in reading.attributes)
    )
    is_hot = celsius is not None and celsius >= limit
    if says_hot or is_hot:
        at, mark = ("", limit) if celsius is None else (f" at {celsius} °C", celsius)
        yield replace(
            _too_hot("heat", Level.WATCH, f"running hot{at}: check the cooling", mark),
            source=Part.VERDICT if celsius is None else Part.TEMPERATURE,
            claims=() if is_hot else _claims(reading),
        )
    if celsius is not None and case.heat.warning and celsius >= case.heat.warning:
        text = f"at {celsius} °C it has reached the configured limit of {case.heat.warning} °C"
        yield replace(_too_hot("heat.limit", Level.WARNING, text, celsius), hold_days=1)


def _too_hot(key: str, level: Level, text: str, celsius: int) -> Finding:
    return Finding(
        key,
        Topic.HEAT,
        level,
        text,
        mark=celsius,
        worse_at=celsius + _HOTTER_BY,
        slack=_HOTTER_BY - 1,
        attributes=_TEMPERATURE_IDS,
        source=Part.TEMPERATURE,
    )


def _watch_limit(case: Case) -> int:
    """The administrator's takes the place of ours, but not of the drive's own."""
    own, (watch, warning) = case.reading.temperature_limit, case.heat
    usual = watch or own or _HOT[case.reading.kind]
    return min(usual, own or usual, warning or usual)


def _claims(reading: Reading) -> tuple[str, ...]:
    """How the drive says that it is hot. NVMe's bit has no name, and cannot be overruled."""
    if reading.sense in _SCSI_HEAT:
        return (reading.sense_code,)
    return tuple(
        str(i.id) for i in reading.attributes if i.when_failed == "now" and is_temperature(i)
    )
