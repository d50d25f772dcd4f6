"""Damage on drives that the hard-disk model must not judge. Lost data that grows warns."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level
from smartwatchd.detect.model import HOLD_DAYS
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.counts import damage_finding, grew

_MANY_LOST = 100
# Some firmware shows one pending sector in passing, and a few retired blocks are normal wear.
_NOTED_FROM = {"pending": 2, "reallocated": 10}


def flash_damage(case: Case) -> Iterator[Finding]:
    if case.assessment is not None:
        return
    guessed = case.reading.names_guessed
    lost = ["media_errors", "reported_uncorrectable"]
    if not guessed:  # on an SSD that smartctl does not know, 198 may as well be gigabytes read
        lost.append("offline_uncorrectable")
    for counter in lost:
        growing = grew(case, counter)
        if growing or _reached(case, counter, 1):
            serious = growing or _reached(case, counter, _MANY_LOST)
            level = Level.WARNING if serious and not guessed else Level.WATCH
            yield damage_finding(case, counter, level, live=growing)
    for counter, count in _NOTED_FROM.items():
        if _reached(case, counter, count):
            yield damage_finding(case, counter, Level.WATCH, live=grew(case, counter))


def _reached(case: Case, counter: str, count: int) -> bool:
    """Today, or so lately that it still holds."""
    features = case.features
    return bool(features.series.held(features.count(counter) >= count, HOLD_DAYS)[-1])
