"""Gather what format 1 kept in five places into one state per drive."""

import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.verdict import Verdict
from smartwatchd.detect.weighing import Score
from smartwatchd.drives.address import Address
from smartwatchd.drives.identity import drive_id
from smartwatchd.drives.reading import Reading, State
from smartwatchd.history import notes
from smartwatchd.history.packing import from_text, pack_state, to_text, unpack_sample
from smartwatchd.host.place import Place
from smartwatchd.tracking.ack import Ack, accepting
from smartwatchd.tracking.arrays import ArrayState
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.concerns import Concern, Mark, Told
from smartwatchd.tracking.evidence import DAYS_RELIVED, Stored, evidence_from
from smartwatchd.tracking.state import DriveState, Preferences, Retirement, Sight, Upgrade
from smartwatchd.tracking.whereabouts import DrivePath, Whereabouts

T = TypeVar("T")

_PARTS = ("store", "scan", "textfile")


@dataclass(frozen=True)
class _Record:
    id: str
    model: str | None = None
    serial: str | None = None
    address: Address | None = None
    device_type: str = ""
    boot_id: str = ""
    bay: str | None = None
    name: str | None = None
    arrays: tuple[str, ...] = ()
    excluded: bool = False
    state: State = State.UNREADABLE
    cause: str = ""
    first_seen: float = 0.0
    last_read: float | None = None
    fresh_until: float = 0.0
    reading: Reading | None = None


@dataclass(frozen=True)
class _Finding:
    topic: Topic
    level: Level
    text: str
    mark: int = 0
    live: bool = True


@dataclass(frozen=True)
class _Verdict:
    level: Level = Level.UNKNOWN
    findings: tuple[_Finding, ...] = ()
    risk: float | None = None
    base_risk: float | None = None
    detectors: tuple[Score, ...] = ()
    evidence: Mapping[str, float] = field(default_factory=dict)
    health_level: int | None = None


@dataclass(frozen=True)
class _Ack:
    time: float
    counts: Mapping[str, int]
    marks: Mapping[str, tuple[int, ...]]
    comment: str = ""
    until: float | None = None


@dataclass(frozen=True)
class _Announced:
    first: float = 0.0
    last: float = 0.0
    earlier: int = 0
    undelivered: tuple[str, ...] = ()

    def told(self, marks: Mapping[str, Mark]) -> Told:
        return Told(marks, self.first, self.last, self.earlier)


def convert(db: sqlite3.Connection) -> None:
    """A row that is damaged is lost alone. A drive without its record is met afresh."""
    rows = db.execute("select id, record from drives").fetchall()
    records = [record for _, text in rows if (record := from_text(_Record, text))]
    for record in records:
        for drive in _with_stand_in(_state(db, record)):
            db.execute("insert or ignore into states values (?, ?)", (drive.id, pack_state(drive)))
    for array in {array for record in records for array in record.arrays}:
        said = _announced(db, f"array {array}")
        _put(db, notes.ARRAYS, array, ArrayState(None, said.told({}), not said.undelivered))
    for part in _PARTS:
        if (said := _announced(db, part)).last and not said.undelivered:
            _put(db, notes.PROBLEMS, part, said.told({part: Mark(Level.WARNING)}))
    db.execute("delete from notes where kind in ('verdict', 'ack', 'retired', 'announced')")


def _note(db: sqlite3.Connection, kind: str, subject: str, body: type[T]) -> T | None:
    query = "select body from notes where kind = ? and subject = ?"
    row = db.execute(query, (kind, subject)).fetchone()
    return from_text(body, row[0]) if row else None


def _put(db: sqlite3.Connection, kind: notes.NoteKind[T], subject: str, body: T) -> None:
    db.execute("replace into notes values (?, ?, ?)", (kind.name, subject, to_text(body)))


def _announced(db: sqlite3.Connection, subject: str) -> _Announced:
    return _note(db, "announced", subject, _Announced) or _Announced()


