"""What one channel is still owed. It is worded only when it is sent, so it is never out of date."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from smartwatchd.alerts.alert import Item
from smartwatchd.alerts.news import News, Occasion
from smartwatchd.alerts.subject import Subject
from smartwatchd.tracking.dropouts import DROPOUTS
from smartwatchd.tracking.state import BLIND_KEYS

_ONE_CAUSE_FROM = 3  # drives that go or return together
_SIGHT_KEYS = BLIND_KEYS | {DROPOUTS}


@dataclass(frozen=True)
class Owed:
    news: News
    failures: int = 0


class Outbox:
    """Times are on the monotonic clock. One message is under way at a time."""

    def __init__(self) -> None:
        self._waiting: dict[str, Owed] = {}
        self._sending: dict[str, Owed] = {}
        self._due: dict[str, float] = {}

    @property
    def owed(self) -> dict[str, Owed]:
        owed = dict(self._sending)
        for name, later in self._waiting.items():
            owed[name] = _joined(owed.get(name), later)
        return owed

    @property
    def failing(self) -> int:
        return len([owed for owed in self.owed.values() if owed.failures])

    @property
    def is_sending(self) -> bool:
        return bool(self._sending)

    def restore(self, stored: Mapping[str, Owed]) -> None:
        """Take up what the last run left undelivered."""
        for name, earlier in stored.items():
            self._put_back(name, earlier)

    def _put_back(self, name: str, earlier: Owed) -> None:
        later = self._waiting.get(name)
        self._waiting[name] = _joined(earlier, later) if later else earlier

    def add(self, name: str, news: News) -> None:
        self._waiting[name] = _joined(self._waiting.pop(name, None), Owed(news))
        self._due.pop(name, None)

    def next_retry(self, now: float) -> float:
        return min((due for due in self._due.values() if due > now), default=math.inf)

    def retry_now(self) -> None:
        self._due.clear()

    def awaits_trouble(self, name: str) -> bool:
        owed = self._waiting.get(name)
        return owed is not None and owed.news.occasion != Occasion.RECOVERY

    def drop_outdated(self, subject: Subject) -> None:
        name = subject.name
        if self.awaits_trouble(name) and subject.keys.isdisjoint(self._waiting[name].news.keys):
            self.drop(name)

    def drop(self, name: str) -> None:
        self._waiting.pop(name, None)
        self._due.pop(name, None)

    def take(self, subjects: Mapping[str, Subject], now: float) -> list[Item]:
        """The items of the next message, if one is due. They count as under way."""
        if self._sending:
            return []
        for name in self._waiting.keys() & subjects.keys():
            self.drop_outdated(subjects[name])
        due = [
            Item(subjects[name], owed.news)
            for name, owed in self._waiting.items()
            if name in subjects and self._due.get(name, now) <= now
        ]
        items = _with_one_cause(due[0], due) if due else []
        for subject, _ in items:
            self._sending[subject.name] = self._waiting.pop(subject.name)
        return items

    def delivered(self) -> None:
        for name in self._sending:
            self._due.pop(name, None)
        self._sending = {}

    def failed(self, now: float, longest_pause: float) -> int:
        """Returns how often the message has failed."""
        failures = 1 + max(owed.failures for owed in self._sending.values())
        for name, owed in self._sending.items():
            self._put_back(name, replace(owed, failures=failures))
            self._due[name] = now + min(2.0 ** min(failures, 12), longest_pause)
        self._sending = {}
        return failures


def _joined(earlier: Owed | None, later: Owed) -> Owed:
    """Trouble that was never delivered stays owed, for as long as any of it is true."""
    if earlier is None:
        return later
    if Occasion.RECOVERY in (earlier.news.occasion, later.news.occasion):
        return Owed(later.news, earlier.failures)
    keys = tuple(dict.fromkeys((*earlier.news.keys, *later.news.keys)))
    news = earlier.news if earlier.news.occasion == Occasion.TROUBLE else later.news
    return Owed(replace(news, keys=keys), earlier.failures)


def _with_one_cause(first: Item, due: list[Item]) -> list[Item]:
    """Drives lost together are one message, along with the arrays that this puts at risk."""
    alike = [item for item in due if item.news.occasion == first.news.occasion]
    drives = [item for item in alike if _is_about_sight(item)]
    names = {item.subject.drive.id for item in drives if item.subject.drive}
    arrays = [i for i in alike if i.subject.array and i.level and not names.isdisjoint(i.news.keys)]
    together = drives + arrays
    if len(drives) >= _ONE_CAUSE_FROM and any(item is first for item in together):
        return together
    return [first]


def _is_about_sight(item: Item) -> bool:
    """New trouble of the drive's own must not be lost in a list of names."""
    keys = set(item.news.keys)
    if item.news.occasion == Occasion.TROUBLE:
        return item.subject.drive is not None and keys <= _SIGHT_KEYS
    return item.subject.drive is not None and not keys.isdisjoint(_SIGHT_KEYS)
