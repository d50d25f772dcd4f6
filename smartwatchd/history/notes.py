"""Small things that the store keeps beside the drives' states."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from smartwatchd.host.sources.base import Logged
from smartwatchd.tracking.arrays import ArrayState
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.concerns import Told

T = TypeVar("T")


@dataclass(frozen=True)
class NoteKind(Generic[T]):
    name: str
    body: type[T]


@dataclass(frozen=True)
class Mishap:
    """The last time that the history was damaged or taken away."""

    time: float
    text: str

    def is_recent(self, now: float) -> bool:
        return abs(now - self.time) < DAY


@dataclass(frozen=True)
class DaemonNote:
    """What `smartwatchctl` should know about the daemon that wrote the state."""

    listen: str | None = None
    simulated: bool = False
    problems: tuple[str, ...] = ()
    lasting: tuple[str, ...] = ()  # those that still spoil what is stored once it has stopped
    scanned: tuple[str, ...] | None = None  # what its own scan lists
    config_notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class SourceNote:
    """`cursor`, and the errors that are `waiting` for their drive to be known, are of `boot`."""

    present: bool = False
    problem: str = ""
    worked: bool = False  # ever
    boot: str = ""
    cursor: int | None = None
    waiting: tuple[Logged, ...] = ()


SOURCES = NoteKind("source", SourceNote)
DAEMON = NoteKind("daemon", DaemonNote)
MISHAP = NoteKind("mishap", Mishap)
ARRAYS = NoteKind("array", ArrayState)
PROBLEMS = NoteKind("problem", Told)  # what was said of each part of the daemon
BRIEFED = NoteKind("briefed", bool)  # the notification targets that are not new
TESTS_STARTED = NoteKind("self_test_started", float)
