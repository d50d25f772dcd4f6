"""Every rule. Among findings of one level, this is the order in which they are told.

The rules on counts over time run in weighing.py, and only their place in the order is here.
"""

from operator import attrgetter

from smartwatchd.detect.rules.bad_reads import bad_reads
from smartwatchd.detect.rules.base import Rule
from smartwatchd.detect.rules.exit_bits import exit_bits
from smartwatchd.detect.rules.heat import heat
from smartwatchd.detect.rules.helium import helium
from smartwatchd.detect.rules.maker_signs import maker_signs
from smartwatchd.detect.rules.own_verdict import own_verdict
from smartwatchd.detect.rules.self_test import failed_self_test
from smartwatchd.detect.rules.spare import spare_blocks
from smartwatchd.detect.rules.thresholds import thresholds
from smartwatchd.detect.rules.unjudged import absent_counts, impossible_values
from smartwatchd.detect.rules.wear import wear

RULES: tuple[Rule, ...] = (
    own_verdict,
    thresholds,
    failed_self_test,
    exit_bits,
    helium,
    wear,
    spare_blocks,
    attrgetter("damage"),
    maker_signs,
    bad_reads,
    attrgetter("link_errors"),
    heat,
    impossible_values,
    absent_counts,
)
