"""The whole host at one moment."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from smartwatchd.detect.levels import Level
from smartwatchd.drives.reading import State
from smartwatchd.history.notes import SourceNote
from smartwatchd.host.sources.table import SOURCES
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.status import DriveStatus


@dataclass(frozen=True, kw_only=True)
class HostView:
    """`drives` come worst first. `gone` has the retired ones."""

    now: float
    running: bool
    simulated: bool = False
    problems: tuple[str, ...] = ()
    config_notes: tuple[str, ...] = ()
    drives: tuple[DriveStatus, ...] = ()
    gone: tuple[DriveStatus, ...] = ()
    arrays: Mapping[str, ArrayStatus] = field(default_factory=dict)
    incomplete: bool = False  # the scan failed, so there may be drives that are not listed
    sources: Mapping[str, SourceNote] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """A source that has worked before is among the problems instead, while the daemon runs."""
        unread = [
            f"cannot read {SOURCES[name].title}: {note.problem}"
            for name, note in self.sources.items()
            if name in SOURCES and note.problem and not (note.worked and self.running)
        ]
        return [*unread, *self.config_notes]

    @property
    def level(self) -> Level:
        return overall_level(self.drives, self.arrays.values(), incomplete=self.incomplete)

    def to_json(self) -> dict[str, Any]:
        sources = {name: n.problem or "ok" for name, n in self.sources.items() if n.present}
        daemon = {"running": self.running, "simulated": self.simulated, "problems": self.problems}
        return {
            "drives": [drive.to_json() for drive in self.drives],
            "arrays": [array.to_json() for array in self.arrays.values()],
            "daemon": {**daemon, "sources": sources},
        }


def overall_level(
    drives: Sequence[DriveStatus], arrays: Iterable[ArrayStatus] = (), *, incomplete: bool = False
) -> Level:
    """Short of a warning, one drive that is not seen makes the whole unknown."""
    of_arrays = (c.level for a in arrays if not a.acknowledged for c in a.own_concerns)
    worst = max((Level.OK, *(drive.level for drive in drives), *of_arrays))
    if worst < Level.WARNING and (incomplete or not drives or any(map(is_unseen, drives))):
        return Level.UNKNOWN
    return worst


def is_unseen(drive: DriveStatus) -> bool:
    """It should have a level, and nobody has said that it may go without."""
    if drive.state == State.NO_SMART or drive.blindness_excused:
        return False
    return drive.blind or (drive.level == Level.UNKNOWN and not drive.ack)


def array_condition(array: ArrayStatus) -> str:
    """Of one that is alarming."""
    if array.health and not array.health.running:
        return "not running"
    return "degraded" if array.is_degraded else "at risk"


def array_sentence(array: ArrayStatus) -> str:
    members = ", ".join(drive.id for drive in array.named) if array.alarming else ""
    text = ": ".join(filter(None, (array.summary, members)))
    acked = " That is acknowledged." if array.acknowledged else ""
    return f"{'' if array.sharing else 'The '}{text}.{acked}"
