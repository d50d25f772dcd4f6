"""An NVMe drive that is running out of spare blocks."""

from collections.abc import Iterator

import numpy as np

from smartwatchd.detect.flash import spare_levels
from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.possible import only_possible
from smartwatchd.drives.reading import Part

_STEP = 5


def spare_blocks(case: Case) -> Iterator[Finding]:
    health = only_possible(case.reading.sample.health)  # an earlier release stored them all
    spare, threshold = health.get("available_spare"), health.get("available_spare_threshold", 0)
    if spare is None:
        return
    level = Level(spare_levels(np.array([spare]), np.array([threshold]))[0])
    if level == Level.OK:
        return
    yield Finding(
        "spare",
        Topic.HEALTH if level == Level.CRITICAL else Topic.WEAR,
        level,
        f"{spare}% of its spare blocks are left; its threshold is {threshold}%",
        mark=100 - spare,
        worse_at=100 - spare + _STEP,
        live=level >= Level.WARNING,
        source=Part.HEALTH_LOG,
        claims=("spare",),
    )
