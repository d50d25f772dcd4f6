"""Decide whether two readings come from one drive."""

import re

from smartwatchd.drives.reading import Reading

# What bridges, hypervisors and redacted reports give in place of a serial number.
_PLACEHOLDER = re.compile(
    r"(.)\1*|152D00539000|0?123456789\w*|REDACTED|\[No Information Found\]|Volume\d+|none|unknown",
    re.I,
)
_FALLING = ("pending", "offline_uncorrectable")


def drive_id(model: str | None, serial: str | None) -> str:
    """Model and serial, safe as a label, a file name or a command-line argument."""
    joined = "_".join(part for part in (model, serial) if part)
    return re.sub(r"[^A-Za-z0-9.-]+", "_", joined).lstrip("_.-").rstrip("_") or "unknown"


def is_real_serial(serial: str | None) -> bool:
    return serial is not None and not _PLACEHOLDER.fullmatch(serial)


def squeezed(text: str | None) -> str:
    """For matching names that other tools have mangled."""
    return re.sub("[^A-Z0-9]", "", (text or "").upper())


def same_name(one: tuple[str | None, str | None], other: tuple[str | None, str | None]) -> bool:
    """Whether two (model, serial) pairs name one drive. Bridges and tools cut the model short."""
    if not is_real_serial(one[1]):
        return one == other
    mine, theirs = squeezed(one[0]), squeezed(other[0])
    return squeezed(one[1]) == squeezed(other[1]) and (mine in theirs or theirs in mine)


def _differ(one: object, other: object) -> bool:
    return one is not None and other is not None and one != other


def other_hardware(one: Reading, other: Reading) -> bool:
    """The two halves of a dual-actuator SAS disk have different unit ids, so those do not count."""
    names = one.protocol != "SCSI" and _differ(one.world_wide_name, other.world_wide_name)
    return names or _differ(one.capacity, other.capacity)


def hours_between(earlier: Reading, later: Reading) -> int:
    hours = earlier.sample.power_on_hours, later.sample.power_on_hours
    return 0 if hours[0] is None or hours[1] is None else hours[1] - hours[0]


def two_paths(one: Reading, other: Reading) -> bool:
    """Whether readings taken at the same moment through two addresses are of one drive."""
    return (
        is_real_serial(one.serial)
        and not other_hardware(one, other)
        and abs(hours_between(one, other)) <= 1
        and not _differ(one.sample.power_cycles, other.sample.power_cycles)
        and one.counters == other.counters
    )


def misfit(earlier: Reading, later: Reading) -> tuple[bool, bool, int]:
    """How badly `later` continues `earlier`; less is better. It tells twins apart."""
    fell = any(
        later.counters.get(name, count) < count
        for name, count in earlier.counters.items()
        if name not in _FALLING
    )
    hours = hours_between(earlier, later)
    return other_hardware(earlier, later) or hours < 0, fell, abs(hours) // 24


def continues(earlier: Reading, later: Reading) -> bool:
    """Whether `later` fits so well that no twin could fit better."""
    named_alike = (earlier.model, earlier.serial) == (later.model, later.serial)
    return named_alike and not any(misfit(earlier, later))
