"""A flash drive near the end of its rated endurance."""

from collections.abc import Iterator

from smartwatchd.detect.flash import LOST_DATA
from smartwatchd.detect.levels import Finding, Level, Topic, note
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.gauges import wear_attributes
from smartwatchd.drives.reading import Part, Reading
from smartwatchd.drives.wear import NEARLY_WORN, WORN_OUT, Wear, percent_used, wear_of

_NEARLY_FULL_SPARE = 90


def wear(case: Case) -> Iterator[Finding]:
    found = wear_of(case.reading)
    if found.used is not None and found.used >= NEARLY_WORN:
        yield Finding(
            "wear",
            Topic.WEAR,
            Level.WARNING if found.used >= WORN_OUT else Level.WATCH,
            f"wear: {found.used}% of its rated write endurance is used",
            live=found.used >= WORN_OUT,
            attributes=tuple(gauge.attribute for gauge in found.believed if gauge.attribute),
            source=Part.ATTRIBUTES if found.believed else Part.HEALTH_LOG,
            claims=("wear",),
        )
    if found.doubted:
        yield note("wear.doubt", Topic.WEAR, _doubt(found))


def _doubt(found: Wear) -> str:
    doubted = " and ".join(map(str, found.doubted))
    if not found.believed:
        return f"its wear is in doubt: {doubted} is used, and nothing bears that out"
    return f"its wear is in doubt, as its sources conflict: {doubted}, but {found.believed[0]}"


def worn_attributes(reading: Reading) -> set[int]:
    """Its attributes of wear, if it really is worn."""
    return wear_attributes(reading) if (percent_used(reading) or 0) >= NEARLY_WORN else set()


def is_only_worn(reading: Reading) -> bool:
    """It has lost no data, and is not short of spare blocks."""
    spare = reading.sample.health.get("available_spare", 100)
    lost = any(reading.counters.get(counter) for counter in LOST_DATA)
    unreadable = reading.bad_reads.entries or reading.bad_reads.seen
    pending = reading.counters.get("pending", 0) > 1  # some firmware shows one in passing
    return spare >= _NEARLY_FULL_SPARE and not (lost or unreadable or pending or reading.impossible)
