"""A sealed disk that is losing its helium. Healthy ones stay at 100 for life."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.reading import AttributeInfo, Kind, Part

# Western Digital's 22, and Toshiba's 23 and 24, each with its maker's threshold.
_THRESHOLDS = {22: 25, 23: 75, 24: 75}
_FULL, _STEP = 100, 10


def _is_helium(info: AttributeInfo) -> bool:
    """Older drive databases leave them unnamed."""
    if info.id not in _THRESHOLDS:
        return False
    unnamed = info.name.startswith("Unknown") and info.threshold == _THRESHOLDS[info.id]
    return unnamed or "Helium" in info.name


def helium(case: Case) -> Iterator[Finding]:
    """A warning once half of the way to the threshold is gone."""
    reading = case.reading
    if reading.kind != Kind.HDD:
        return
    for info, attribute in reading.rows:
        if _is_helium(info) and attribute.value and attribute.value < _FULL:
            threshold, lost = info.threshold or _THRESHOLDS[info.id], _FULL - attribute.value
            yield Finding(
                f"helium.{info.id}",
                Topic.HELIUM,
                Level.WARNING if 2 * lost >= _FULL - threshold else Level.WATCH,
                f"it is losing helium: attribute {info.id} is down from 100 to {attribute.value}, "
                f"and its threshold is {threshold}",
                mark=lost,
                worse_at=lost + _STEP,
                slack=2,
                live=2 * lost >= _FULL - threshold,
                attributes=(info.id,),
                source=Part.ATTRIBUTES,
                claims=(str(info.id),),
            )
