"""The SQLite file: two rings of samples per drive, the drives' records, and small notes."""

import contextlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self, TypeVar

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.plain import PlainDataError, from_plain, to_plain
from smartwatchd.history.record import Changes, Record, Stored
from smartwatchd.history.schema import FORMAT, format_of, migrate, pack, unpack

T = TypeVar("T")

FILE_NAME = "history.db"
RECENT_POLLS = 288
DAILY_SAMPLES = 1900  # over five years
_BUSY_SECONDS = 2.0


class StoreError(SmartwatchError):
    """The database cannot be used just now: full, read-only, locked or out of reach."""


class CorruptStoreError(StoreError):
    """The file's content is damaged."""


class NewerStoreError(SmartwatchError):
    """A later release wrote the file."""


class Store:
    """Every method raises StoreError rather than an error of SQLite's."""

    def __init__(self, folder: Path, *, writable: bool) -> None:
        self.path = folder / FILE_NAME
        self._db: sqlite3.Connection
        with self._guard():
            self._db = self._connect_to_write() if writable else self._connect_to_read()
            try:
                self._prepare(writable)
            except BaseException:
                self._db.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def _connect_to_write(self) -> sqlite3.Connection:
        folder = self.path.parent
        folder.mkdir(parents=True, exist_ok=True)
        if not self.path.exists():
            self.path.touch(0o640)
            if os.geteuid() == 0:  # root may import before the service's own user has ever run
                with contextlib.suppress(PermissionError):
                    os.chown(self.path, folder.stat().st_uid, folder.stat().st_gid)
        return sqlite3.connect(self.path, _BUSY_SECONDS, isolation_level=None)

    def _connect_to_read(self) -> sqlite3.Connection:
        self.path.open("rb").close()  # for the system's own word on what is wrong
        # With no log beside it the file is complete, and a reader need not be able to create one.
        logged = self.path.with_name(FILE_NAME + "-wal").exists()
        uri = f"{self.path.absolute().as_uri()}?{'mode=ro' if logged else 'immutable=1'}"
        return sqlite3.connect(uri, _BUSY_SECONDS, isolation_level=None, uri=True)

    def _prepare(self, writable: bool) -> None:
        if (found := format_of(self._db)) > FORMAT:
            raise NewerStoreError(
                f"{self.path} has format {found}, which is newer than this release's {FORMAT}. "
                "It is untouched: upgrade smartwatchd, or choose another state_dir"
            )
        self._db.execute("pragma cache_size = -512")
        if writable:
            self._db.execute("pragma journal_mode = wal")
            self._db.execute("pragma synchronous = full")
            self._db.execute("pragma wal_autocheckpoint = 128")
            self._db.execute("pragma journal_size_limit = 524288")
            migrate(self._db)
        elif found < FORMAT:
            raise StoreError(f"{self.path} is not set up yet; start smartwatchd once")

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"{self.path}: {error.strerror}") from error
        except (sqlite3.Error, zlib.error, ValueError, PlainDataError) as error:
            passing = isinstance(error, sqlite3.OperationalError) and not any(
                sign in str(error)
                for sign in ("no such", "decode", "already exists", "unsupported")
            )
            raise (StoreError if passing else CorruptStoreError)(f"{self.path}: {error}") from error

    def verify(self) -> None:
        with self._guard():
            if (verdict := self._db.execute("pragma quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))

    def outside_writes(self) -> int:
        """A number that changes whenever another process has written."""
        with self._guard():
            return int(self._db.execute("pragma data_version").fetchone()[0])

    def records(self) -> list[Record]:
        with self._guard():
            rows = self._db.execute("select record from drives order by id")
            return [from_plain(Record, json.loads(text)) for (text,) in rows]

    def notes(self, kind: str, as_type: type[T]) -> dict[str, T]:
        with self._guard():
            rows = self._db.execute("select subject, body from notes where kind = ?", (kind,))
            return {subject: from_plain(as_type, json.loads(body)) for subject, body in rows}

    def days(self, drive: str, latest: int = DAILY_SAMPLES) -> list[Stored]:
        """The last sample of each day, oldest first."""
        return list(self.each_day(drive, latest))

    def each_day(self, drive: str, latest: int) -> Iterator[Stored]:
        """Unpacked one at a time: five years of them take several megabytes."""
        query = "select day, time, sample from days where drive = ? order by day desc limit ?"
        with self._guard():
            for day, at, blob in reversed(self._db.execute(query, (drive, latest)).fetchall()):
                yield Stored(drive, day, at, unpack(blob))

    def sample_count(self, drive: str) -> int:
        """Stored readings. One that is in both rings counts once."""
        query = """
            select count(*) + (select count(*) from days where drive = ?1 and number <
                coalesce((select min(number) from polls where drive = ?1), 1))
            from polls where drive = ?1"""
        with self._guard():
            return int(self._db.execute(query, (drive,)).fetchone()[0])

    def commit(self, changes: Changes, past: Iterable[Stored] = ()) -> None:
        """All or nothing. `past` samples only fill days that have none."""
        with self._guard(), self._db:
            self._db.execute("begin immediate")
            for old, new in changes.renamed.items():
                self._db.execute("update or ignore days set drive = ? where drive = ?", (new, old))
            for drive, record in changes.records.items():
                self._put("drives", {"id": drive}, record)
            for (kind, subject), body in changes.notes.items():
                self._put("notes", {"kind": kind, "subject": subject}, body)
            for stored in changes.samples:
                self._append(stored)
            self._fill(list(past))

    def _put(self, table: str, key: dict[str, str], value: object) -> None:
        if value is None:
            where = " and ".join(f"{column} = ?" for column in key)
            self._db.execute(f"delete from {table} where {where}", (*key.values(),))
        else:
            text = json.dumps(value, default=to_plain, separators=(",", ":"))
            self._db.execute(
                f"replace into {table} values ({'?, ' * len(key)}?)", (*key.values(), text)
            )

    def _append(self, stored: Stored) -> None:
        drive, blob, run = stored.drive, pack(stored.sample), self._db.execute
        latest = run("select max(number) from polls where drive = ?", (drive,)).fetchone()[0]
        number = (latest or 0) + 1
        run("delete from polls where drive = ? and number <= ?", (drive, number - RECENT_POLLS))
        run("insert into polls values (?, ?, ?, ?)", (drive, number, stored.time, blob))
        update = "update days set number = ?3, time = ?4, sample = ?5 where drive = ?1 and day = ?2"
        row = (drive, stored.day, number, stored.time, blob)
        if not run(update, row).rowcount:
            run("insert into days values (?, ?, ?, ?, ?)", row)
            self._trim(drive)

    def _fill(self, past: list[Stored]) -> None:
        rows = ((s.drive, s.day, s.time, pack(s.sample)) for s in past)
        self._db.executemany("insert or ignore into days values (?, ?, 0, ?, ?)", rows)
        for drive in {stored.drive for stored in past}:
            self._trim(drive)

    def _trim(self, drive: str) -> None:
        """By count, not by age, so that a clock far in the future cannot empty the ring."""
        self._db.execute(
            """delete from days where drive = ?1 and day <= (
                select day from days where drive = ?1 order by day desc limit 1 offset ?2)""",
            (drive, DAILY_SAMPLES),
        )


def set_aside(folder: Path) -> Path:
    """Rename a damaged database and its log, and return the new name. Nothing is deleted."""
    target = folder / f"{FILE_NAME}.corrupt-{time.time_ns()}"
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            (folder / (FILE_NAME + suffix)).rename(f"{target}{suffix}")
    return target
