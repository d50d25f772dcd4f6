"""Decide whether two readings come from one drive."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from smartwatchd.drives.reading import Reading

# What bridges, hypervisors and redacted reports give in place of a serial number.
_PLACEHOLDER = re.compile(
    r"(.)\1*|152D00539000|0?123456789\w*|REDACTED|\[No Information Found\]|Volume\d+|none|unknown",
    re.I,
)
FALLING_COUNTERS = ("pending", "offline_uncorrectable")
_BETWEEN_READS, _BETWEEN_READS_SHARE = 8, 0.05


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


def differ(one: object, other: object) -> bool:
    return one is not None and other is not None and one != other


def other_hardware(one: Reading, other: Reading) -> bool:
    """The two halves of a dual-actuator SAS disk have different unit ids, so those do not count."""
    names = one.protocol != "SCSI" and differ(one.world_wide_name, other.world_wide_name)
    return names or differ(one.capacity, other.capacity)


def hours_between(earlier: Reading, later: Reading) -> int:
    hours = earlier.sample.power_on_hours, later.sample.power_on_hours
    return 0 if hours[0] is None or hours[1] is None else hours[1] - hours[0]


def two_paths(one: Reading, other: Reading, floor: Mapping[str, int]) -> bool:
    """Whether readings of one round through two addresses are of one drive.

    A count may grow between the two reads, but not lie below `floor`, where it stood before.
    """
    if not is_real_serial(one.serial) or other_hardware(one, other):
        return False
    if abs(hours_between(one, other)) > 1 or differ(
        one.sample.power_cycles, other.sample.power_cycles
    ):
        return False
    vouched = one.world_wide_name is not None and other.world_wide_name is not None
    for name in one.counters.keys() & other.counters.keys():
        low, high = sorted((one.counters[name], other.counters[name]))
        if low < high and name not in FALLING_COUNTERS and low < floor.get(name, 0):
            return False
        if not vouched and high - low > max(_BETWEEN_READS, _BETWEEN_READS_SHARE * high):
            return False
    return True


class Misfit(NamedTuple):
    """How badly one reading continues another; less is better. It tells twins apart."""

    impossible: bool
    count_fell: bool
    days_apart: int
    counts_apart: int


def misfit(earlier: Reading, later: Reading) -> Misfit:
    changes = {name: later.counters.get(name, n) - n for name, n in earlier.counters.items()}
    hours = hours_between(earlier, later)
    return Misfit(
        impossible=other_hardware(earlier, later) or hours < 0,
        count_fell=any(n < 0 for name, n in changes.items() if name not in FALLING_COUNTERS),
        days_apart=abs(hours) // 24,
        counts_apart=sum(map(abs, changes.values())),
    )


def continues(earlier: Reading, later: Reading) -> bool:
    found = misfit(earlier, later)
    named_alike = (earlier.model, earlier.serial) == (later.model, later.serial)
    return named_alike and not (found.impossible or found.count_fell)
