"""Damage on drives that the hard-disk model must not judge, and then which tests fired."""

from collections.abc import Iterator

from smartwatchd.detect.features import HOLD_DAYS, RECENT_DAYS
from smartwatchd.detect.flash import BLOCKS, JUDGED, LOST_DATA, FlashAssessment
from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import CountsCase
from smartwatchd.detect.rules.counts import damage_finding, grew
from smartwatchd.drives.reading import Kind, Reading

_WATCH_REMINDS_DAYS = 2
_ALARMS = {
    "two_step": "its counts lie far outside the range of {} in service (two-step test)",
    "rank_sum": "that is faster growth than on {} in service (rank-sum test)",
}


def flash_damage(case: CountsCase) -> Iterator[Finding]:
    if (judged := case.flash) is None:
        return
    fired = [key for key in _ALARMS if judged.held_alarm(key)[-1]]
    behind = _behind_alarm(case, judged) if fired else []
    for counter in JUDGED:
        level = Level.WARNING if counter in behind else Level(judged.counter_level(counter)[-1])
        if level > Level.OK:
            days = RECENT_DAYS if level > Level.WATCH else _WATCH_REMINDS_DAYS
            yield damage_finding(case, counter, level, live=grew(case, counter, days))
    for key in fired:
        text = _ALARMS[key].format(_compared_with(case.reading))
        if not judged.alarm(key)[-1]:
            text = f"earlier: {text}; that holds for {HOLD_DAYS} powered days"
        yield Finding(
            "damage", Topic.DAMAGE, Level.WARNING, text, live=False, explains=bool(behind)
        )


def _compared_with(reading: Reading) -> str:
    """The survey has no SAS drives, so they and those of unknown kind borrow SATA's limits."""
    borrows = reading.protocol == "SCSI" or reading.kind == Kind.UNKNOWN
    return "SATA SSDs" if borrows else "such drives"


def _behind_alarm(case: CountsCase, judged: FlashAssessment) -> list[str]:
    """The counts that grew, or if none did, all that there are."""
    present = [c for c in (*LOST_DATA, *BLOCKS) if judged.features.count(c).any()]
    return [counter for counter in present if grew(case, counter)] or present
