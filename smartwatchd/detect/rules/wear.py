"""A flash drive near the end of its rated endurance."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.reading import Part
from smartwatchd.drives.wear import percent_used, wear_attributes

_WATCH, _WARNING = 80, 99  # normalised ATA values stop at 1, which is 99% used


def wear(case: Case) -> Iterator[Finding]:
    used = percent_used(case.reading)
    if used is not None and used >= _WATCH:
        attributes = tuple(wear_attributes(case.reading))
        yield Finding(
            "wear",
            Topic.WEAR,
            Level.WARNING if used >= _WARNING else Level.WATCH,
            f"wear: {used}% of its rated write endurance is used",
            live=used >= _WARNING,
            attributes=attributes,
            source=Part.ATTRIBUTES if attributes else Part.HEALTH_LOG,
        )
