"""One message, as the channels get it. Several subjects with one cause share one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from smartwatchd.alerts.news import News, Occasion
from smartwatchd.alerts.subject import Subject, describe, remedy
from smartwatchd.detect.levels import Level
from smartwatchd.drives.reading import LACKS_CAPABILITY
from smartwatchd.tracking.state import BLIND_KEYS
from smartwatchd.tracking.status import DriveStatus

TEST_SUBJECT = "test"


class Item(NamedTuple):
    subject: Subject
    news: News

    @property
    def level(self) -> Level:
        return Level.OK if self.news.occasion == Occasion.RECOVERY else self.subject.level


@dataclass(frozen=True)
class Alert:
    """`level` sets the severity. `action` is the end of the message, which must not be cut off."""

    subject: str
    level: Level
    text: str
    news: News
    action: str = ""
    drives: tuple[DriveStatus, ...] = ()
    reminder_interval: float | None = None  # until the next one
    remedy: str = ""

    @property
    def drive(self) -> DriveStatus | None:
        return self.drives[0] if len(self.drives) == 1 else None

    @property
    def level_now(self) -> Level:
        """A recovery has the lowest severity, but may leave trouble behind."""
        return max([self.level, *(drive.level for drive in self.drives)])

    @property
    def ending(self) -> str:
        action = f"; {self.action}" if self.action else ""
        return f"{action} (reminder)" if self.news.reminders else action

    @property
    def message(self) -> str:
        return self.text + self.ending

    def to_json(self) -> Mapping[str, Any]:
        if self.drive:
            return self.drive.to_json()
        about = {"level": str(self.level), "reasons": [self.text]}
        return about | ({"drives": [drive.id for drive in self.drives]} if self.drives else {})


def compose(items: Sequence[Item], reminder_interval: float | None) -> Alert:
    subject, news = items[0]
    drives = tuple(item.subject.drive for item in items if item.subject.drive)
    action: str | None
    if len(items) > 1:
        text, action = _of_many(items, drives)
    else:
        text, action = describe(subject, news.keys)
        if news.occasion == Occasion.RECOVERY and not text.startswith(("ok", "unknown: array")):
            text = f"better, but still {text}" if subject.concerns else f"better, now {text}"
    level = max(item.level for item in items)
    interval = reminder_interval if subject.reminds else None
    return Alert(subject.name, level, text, news, action or "", drives, interval, remedy(subject))


def _of_many(items: Sequence[Item], drives: Sequence[DriveStatus]) -> tuple[str, str]:
    """The names come last, as a long list of them may be cut short."""
    names = ", ".join(f"{drive.id} ({drive.address}){_note_on(drive)}" for drive in drives)
    action = "`smartwatchctl status` has each of them"
    if items[0].news.occasion == Occasion.RECOVERY:
        back = not BLIND_KEYS.isdisjoint(items[0].news.keys)
        how = "are back in sight" if back else "have stopped dropping out"
        return f"better: {len(drives)} drives {how}: {names}", action
    causes = {drive.drive_state.sight.cause for drive in drives}
    arrays = [item.subject.array.summary for item in items if item.subject.array]
    level = max(item.level for item in items)
    if all(LACKS_CAPABILITY in cause for cause in causes):
        parts = [f"{len(drives)} drives are unreadable at once", *arrays]
        return f"{level}: {'; '.join(parts)}: {names}", LACKS_CAPABILITY
    kinds = Counter(str(drive.blindness or "unsteady") for drive in drives)
    lost = " and ".join(f"{count} {kind}" for kind, count in sorted(kinds.items()))
    parts = [f"{len(drives)} drives at once ({lost}), so suspect their controller, cable or power"]
    parts += causes if len(causes) == 1 and all(causes) else ()
    return f"{level}: {'; '.join([*parts, *arrays])}: {names}", action


def _note_on(drive: DriveStatus) -> str:
    return f" at {drive.underlying_level}" if drive.underlying_level > Level.OK else ""
