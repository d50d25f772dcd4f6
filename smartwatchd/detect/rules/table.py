"""Every rule. Among findings of one level, this is the order in which they are told."""

from smartwatchd.detect.rules.base import Rule
from smartwatchd.detect.rules.disk_damage import disk_damage
from smartwatchd.detect.rules.flash_damage import flash_damage
from smartwatchd.detect.rules.heat import heat
from smartwatchd.detect.rules.link import link_errors
from smartwatchd.detect.rules.own_verdict import own_verdict
from smartwatchd.detect.rules.self_test import failed_self_test
from smartwatchd.detect.rules.spare import spare_blocks
from smartwatchd.detect.rules.thresholds import thresholds
from smartwatchd.detect.rules.wear import wear

RULES: tuple[Rule, ...] = (
    own_verdict,
    thresholds,
    failed_self_test,
    wear,
    spare_blocks,
    disk_damage,
    flash_damage,
    link_errors,
    heat,
)
