"""When to speak: once for each new or worse concern, then as a reminder, and at recovery. Pure."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

from smartwatchd.alerts.subject import Subject
from smartwatchd.detect.levels import Level
from smartwatchd.tracking.concerns import Concern, Mark, Told
from smartwatchd.tracking.state import BLIND_KEYS

_MOST_DOUBLINGS = 5


class Occasion(StrEnum):
    TROUBLE = "trouble"
    REMINDER = "reminder"
    RECOVERY = "recovery"


@dataclass(frozen=True)
class News:
    """`keys` are the concerns that it is about."""

    occasion: Occasion
    keys: tuple[str, ...]
    first: float = 0.0
    reminders: int = 0


@dataclass(frozen=True)
class Reminders:
    interval: float | None = None
    diminishing: bool = False

    def wait_after(self, sent: int) -> float | None:
        """From the last message to the next, when `sent` reminders have gone out."""
        if self.interval is None or not self.diminishing:
            return self.interval
        return self.interval * 2.0 ** min(sent, _MOST_DOUBLINGS)


def next_announcement(
    subject: Subject, told: Told, now: float, reminder_interval: float | None
) -> tuple[News | None, Told]:
    """What to announce now, if anything, and what will then have been told."""
    concerns = subject.concerns
    kept = {c.key: _lowered(told.marks[c.key], c) for c in concerns if c.key in told.marks}
    if worse := [c for c in concerns if not (c.quiet or c.is_within(told.marks))]:
        marks = {
            c.key: _raised(kept.get(c.key), c) for c in concerns if c.key in kept or not c.quiet
        }
        return News(Occasion.TROUBLE, tuple(c.key for c in worse), now), Told(marks, now, now)
    before = told.marks
    ended = tuple(key for key in before if key not in kept)
    told = replace(told, marks=kept) if kept else Told()
    if _worst(kept) < _worst(before) or (BLIND_KEYS & set(ended) and not BLIND_KEYS & subject.keys):
        return News(Occasion.RECOVERY, ended, now), told
    # The clock may have been set back since.
    due = reminder_interval is not None and abs(now - told.last) >= reminder_interval
    if kept and due and subject.reminds:
        told = replace(told, last=now, reminders=told.reminders + 1)
        return News(Occasion.REMINDER, tuple(kept), told.first, told.reminders), told
    return None, told


def _worst(marks: Mapping[str, Mark]) -> Level:
    return max((mark.level for mark in marks.values()), default=Level.OK)


def _lowered(mark: Mark, concern: Concern) -> Mark:
    """A concern that falls to a lower level is news when it rises again."""
    return mark._replace(level=min(mark.level, concern.level))


def _raised(mark: Mark | None, concern: Concern) -> Mark:
    if mark is None or mark.limit is None or concern.worse_at is None:
        return concern.told_mark
    return Mark(concern.level, max(mark.limit, concern.worse_at))
