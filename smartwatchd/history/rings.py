"""Each drive's two rings of samples: every recent poll, and one a day.

`polls` has no index, which would have each poll dirty pages of its own. It is only appended to,
and trimmed now and then for all drives at once. `poll_numbers` has each drive's first and last.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Any

from smartwatchd.drives.counts import counts_of, peak_counts
from smartwatchd.history.packing import pack_sample, unpack_sample
from smartwatchd.tracking.evidence import Stored

RECENT_POLLS = 288
_POLLS_OVER = 24  # so many more may wait to be trimmed
_LAST_NUMBER = 1 << 40  # a higher one is damaged
DAILY_SAMPLES = 1900  # over five years


def days(db: sqlite3.Connection, drive: str, latest: int) -> Iterator[Stored]:
    """Fetched now, and unpacked one at a time: five years of them take several megabytes."""
    query = "select day, time, sample, peak from days where drive = ? order by day desc limit ?"
    return _unpacked(drive, reversed(db.execute(query, (drive, latest)).fetchall()))


def all_days(db: sqlite3.Connection, drive: str) -> Iterator[Stored]:
    """Also fetched one at a time."""
    query = "select day, time, sample, peak from days where drive = ? order by day"
    return _unpacked(drive, db.execute(query, (drive,)))


def polls(db: sqlite3.Connection, drive: str) -> Iterator[Stored]:
    query = """select cast(time / 86400 as integer), time, sample, null from polls
        where drive = ? order by number"""
    return _unpacked(drive, db.execute(query, (drive,)).fetchall()[-RECENT_POLLS:])


def polled(db: sqlite3.Connection) -> list[str]:
    return [drive for (drive,) in db.execute("select drive from poll_numbers")]


def _numbers(db: sqlite3.Connection, drive: str) -> range:
    """Of the polls that the table holds."""
    row = db.execute("select first, last from poll_numbers where drive = ?", (drive,)).fetchone()
    if not (row and all(isinstance(number, int) for number in row)):
        return range(1, 1)
    first, last = row
    return range(first, last + 1) if 0 < first <= last < _LAST_NUMBER else range(1, 1)


def renumber(db: sqlite3.Connection) -> None:
    """Fill `poll_numbers` from the polls that there are."""
    query = "select drive, min(number), max(number), count(*) from polls group by drive"
    for drive, first, last, rows in db.execute(query).fetchall():
        db.execute("replace into poll_numbers values (?, ?, ?)", (drive, first, last))
        if len(_numbers(db, drive)) != rows:
            _close_gaps(db, drive)


def _close_gaps(db: sqlite3.Connection, drive: str) -> range:
    """Number the drive's polls from 1, as lost ones would otherwise still be counted."""
    query = "select rowid, number from polls where drive = ? order by number"
    rows = list(enumerate(db.execute(query, (drive,)).fetchall(), 1))
    new_of = {old: new for new, (_, old) in rows}
    db.executemany("update polls set number = ? where rowid = ?", [(n, r) for n, (r, _) in rows])
    daily = db.execute("select rowid, number from days where drive = ? and number", (drive,))
    moved = [(new_of.get(old, 0), row) for row, old in daily.fetchall()]
    db.executemany("update days set number = ? where rowid = ?", moved)
    db.execute("replace into poll_numbers values (?, 1, ?)", (drive, len(rows)))
    return range(1, len(rows) + 1)


def _unpacked(drive: str, rows: Iterable[Any]) -> Iterator[Stored]:
    """A damaged row is a gap."""
    for day, time, blob, peak in rows:
        sample = unpack_sample(blob)
        if sample and isinstance(day, int) and isinstance(time, float):
            yield Stored(drive, day, time, sample, unpack_sample(peak))


def count(db: sqlite3.Connection, drive: str) -> int:
    """A reading that is in both rings counts once."""
    recent = _numbers(db, drive)[-RECENT_POLLS:]
    query = "select count(*) from days where drive = ? and number < ?"
    return len(recent) + int(db.execute(query, (drive, recent.start)).fetchone()[0])


