"""Counters in words, for the rules that judge them."""

import numpy as np

from smartwatchd.detect.features import RECENT_DAYS
from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import CountsCase
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.drives.reading import Kind, Reading

WORDS = {
    "reallocated": "reallocated sectors",
    "pending": "pending sectors",
    "offline_uncorrectable": "offline uncorrectable sectors",
    "reported_uncorrectable": "uncorrectable errors",
    "command_timeouts": "command timeouts",
    "crc_errors": "CRC errors",
    "media_errors": "media errors",
    "program_fails": "program failures",
    "erase_fails": "erase failures",
    "spare_used": "used points of spare",
}


def words_for(counter: str, reading: Reading) -> str:
    if counter == "reallocated" and reading.kind in (Kind.SSD, Kind.NVME):
        return "retired blocks"
    if counter == "reallocated" and reading.protocol == "SCSI":
        return "grown defects"
    return WORDS[counter]


def grew(case: CountsCase, counter: str, days: int = RECENT_DAYS) -> bool:
    return bool(case.features.growth(counter, days)[-1] > 0)


def describe(case: CountsCase, counter: str, days: int = RECENT_DAYS) -> str:
    """Such as `pending sectors rose from 0 to 24 in 3 days`, or just how many there are."""
    features, words = case.features, words_for(counter, case.reading)
    steps, counts = features.series.step, features.count(counter)
    now = all_counts(case.reading, case.reading.sample).get(counter, int(counts[-1]))
    start = int(features.series.window_start(days)[-1])
    rises = start + np.flatnonzero(features.increment(counter)[start:])
    if not len(rises):
        if now < counts.max():
            return f"{words} fell from {int(counts.max()):,} to {now:,}"
        steady = f", no more for {days} days" if features.unseen[-1] == 0 else ""
        return f"{now:,} {words.removesuffix('s') if now == 1 else words}{steady}"
    before, peak = int(counts[rises[0] - 1]), int(counts[rises[0] :].max())
    span = int(steps[-1] - steps[rises[0] - 1])
    period = "a day" if span == 1 else f"{span} days"
    if now < peak:
        return f"{words} rose from {before:,} to {peak:,} and fell back to {now:,} in {period}"
    return f"{words} rose from {before:,} to {now:,} in {period}"


def damage_finding(case: CountsCase, counter: str, level: Level, *, live: bool) -> Finding:
    """At one level a count is news again once it has doubled, and not at every sector."""
    count = int(case.features.count(counter)[-1])
    text, doubled = describe(case, counter), max(2 * count, 1)
    return Finding(f"damage.{counter}", Topic.DAMAGE, level, text, count, doubled, live=live)
