"""A sign that this maker's disks give before they fail, and that few give in service."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.helium import HELIUM_THRESHOLDS
from smartwatchd.detect.signs import Sign, sign_columns
from smartwatchd.drives.reading import Part, Reading

_STEP, _SLACK = 10, 2


def maker_signs(case: Case) -> Iterator[Finding]:
    """Helium has a rule of its own, which takes its level from these."""
    by_attribute = {sign.attribute: sign for sign in reversed(case.signs)}
    for number in sorted(by_attribute.keys() - HELIUM_THRESHOLDS.keys()):
        sign = by_attribute[number]
        lost = _points_lost(sign, case.reading)
        yield Finding(
            f"sign.{number}",
            Topic.ATTRIBUTE,
            Level.WARNING,
            f"{_seen(sign, case.reading)}: {sign.among_failed:.0%} of such {sign.line} disks show "
            f"that when they fail, and {sign.in_service} of {sign.surveyed:,} in service",
            mark=lost,
            worse_at=lost + _STEP,
            slack=_SLACK,
            attributes=(number,),
            source=Part.ATTRIBUTES,
            claims=(str(number),),
        )


def _points_lost(sign: Sign, reading: Reading) -> int:
    """A raw field is a rate that comes and goes, so its size tells nothing."""
    return 0 if sign.field == "raw" else 100 - sign_columns(reading.sample)[sign.column]


def _seen(sign: Sign, reading: Reading) -> str:
    name = next(info.name for info in reading.attributes if info.id == sign.attribute)
    value = sign_columns(reading.sample)[sign.column]
    how = "is above 0" if sign.field == "raw" else f"is down to {value}"
    beside = ", beside other damage" if sign.needs_damage else ""
    return f"attribute {sign.attribute} ({name}) {how}{beside}"
