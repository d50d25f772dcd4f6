"""A sealed disk that is losing its helium. Healthy ones stay at 100 for life."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.reading import AttributeInfo, Kind, Part

# Western Digital's 22, and Toshiba's 23 and 24, each with its maker's threshold.
HELIUM_THRESHOLDS = {22: 25, 23: 75, 24: 75}
_FULL, _STEP = 100, 10


def _is_helium(info: AttributeInfo) -> bool:
    """Older drive databases leave them unnamed."""
    if info.id not in HELIUM_THRESHOLDS:
        return False
    unnamed = info.name.startswith("Unknown") and info.threshold == HELIUM_THRESHOLDS[info.id]
    return unnamed or "Helium" in info.name


def helium(case: Case) -> Iterator[Finding]:
    """A warning at once where it is a maker's sign, and else half of the way to the threshold."""
    reading = case.reading
    if reading.kind != Kind.HDD:
        return
    for info, attribute in reading.rows:
        if _is_helium(info) and attribute.value and attribute.value < _FULL:
            threshold, lost = info.threshold or HELIUM_THRESHOLDS[info.id], _FULL - attribute.value
            is_sign = any(sign.attribute == info.id for sign in case.signs)
            serious = is_sign or 2 * lost >= _FULL - threshold
            yield Finding(
                f"helium.{info.id}",
                Topic.HELIUM,
                Level.WARNING if serious else Level.WATCH,
                f"it is losing helium: attribute {info.id} is down from 100 to {attribute.value}, "
                f"and its threshold is {threshold}",
                mark=lost,
                worse_at=lost + _STEP,
                slack=2,
                live=serious,
                attributes=(info.id,),
                source=Part.ATTRIBUTES,
                claims=(str(info.id),),
            )
