"""Look at the host's sources after each round, and tell the drives what they say."""

import threading
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace

from smartwatchd.drives.address import Address
from smartwatchd.history import notes
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.host.sources.base import (
    ArrayHealth,
    Logged,
    Machine,
    Observation,
    SourceError,
    Trouble,
)
from smartwatchd.host.sources.table import SOURCES
from smartwatchd.host.sysfs import WITHOUT_SMART
from smartwatchd.polling.looks import Look, Outcome, Sources
from smartwatchd.polling.rounds import Rounds
from smartwatchd.tracking import events
from smartwatchd.tracking.attribution import Attribution, Heard, in_trouble_together
from smartwatchd.tracking.host_record import HostNews
from smartwatchd.tracking.inventory import Inventory
from smartwatchd.tracking.pace import Pace
from smartwatchd.tracking.state import DriveState

_OUR_CALL_HUNG_SECONDS = 30
_LAST_LOOK_SECONDS = 5.0


class HostWatch:
    """Names are only put down to drives between rounds, when it is settled who is where.

    `arrays` has what each source last said of its arrays. Whoever shows them resets `looked`.
    """

    def __init__(
        self,
        machine: Machine,
        inventory: Inventory,
        rounds: Rounds,
        store: BufferedStore,
        wake: Callable[[], None],
    ) -> None:
        self.notes = {
            name: self._of_this_boot(note, inventory)
            for name, note in store.notes(notes.SOURCES).items()
        }
        self.arrays: dict[str, dict[str, ArrayHealth]] = {}
        self.looked = False
        self._pace = Pace()
        self._sources, self._sysfs, self._wake = Sources(machine), machine.sysfs, wake
        self._inventory, self._roster, self._rounds, self._store = (
            inventory,
            inventory.roster,
            rounds,
            store,
        )
        self._look: Look | None = None
        self._wanted: set[str] = set()
        self._former: dict[str, str] = {}  # who had each name as the last look began
        self._at_start: dict[str, str] = {}  # and as this one did
        self._round_seen: float | None = None  # the start of the round before the last look
        self._unasked: set[str] = set()  # names that a disk has taken since that round
        self._mishaps = 0

    @staticmethod
    def _of_this_boot(note: notes.SourceNote, inventory: Inventory) -> notes.SourceNote:
        return note if note.boot == inventory.boot_id else notes.SourceNote(worked=note.worked)

    @property
    def busy(self) -> bool:
        return bool(self._look or self._wanted)

    def want(self, *, every_source: bool = True) -> None:
        on = self._roster.config.sources.switched_on
        self._wanted |= {name for name in on if every_source or SOURCES[name].between_rounds}
        if every_source and not on:
            self._take({})

    def tend(self) -> None:
        if self._look and self._look.is_over() and self._rounds.is_settled:
            look, self._look = self._look, None
            self._take(look.outcomes)
        if self._wanted and self._look is None and self._rounds.is_settled:
            self._start()

    def _start(self) -> None:
        on, cursors = (
            self._roster.config.sources.switched_on,
            {n: note.cursor for n, note in self.notes.items()},
        )
        first = [name for name in SOURCES if name in self._wanted and name in on]
        self._look = Look(
            self._sources, first, [n for n in SOURCES if n in on and n not in first], cursors
        )
        self._wanted = set()
        self._at_start = {disk: drive.id for disk, drive in self._owners().items()}
        threading.Thread(target=self._look.run, args=[self._wake], name="look", daemon=True).start()

    def close(self) -> None:
        """The log does not outlive a reboot, so what is new in it is taken now."""
        self._finish_look()  # it may have read the log some time ago
        if self._look is None and self._rounds.started is not None:
            self._wanted = set()
            self.want(every_source=False)
            self._start()
            self._finish_look()

    def _finish_look(self) -> None:
        if self._look and self._look.is_over(_LAST_LOOK_SECONDS):
            look, self._look = self._look, None
            self._take(look.outcomes)

    def _owners(self) -> dict[str, DriveState]:
        """After a reboot, a sleeper's name may be another's, until something has shown that."""
        owners = {}
        for target in self._rounds.targets:
            drive, disk = self._roster.owner(target.location), self._sysfs.disk_at(target.address)
            if drive and disk and not self._inventory.has_rebooted(drive):
                owners[disk] = drive
        return owners

    def _note_arrivals(self, outcomes: Iterable[Outcome]) -> None:
        """Without udev, a disk that takes another's name goes unnoticed until the next round."""
        if self._round_seen != self._rounds.started:
            self._round_seen, self._unasked = self._rounds.started, set()
        else:
            self._unasked.update(*(o.arrived for o in outcomes if isinstance(o, Observation)))

    def _take(self, outcomes: Mapping[str, Outcome]) -> None:
        self._note_arrivals(outcomes.values())
        owners, on = self._owners(), self._roster.config.sources.switched_on
        swapped = {disk for disk, d in owners.items() if self._at_start.get(disk, d.id) != d.id}
        in_doubt = swapped | self._unasked
        owners = {disk: drive for disk, drive in owners.items() if disk not in in_doubt}
        outcomes = {n: _with_gone(self._or_lost(n, seen), swapped) for n, seen in outcomes.items()}
        found = Attribution(owners, self._former, self._inventory.boot_id)
        read = {
            name: seen or Observation()
            for name, seen in outcomes.items()
            if not isinstance(seen, SourceError)
        }
        for name, outcome in outcomes.items():
            self._note(name, self._taken(name, outcome, found))
        for name in SOURCES.keys() - on:
            self._note(name, _only_cursor(self.notes.get(name)))
            self.arrays[name] = {}
        self.looked = True
        self.arrays |= {
            name: {a.name: a.health for a in seen.arrays} for name, seen in read.items()
        }
        slow = {}
        if "latency" in read:
            window = self._roster.config.sources.slow_after
            slow = self._pace.look(found.paced(read.values()), self._roster.clock(), window)
        if "latency" in read or "latency" not in on:
            self._roster.latency_ms = self._pace.latency_ms if "latency" in on else {}
        self._tell_drives(
            found.heard,
            HostNews(frozenset(read), on, on <= outcomes.keys()),
            {d.id for d in owners.values()},
            slow,
        )
        self._mishaps = self._store.mishaps
        self._former = {d: name for d, name in self._at_start.items() if d not in self._unasked}
        self._adopt(read.values())

    def _or_lost(self, name: str, outcome: Outcome) -> Outcome:
        """A host does not lose its kernel log, so then it is hidden from us."""
        worked = name in self.notes and self.notes[name].worked
        is_lost = outcome is None and worked and not SOURCES[name].may_go
        return SourceError("it is not there") if is_lost else outcome

    def _taken(self, name: str, outcome: Outcome, found: Attribution) -> notes.SourceNote:
        note = replace(self.notes.get(name, notes.SourceNote()), boot=self._inventory.boot_id)
        if not isinstance(outcome, Observation):
            return replace(note, present=outcome is not None, problem=str(outcome or ""))
        found.take(name, outcome)
        waiting = found.take_logged(name, _still_meant(note.waiting, outcome.logged))
        waiting = [entry for entry in waiting if self._sysfs.has(entry.disk)]
        return replace(
            note,
            present=True,
            problem="",
            worked=True,
            cursor=outcome.cursor,
            waiting=tuple(waiting),
        )

    def _note(self, name: str, note: notes.SourceNote | None) -> None:
        """Stored along with the drives' states, so that nothing counts twice or not at all."""
        if note != self.notes.pop(name, None) or self._mishaps != self._store.mishaps:
            self._store.pending.note(notes.SOURCES, name, note)
        if note:
            self.notes[name] = note

    def _tell_drives(
        self,
        heard: Mapping[str, Heard],
        look: HostNews,
        placed: set[str],
        slow: Mapping[str, float],
    ) -> None:
        roster = self._roster
        for drive in roster:
            own = heard.get(drive.id, Heard())
            news = HostNews(
                look.read if drive.id in placed else frozenset(),
                look.on,
                look.is_whole,
                tuple(own.errors),
                tuple(own.totals),
                tuple(own.memberships),
                slow.get(drive.id),
                self._hung_on(drive),
            )
            roster.apply(drive.id, events.HostLooked(news))
        for name in in_trouble_together((d for d in roster if d.is_shown), roster.clock()):
            roster.apply(name, events.TroubleShared())

    def _hung_on(self, drive: DriveState) -> bool:
        targets = (self._rounds.targets.by_location.get(p.location) for p in drive.where.paths)
        return any(
            t and (t.timeouts or (t.seconds or 0) >= _OUR_CALL_HUNG_SECONDS) for t in targets
        )

    def _adopt(self, observations: Iterable[Observation]) -> None:
        """A disk that smartctl does not list gets its row once it has errors."""
        disks = {entry.disk for note in self.notes.values() for entry in note.waiting}
        for seen in observations:
            disks.update(d for counted in seen.counted if counted.total for d in counted.disks)
            disks.update(d for a in seen.arrays for m in a.members if m.faulted for d in m.disks)
        addresses = {Address(f"/dev/{disk}") for disk in disks if WITHOUT_SMART.fullmatch(disk)}
        if not addresses <= self._rounds.targets.adopted:
            self._rounds.targets.adopted |= addresses
            self._rounds.rescan()


def _with_gone(outcome: Outcome, swapped: Container[str]) -> Outcome:
    """The log is read first, so it speaks of the disk that was there before a slow look ended."""
    if not isinstance(outcome, Observation):
        return outcome
    logged = (e._replace(gone=True) if e.disk in swapped else e for e in outcome.logged)
    return replace(outcome, logged=tuple(logged))


def _only_cursor(note: notes.SourceNote | None) -> notes.SourceNote | None:
    """For a source that is off. Once it is on again, it must not count the same errors anew."""
    if note is None or note.cursor is None:
        return None
    return notes.SourceNote(boot=note.boot, cursor=note.cursor)


def _still_meant(waiting: Iterable[Logged], fresh: Iterable[Logged]) -> list[Logged]:
    """Those that wait for their drive to be known, summed up with the fresh ones."""
    sums: dict[tuple[str, Trouble, bool], Logged] = {}
    for entry in (*waiting, *fresh):
        key = entry.disk, entry.trouble, entry.gone
        first = sums.get(key, entry._replace(errors=0))
        sums[key] = first._replace(errors=first.errors + entry.errors)
    return list(sums.values())
