"""The subjects that are not drives: arrays, and the daemon's own parts."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from smartwatchd.alerts.announcer import Announcer
from smartwatchd.alerts.subject import Subject, array_subject, daemon_subject
from smartwatchd.detect.levels import Level
from smartwatchd.history import notes
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.host.sources.base import ArrayHealth
from smartwatchd.host.sources.table import SOURCES
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.arrays import ArrayState, ArrayStatus, array_statuses
from smartwatchd.tracking.concerns import Concern, Told
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.web.views import LISTENER, NOTIFY, SCAN, STORE, TEXTFILE

_HISTORY = "history"
_RECOVERED = {
    STORE: "history is being stored again",
    SCAN: "drives are being found again",
    TEXTFILE: "the metrics file is being written again",
    LISTENER: "the listener's TLS and passwords are up to date again",
    NOTIFY: "every notification target can be used now",
} | {name: f"the trouble with reading {entry.title} is over" for name, entry in SOURCES.items()}
DAEMON_PARTS = frozenset(_RECOVERED)


class HostAlerts:
    def __init__(self, store: BufferedStore, announcer: Announcer) -> None:
        self.problems: dict[str, str] = {}
        self.mishap: notes.Mishap | None = None
        self._store, self._announcer = store, announcer
        self._arrays: dict[str, ArrayState] = {}
        self._told: dict[str, Told] = {}

    def restore(self) -> None:
        """Take up what is stored, beside what this run has already said."""
        store = self._store
        self.mishap = self.mishap or store.notes(notes.MISHAP).get("")
        self._told = store.notes(notes.PROBLEMS) | self._told
        for name, state in store.notes(notes.ARRAYS).items():
            if state.ack or not self._arrays.get(name, ArrayState()).told.marks:
                self._keep(name, state)

    def report(self, part: str, problem: str | None, now: float, *, quiet: bool = False) -> None:
        self.problems.pop(part, None)
        if problem:
            self.problems[part] = problem
        self._consider(daemon_subject(part, problem, _RECOVERED[part], quiet=quiet), now)

    def take_look(
        self,
        arrays: Mapping[str, Mapping[str, ArrayHealth]],
        sources: Mapping[str, notes.SourceNote],
        now: float,
    ) -> None:
        """`arrays` are by source. One that has not answered in this run keeps what it last said."""
        found = {name: health for own in arrays.values() for name, health in own.items()}
        for name in found.keys() | self._arrays.keys():
            state, health = self._arrays.get(name, ArrayState()), found.get(name)
            if health and (health.assembled or state.health):  # a stray member is no stopped array
                self._keep(name, replace(state, health=health))
            elif state.health and state.health.source in arrays:
                self._keep(name, replace(state, health=None))
        for name, entry in SOURCES.items():
            note = sources.get(name, notes.SourceNote())
            lost = note.problem and note.worked
            self.report(
                name, f"cannot read {entry.title} any more: {note.problem}" if lost else None, now
            )

    def note_mishap(self, text: str, now: float) -> None:
        self.mishap = notes.Mishap(now, text)
        self._store.pending.note(notes.MISHAP, "", self.mishap)

    def report_mishap(self, now: float) -> None:
        """Each is said once. It is over when it is said, so there is no reminder or recovery."""
        if mishap := self.mishap:
            concerns = (Concern(f"{_HISTORY}.{mishap.time}", Level.WARNING),)
            text = f"warning: {mishap.text}"
            self._consider(
                Subject(_HISTORY, Level.WARNING, concerns, reminds=False, text=text), now
            )

    def _consider(self, subject: Subject, now: float) -> None:
        part = subject.name
        before = self._told.get(part, Told())
        if (told := self._announcer.consider(subject, before, now)) != before:
            self._told[part] = told
            self._store.pending.note(notes.PROBLEMS, part, told)

    def acknowledge_array(self, name: str, ack: Ack | None) -> None:
        """What is silenced counts as untold, as it does for a drive."""
        state = self._arrays.get(name, ArrayState())
        self._keep(name, ArrayState(ack, health=state.health) if ack else replace(state, ack=None))

    @property
    def array_states(self) -> dict[str, ArrayState]:
        return dict(self._arrays)

    def arrays(self, drives: Iterable[DriveStatus], now: float) -> dict[str, ArrayStatus]:
        return array_statuses(drives, self._arrays, now)

    def report_arrays(self, arrays: dict[str, ArrayStatus], now: float) -> None:
        for name in sorted(arrays.keys() | self._arrays.keys()):
            array, state = (
                arrays.get(name, ArrayStatus(name)),
                self._arrays.get(name, ArrayState()),
            )
            told = state.told.as_if_of(array.concerns, now) if state.upgraded else state.told
            told = self._announcer.consider(array_subject(array), told, now)
            self._keep(name, ArrayState(array.ack, told, health=state.health))

    def _keep(self, name: str, state: ArrayState) -> None:
        if state != self._arrays.pop(name, ArrayState()):
            self._store.pending.note(notes.ARRAYS, name, None if state == ArrayState() else state)
        if state != ArrayState():
            self._arrays[name] = state

    def save_all(self) -> None:
        for name, state in self._arrays.items():
            self._store.pending.note(notes.ARRAYS, name, state)
        for part, told in self._told.items():
            self._store.pending.note(notes.PROBLEMS, part, told)