def _state(db: sqlite3.Connection, record: _Record) -> DriveState:
    verdict, said = _verdict(db, record.id), _announced(db, f"drive {record.id}")
    ack, reading = _note(db, "ack", record.id, _Ack), record.reading
    evidence = evidence_from(_samples(db, record, reading), reading, ()) if reading else None
    state = record.state if record.address else State.MISSING
    return DriveState(
        record.id,
        record.model,
        record.serial,
        record.first_seen,
        Preferences(record.name, excluded=record.excluded),
        _whereabouts(record),
        Sight(state, record.cause, fresh_until=record.fresh_until, last_read=record.last_read),
        reading,
        evidence.recent() if evidence else None,
        verdict=verdict,
        ack=_ack(ack, verdict) if ack else None,
        retirement=_note(db, "retired", record.id, Retirement),
        told=said.told({}),
        upgrade=Upgrade(announced=not said.undelivered) if record.address else None,
    )


def _whereabouts(record: _Record) -> Whereabouts:
    if record.address is None:
        return Whereabouts()
    fault = record.cause if record.state in (State.UNREADABLE, State.NO_SMART) else ""
    path, place = (
        DrivePath(record.address, record.device_type, fault),
        Place(record.bay, record.arrays),
    )
    if record.state == State.MISSING:
        return Whereabouts((), path, place, record.boot_id)
    return Whereabouts((path,), None, place, record.boot_id)


def _with_stand_in(drive: DriveState) -> Iterator[DriveState]:
    """Format 1 was silent about a retired drive's address for as long as that failed."""
    if drive.has_left and drive.where.paths and not drive.is_anonymous:
        path = drive.where.paths[0]
        name = drive_id("unknown", f"at {drive.where.place.bay or path.address.label}")
        sight, retirement = (
            replace(drive.sight, last_read=None),
            Retirement(drive.first_seen, False),
        )
        yield DriveState(name, where=drive.where, sight=sight, retirement=retirement)
        drive = replace(drive, where=drive.where.without(path.location))
    yield drive


def _verdict(db: sqlite3.Connection, drive: str) -> Verdict:
    """As it was cached. It serves `status` until the daemon has judged the drive afresh."""
    old = _note(db, "verdict", drive, _Verdict) or _Verdict()
    findings = tuple(
        Finding(f"{f.topic}.{index}", f.topic, f.level, f.text, f.mark, live=f.live)
        for index, f in enumerate(old.findings)
    )
    return Verdict(
        old.level, findings, old.risk, old.base_risk, old.detectors, old.evidence, old.health_level
    )


def _ack(old: _Ack, verdict: Verdict) -> Ack:
    accepted = [
        Concern.of(finding)
        for finding in verdict.findings
        if finding.topic == Topic.DAMAGE
        or (finding.topic != Topic.HEALTH and finding.mark in old.marks.get(finding.topic, ()))
    ]
    return Ack(old.time, accepting(accepted), old.counts, old.comment, old.until)


def _samples(db: sqlite3.Connection, record: _Record, reading: Reading) -> Iterator[Stored]:
    """The days and the recent polls, in the order in which they were taken."""
    query = "select day, number, time, sample from days where drive = ? order by day desc limit ?"
    days = db.execute(query, (record.id, DAYS_RELIVED)).fetchall()[::-1]
    query = "select number, time, sample from polls where drive = ? order by number desc"
    polls = db.execute(query, (record.id,)).fetchall()
    for day, number, time, blob in days:
        taken = []
        while polls and polls[-1][0] < number:
            taken.append(polls.pop()[1:])
        if polls and polls[-1][0] == number:
            polls.pop()
        for at, packed in (*taken, (time, blob)):
            if sample := unpack_sample(packed):
                yield Stored(record.id, day, at, sample)
    if record.last_read is not None:  # in case its row was damaged
        day = days[-1][0] if days else int(record.last_read // DAY)
        yield Stored(record.id, day, record.last_read, reading.sample)
