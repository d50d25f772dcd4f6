"""When to speak: once for each change, and then as a reminder. Pure; the clock is passed in."""

import syslog
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from smartwatchd.detect.levels import Level
from smartwatchd.drives.reading import State
from smartwatchd.tracking.status import DriveStatus

FINE = "fine"
SEVERITIES = {
    Level.OK: syslog.LOG_INFO,
    Level.WATCH: syslog.LOG_NOTICE,
    Level.WARNING: syslog.LOG_WARNING,
    Level.CRITICAL: syslog.LOG_CRIT,
}


@dataclass(frozen=True)
class Situation:
    """How things stand with one drive, array or part of the daemon. A new `condition` is news."""

    subject: str
    condition: str
    level: Level
    text: str
    reminds: bool = True
    drive: DriveStatus | None = None


@dataclass(frozen=True)
class Announced:
    """What was last said of a subject. `undelivered` names the channels yet to take it."""

    condition: str
    first: float
    last: float
    earlier: int = 0
    undelivered: tuple[str, ...] = ()


@dataclass(frozen=True)
class Alert:
    situation: Situation
    announced: Announced
    reminder_interval: float | None = None

    @property
    def message(self) -> str:
        return self.situation.text + " (reminder)" * bool(self.announced.earlier)

    def to_json(self) -> Mapping[str, Any]:
        situation = self.situation
        about = {"level": str(situation.level), "reasons": [situation.text]}
        return {**about, **(situation.drive.to_json() if situation.drive else {})}


def drive_situation(drive: DriveStatus) -> Situation:
    """Falling asleep and waking up are no news, and nor is a device without SMART."""
    lost = drive.state in (State.UNREADABLE, State.MISSING)
    if drive.blind:
        trouble = str(drive.state) if lost else "stale" if drive.stale else "unknown"
        condition, level = f"{trouble} {drive.level}", max(drive.level, Level.WARNING)
        headline = trouble + (f" (last level {drive.level})" if drive.level >= Level.OK else "")
    else:
        level = max(drive.level, Level.OK)
        condition, headline = FINE if level == Level.OK else str(level), str(level)
    reasons = "; ".join(drive.reasons) or "no sign of trouble now"
    live = drive.blind or any(f.live and f.level == level for f in drive.findings)
    text = f"{headline}: drive {drive.id} ({drive.where}): {reasons}"
    return Situation(f"drive {drive.id}", condition, level, text, live, drive)


def array_situation(array: str, at_risk: Sequence[DriveStatus]) -> Situation:
    if len(at_risk) < 2:
        text = f"ok: array {array} no longer has two drives at risk"
        return Situation(f"array {array}", FINE, Level.OK, text)
    members = ", ".join(sorted(f"{drive.id} ({drive.where})" for drive in at_risk))
    text = f"critical: array {array} has {len(at_risk)} drives at warning or worse: {members}"
    return Situation(f"array {array}", f"{len(at_risk)} at risk", Level.CRITICAL, text)


def daemon_situation(part: str, problem: str | None, recovered: str) -> Situation:
    if problem is None:
        return Situation(part, FINE, Level.OK, f"ok: {recovered}")
    return Situation(part, "failing", Level.WARNING, f"warning: {problem}")


def next_announcement(
    situation: Situation, last: Announced | None, now: float, reminder_interval: float | None
) -> Announced | None:
    """What to announce now, or None to stay silent."""
    if situation.condition != (last.condition if last else FINE):
        return Announced(situation.condition, now, now)
    if last is None or situation.condition == FINE or not situation.reminds:
        return None
    # The clock may have been set back since.
    if reminder_interval and abs(now - last.last) >= reminder_interval:
        return replace(last, last=now, earlier=last.earlier + 1)
    return None
