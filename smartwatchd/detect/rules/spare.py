"""An NVMe drive that is running out of spare blocks."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.possible import only_possible
from smartwatchd.drives.reading import Part

_WATCH, _MARGIN, _STEP = 50, 10, 5


def spare_blocks(case: Case) -> Iterator[Finding]:
    health = only_possible(case.reading.sample.health)  # an earlier release stored them all
    spare, threshold = health.get("available_spare"), health.get("available_spare_threshold", 0)
    if spare is None or not (spare or threshold):
        return
    if spare < threshold:
        topic, level = Topic.HEALTH, Level.CRITICAL
    elif spare <= _WATCH:
        topic, level = Topic.WEAR, Level.WARNING if spare <= threshold + _MARGIN else Level.WATCH
    else:
        return
    yield Finding(
        "spare",
        topic,
        level,
        f"{spare}% of its spare blocks are left; its threshold is {threshold}%",
        mark=100 - spare,
        worse_at=100 - spare + _STEP,
        live=level >= Level.WARNING,
        source=Part.HEALTH_LOG,
        claims=("spare",),
    )