def forget_polls(db: sqlite3.Connection, drive: str) -> None:
    if db.execute("delete from poll_numbers where drive = ?", (drive,)).rowcount:
        db.execute("delete from polls where drive = ?", (drive,))


def trim_polls(db: sqlite3.Connection) -> None:
    query = "select 1 from poll_numbers where last - first >= ?"
    if db.execute(query, (RECENT_POLLS + _POLLS_OVER,)).fetchone():
        _check_numbers(db)
        db.execute("update poll_numbers set first = max(first, last - ? + 1)", (RECENT_POLLS,))
        db.execute("""delete from polls
            where number < (select first from poll_numbers where drive = polls.drive)""")


def _check_numbers(db: sqlite3.Connection) -> None:
    """They have no checksum, and a flipped bit must not decide what is deleted."""
    query = "select 1 from poll_numbers where last - first not between 0 and ?"
    if db.execute(query, (RECENT_POLLS + 2 * _POLLS_OVER,)).fetchone():
        renumber(db)


def append(db: sqlite3.Connection, stored: Stored) -> None:
    drive, blob = stored.drive, pack_sample(stored.sample)
    held = _numbers(db, drive) or _close_gaps(db, drive)
    number = held.stop
    db.execute(
        "insert into poll_numbers values (?, ?, ?) on conflict (drive)"
        " do update set first = ?2, last = ?3",
        (drive, held.start, number),
    )
    db.execute("insert into polls values (?, ?, ?, ?)", (drive, number, stored.time, blob))
    if stored.ends_leap:
        _take_back_leap(db, stored)
    query = "select sample, peak from days where drive = ? and day = ?"
    earlier = db.execute(query, (drive, stored.day)).fetchone()
    row = (drive, stored.day, number, stored.time, blob, _peak(stored, earlier or ()))
    if earlier:
        update = "update days set number = ?3, time = ?4, sample = ?5, peak = ?6"
        db.execute(f"{update} where drive = ?1 and day = ?2", row)
    else:
        db.execute("insert into days values (?, ?, ?, ?, ?, ?)", row)
        _trim(db, drive)


def _peak(stored: Stored, earlier: Iterable[bytes | None]) -> bytes | None:
    """None unless a count was higher earlier in the day."""
    peak = counts = counts_of(stored.sample)
    for sample in filter(None, (stored.peak, *map(unpack_sample, earlier))):
        if (other := counts_of(sample)) != peak:
            peak = peak_counts(peak, other)
    return None if peak == counts else pack_sample(peak)


def _take_back_leap(db: sqlite3.Connection, stored: Stored) -> None:
    """Days stored under a date in the future move back, so that the latest of them is today."""
    key = (stored.drive, stored.day)
    latest = db.execute("select max(day) from days where drive = ?", key[:1]).fetchone()[0]
    shift = "day = day - ?3, time = time - ?3 * 86400"
    move = f"update or ignore days set {shift} where drive = ?1 and day > ?2"
    db.execute(move, (*key, (latest or stored.day) - stored.day))
    db.execute("delete from days where drive = ? and day > ?", key)


def fill(db: sqlite3.Connection, past: list[Stored]) -> None:
    """Only days that have no sample."""
    rows = ((s.drive, s.day, s.time, pack_sample(s.sample)) for s in past)
    db.executemany("insert or ignore into days values (?, ?, 0, ?, ?, null)", rows)
    for drive in {stored.drive for stored in past}:
        _trim(db, drive)


def _trim(db: sqlite3.Connection, drive: str) -> None:
    """By count, not by age, so that a clock far in the future cannot empty the ring."""
    db.execute(
        """delete from days where drive = ?1 and day <= (
            select day from days where drive = ?1 order by day desc limit 1 offset ?2)""",
        (drive, DAILY_SAMPLES),
    )
