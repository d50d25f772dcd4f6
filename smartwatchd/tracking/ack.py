"""Accept what is wrong today, until it gets worse."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from smartwatchd.detect.levels import Topic
from smartwatchd.drives.identity import FALLING_COUNTERS
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.concerns import Concern, Mark


@dataclass(frozen=True)
class Ack:
    """`marks` has each concern that was accepted, and `counts` the damage at the time.

    `muted` has the concerns that could not be accepted. They only lose their reminders.
    """

    time: float
    marks: Mapping[str, Mark]
    counts: Mapping[str, int] = field(default_factory=dict)
    comment: str = ""
    until: float | None = None
    muted: tuple[str, ...] = ()

    def of(self, concerns: Sequence[Concern], counts: Mapping[str, int]) -> "Ack":
        """On these terms, an ack of all that is wrong now."""
        muted = tuple(concern.key for concern in concerns if concern.loud)
        return replace(self, marks=accepting(concerns), counts=counts, muted=muted)

    def covers(self, concern: Concern) -> bool:
        """Damage stays covered while the counts stand still, whatever the detectors make of it."""
        if _is_damage(concern.key):
            return any(map(_is_damage, self.marks))
        return concern.is_within(self.marks) and not concern.loud

    def expired(self, now: float) -> bool:
        """A clock that was set far back cannot tell, and must not prolong it."""
        return self.until is not None and not self.time - DAY < now < self.until

    def after(
        self, concerns: Sequence[Concern], counts: Mapping[str, int], now: float
    ) -> "Ack | None":
        """What is left of it. A concern that went or got worse is not covered when it returns."""
        if self.expired(now) or any(n > self.counts.get(name, 0) for name, n in counts.items()):
            return None
        marks = {c.key: self.marks.get(c.key, c.accepted_mark) for c in concerns if self.covers(c)}
        muted = tuple(concern.key for concern in concerns if concern.key in self.muted)
        if (self.marks or self.muted) and not (marks or muted):
            return None
        # Two paths may differ by a little, so only a reset lowers a count that cannot fall.
        fallen = {
            name: count
            for name, count in counts.items()
            if name in FALLING_COUNTERS or 2 * count <= self.counts.get(name, 0)
        }
        return replace(self, marks=marks, counts={**self.counts, **fallen}, muted=muted)


def _is_damage(key: str) -> bool:
    return key.partition(".")[0] == Topic.DAMAGE


def accepting(concerns: Iterable[Concern]) -> dict[str, Mark]:
    return {concern.key: concern.accepted_mark for concern in concerns if not concern.loud}
