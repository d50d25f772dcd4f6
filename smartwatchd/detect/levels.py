"""Levels, and the findings that justify them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import IntEnum, StrEnum

from smartwatchd.detect.features import HOLD_DAYS
from smartwatchd.drives.reading import Part


class Level(IntEnum):
    UNKNOWN = -1
    OK = 0
    WATCH = 1
    WARNING = 2
    CRITICAL = 3

    def __str__(self) -> str:
        return self.name.lower()


class Topic(StrEnum):
    HEALTH = "health"  # the drive's own failing verdict, which no ack hides
    NOTICE = "notice"  # its own warning, short of that
    DAMAGE = "damage"
    ATTRIBUTE = "attribute"
    SELF_TEST = "self_test"
    WEAR = "wear"
    HELIUM = "helium"
    TIMEOUTS = "timeouts"
    CABLE = "cable"
    HEAT = "heat"
    DROPOUTS = "dropouts"
    IO = "io"  # errors that the kernel or an array counted
    ARRAY = "array"
    SLOW = "slow"
    SHARED = "shared"  # errors on many drives at once, which are announced as one


@dataclass(frozen=True)
class Finding:
    """One reason, in an administrator's words. The same matter always has the same `key`."""

    key: str
    topic: Topic
    level: Level
    text: str
    mark: int = 0  # grows as the matter gets worse
    worse_at: int | None = None  # the mark from which it is news again at the same level
    slack: int = 0  # how far the mark may wander without ending an acknowledgement
    live: bool = True  # if not, it is old news, and sends no reminders
    explains: bool = False  # it says why the others of its topic have their level, and no more
    attributes: tuple[int, ...] = ()  # ignoring any of these ATA attributes silences it
    source: Part | None = None  # if set, it is held until this part has been clean long enough
    hold_days: int = HOLD_DAYS
    held: bool = False  # the latest reading does not show it
    claims: tuple[str, ...] = ()  # what the drive says; overruling all of these silences it

    def is_overruled(self, overrule: Collection[str]) -> bool:
        return bool(self.claims) and all(claim in overrule for claim in self.claims)


def note(key: str, topic: Topic, text: str) -> Finding:
    """Worth saying, but no trouble: it raises no level and no alert."""
    return Finding(key, topic, Level.OK, text)


def serious_topics(findings: Iterable[Finding]) -> set[Topic]:
    return {finding.topic for finding in findings if finding.level >= Level.WARNING}
