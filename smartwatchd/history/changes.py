"""What one transaction writes."""

from dataclasses import dataclass, field
from typing import TypeVar

from smartwatchd.history.notes import NoteKind
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.requests import AdminRequest
from smartwatchd.tracking.state import DriveState
from smartwatchd.tracking.timeline import Entry

T = TypeVar("T")


@dataclass
class Changes:
    """A state or note of None is deleted."""

    renamed: dict[str, str] = field(default_factory=dict)
    states: dict[str, DriveState | None] = field(default_factory=dict)
    samples: list[Stored] = field(default_factory=list)
    timeline: list[Entry] = field(default_factory=list)
    notes: dict[tuple[str, str], object] = field(default_factory=dict)
    requests: list[AdminRequest] = field(default_factory=list)
    requests_done: set[int] = field(default_factory=set)

    def note(self, kind: NoteKind[T], subject: str, body: T | None) -> None:
        self.notes[kind.name, subject] = body

    def __bool__(self) -> bool:
        return any(vars(self).values())
