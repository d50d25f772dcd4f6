"""Whatever can be announced or acknowledged, and how to tell that it has got worse."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from smartwatchd.detect.levels import Finding, Level, Topic


class Mark(NamedTuple):
    """How far a concern may go and still be the same: to this level, and to just below `limit`."""

    level: Level
    limit: int | None = None


@dataclass(frozen=True)
class Concern:
    """A finding, a blind spot, an array's member at risk, or a fault of the daemon's own."""

    key: str
    level: Level
    mark: int = 0
    worse_at: int | None = None
    slack: int = 0
    quiet: bool = False  # true, but not news by itself
    loud: bool = False  # the drive's word that it is failing now, which no ack hides

    @classmethod
    def of(cls, finding: Finding) -> "Concern":
        loud = finding.topic == Topic.HEALTH and not finding.held
        return cls(
            finding.key,
            finding.level,
            finding.mark,
            finding.worse_at,
            finding.slack,
            quiet=finding.topic == Topic.SHARED,
            loud=loud,
        )

    def is_within(self, marks: Mapping[str, Mark]) -> bool:
        known = marks.get(self.key)
        if known is None or self.level > known.level:
            return False
        return known.limit is None or self.mark < known.limit

    @property
    def told_mark(self) -> Mark:
        return Mark(self.level, self.worse_at)

    @property
    def accepted_mark(self) -> Mark:
        return Mark(self.level, self.mark + self.slack + 1)


@dataclass(frozen=True)
class Told:
    """What the administrator has been told of one subject, and when."""

    marks: Mapping[str, Mark] = field(default_factory=dict)
    first: float = 0.0
    last: float = 0.0
    reminders: int = 0

    def without(self, keys: Container[str]) -> "Told":
        marks = {key: mark for key, mark in self.marks.items() if key not in keys}
        return replace(self, marks=marks) if marks else Told()

    def along_with(self, earlier: "Told") -> "Told":
        """Reminders keep the earlier times, unless something has been told since."""
        return replace(self if self.marks else earlier, marks={**earlier.marks, **self.marks})

    def as_if_of(self, concerns: Iterable[Concern], now: float) -> "Told":
        """For an upgrade: these were announced, under other names."""
        marks = {concern.key: concern.told_mark for concern in concerns}
        return replace(self, marks=marks, first=self.first or now, last=self.last or now)
