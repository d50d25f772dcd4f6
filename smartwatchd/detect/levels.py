"""Levels, and the findings that justify them."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum


class Level(IntEnum):
    UNKNOWN = -1
    OK = 0
    WATCH = 1
    WARNING = 2
    CRITICAL = 3

    def __str__(self) -> str:
        return self.name.lower()


class Topic(StrEnum):
    HEALTH = "health"  # the drive's own failing verdict, which nothing may hide
    DAMAGE = "damage"
    ATTRIBUTE = "attribute"
    SELF_TEST = "self_test"
    WEAR = "wear"
    TIMEOUTS = "timeouts"
    CABLE = "cable"
    HEAT = "heat"


@dataclass(frozen=True)
class Finding:
    """One reason, in an administrator's words.

    `mark` grows when the matter gets worse, which re-arms an acknowledged finding. A finding that
    is not `live` is old news, and sends no reminders.
    """

    topic: Topic
    level: Level
    text: str
    mark: int = 0
    live: bool = True
