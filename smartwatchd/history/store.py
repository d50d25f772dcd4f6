"""The SQLite file: each drive's state and rings, requests for the daemon, and small notes."""

import contextlib
import errno
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self, TypeVar

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.history import rings, timelines
from smartwatchd.history.changes import Changes
from smartwatchd.history.lock import is_held
from smartwatchd.history.notes import NoteKind
from smartwatchd.history.packing import from_text, pack_state, to_text, unpack_state
from smartwatchd.history.salvage import salvage
from smartwatchd.history.schema import FORMAT, format_of, migrate
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.requests import AdminRequest
from smartwatchd.tracking.state import DriveState
from smartwatchd.tracking.timeline import Entry

T = TypeVar("T")

FILE_NAME = "history.db"
_SMALLEST_FILE = 4096
_BUSY_SECONDS = 2.0
_SIGNS_OF_DAMAGE = ("no such", "decode", "already exists", "duplicate column", "unsupported")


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
        with _guard(self.path):
            self._db = self._connect_to_write() if writable else self._connect_to_read()
            try:
                self._inode = self.path.stat().st_ino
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
        _create(self.path)
        return sqlite3.connect(self.path, _BUSY_SECONDS, isolation_level=None)

    def _connect_to_read(self) -> sqlite3.Connection:
        # It is not opened to find out: closing it would drop the locks of this process's writer.
        self.path.stat()
        if not os.access(self.path, os.R_OK, effective_ids=True):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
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
        self._db.text_factory = _lenient_text
        self._db.execute("pragma cache_size = -256")
        if writable:
            self._db.execute("pragma journal_mode = wal")
            self._db.execute("pragma synchronous = full")
            self._db.execute("pragma wal_autocheckpoint = 128")
            self._db.execute("pragma journal_size_limit = 524288")
            self._db.execute("pragma secure_delete = on")  # or salvage could revive old rows
            migrate(self._db)
        elif found == 0:
            raise StoreError(f"{self.path} is not set up yet; start smartwatchd once")
        elif found < FORMAT:  # a reader must not change the file, so it upgrades a copy
            with contextlib.closing(self._db) as original:
                self._db = sqlite3.connect("", isolation_level=None)
                self._db.text_factory = _lenient_text
                original.backup(self._db)
            migrate(self._db)

    def verify(self) -> None:
        with _guard(self.path):
            if (verdict := self._db.execute("pragma quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))

    def is_in_place(self) -> bool:
        try:
            found = self.path.stat()
            return found.st_ino == self._inode and found.st_size >= _SMALLEST_FILE
        except FileNotFoundError:
            return False
        except OSError:  # writing will say what is wrong
            return True

    def put_back(self) -> None:
        """Write the open database out under its name again, and close it."""
        copy = self.path.with_name(f"{FILE_NAME}.restoring")
        with _guard(self.path):
            copy.unlink(missing_ok=True)
            _create(copy)
            with contextlib.closing(sqlite3.connect(copy)) as target:
                self._db.backup(target)
            self._db.close()
            if self.path.exists():
                set_aside(self.path.parent, "replaced")
            for suffix in ("-wal", "-shm"):
                self.path.with_name(FILE_NAME + suffix).unlink(missing_ok=True)
            copy.rename(self.path)

    def outside_writes(self) -> int:
        """A number that changes whenever another process has written."""
        with _guard(self.path):
            return int(self._db.execute("pragma data_version").fetchone()[0])

    def states(self) -> dict[str, DriveState | None]:
        """None stands for one that is damaged, or gone though its drive has been polled."""
        with _guard(self.path):
            polled = rings.polled(self._db)
            rows = self._db.execute("select id, state from states order by id")
            states = {name: unpack_state(blob) for name, blob in rows}
            return dict.fromkeys(polled) | states

    def state(self, drive: str) -> DriveState | None:
        with _guard(self.path):
            row = self._db.execute("select state from states where id = ?", (drive,)).fetchone()
            return unpack_state(row[0]) if row else None

    def requests(self) -> dict[int, AdminRequest]:
        """By number, oldest first."""
        with _guard(self.path):
            rows = self._db.execute("select number, body from requests order by number")
            return {n: request for n, body in rows if (request := from_text(AdminRequest, body))}

    def notes(self, kind: NoteKind[T]) -> dict[str, T]:
        with _guard(self.path):
            rows = self._db.execute("select subject, body from notes where kind = ?", (kind.name,))
            bodies = {subject: from_text(kind.body, body) for subject, body in rows}
            return {subject: body for subject, body in bodies.items() if body is not None}

    def days(self, drive: str, latest: int = rings.DAILY_SAMPLES) -> list[Stored]:
        """The last sample of each day, oldest first."""
        return list(self.each_day(drive, latest))

    def each_day(self, drive: str, latest: int) -> Iterator[Stored]:
        with _guard(self.path):
            return rings.days(self._db, drive, latest)

    def all_days(self, drive: str) -> Iterator[Stored]:
        """To be gone through within `snapshot`."""
        return rings.all_days(self._db, drive)

    def polls(self, drive: str) -> Iterator[Stored]:
        """Every recent sample, oldest first."""
        with _guard(self.path):
            return rings.polls(self._db, drive)

    def timeline(self, drive: str) -> list[Entry]:
        with _guard(self.path):
            return timelines.entries(self._db, drive)

    def sample_count(self, drive: str) -> int:
        with _guard(self.path):
            return rings.count(self._db, drive)

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads within this see one moment, whatever the daemon writes meanwhile."""
        with _guard(self.path), self._db:
            self._db.execute("begin")
            yield

    def commit(self, changes: Changes, past: Iterable[Stored] = ()) -> None:
        """All or nothing. `past` samples only fill days that have none."""
        db = self._db
        with _guard(self.path), db:
            db.execute("begin immediate")
            for old, new in changes.renamed.items():
                db.execute("update or ignore days set drive = ? where drive = ?", (new, old))
                db.execute("update timeline set drive = ? where drive = ?", (new, old))
            for drive, state in changes.states.items():
                self._put("states", {"id": drive}, "state", pack_state(state) if state else None)
            for (kind, subject), body in changes.notes.items():
                text = None if body is None else to_text(body)
                self._put("notes", {"kind": kind, "subject": subject}, "body", text)
            for request in changes.requests:
                db.execute("insert into requests (body) values (?)", (to_text(request),))
            for number in changes.requests_done:
                db.execute("delete from requests where number = ?", (number,))
            for stored in changes.samples:
                rings.append(db, stored)
            for entry in changes.timeline:
                timelines.append(db, entry)
            rings.fill(db, list(past))
            for drive in (drive for drive, state in changes.states.items() if state is None):
                rings.forget_polls(db, drive)
            rings.trim_polls(db)

    def _put(self, table: str, key: dict[str, str], column: str, value: str | bytes | None) -> None:
        """Changed in place where it can be, which leaves the index alone."""
        where, values = " and ".join(f"{name} = ?" for name in key), tuple(key.values())
        update = f"update {table} set {column} = ? where {where}"
        if value is None:
            self._db.execute(f"delete from {table} where {where}", values)
        elif not self._db.execute(update, (value, *values)).rowcount:
            self._db.execute(f"insert into {table} values ({'?, ' * len(key)}?)", (*values, value))


def _lenient_text(data: bytes) -> str:
    return data.decode(errors="replace")


@contextlib.contextmanager
def _guard(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"{path}: {error.strerror}") from error
    except (sqlite3.Error, UnicodeError) as error:
        passing = isinstance(error, sqlite3.OperationalError)
        if passing and not any(sign in str(error) for sign in _SIGNS_OF_DAMAGE):
            raise StoreError(f"{path}: {error}") from error
        raise CorruptStoreError(f"{path}: {error}") from error


def _create(path: Path) -> None:
    folder = path.parent
    folder.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        path.touch(0o640)
        if os.geteuid() == 0:  # root may import before the service's own user has ever run
            with contextlib.suppress(PermissionError):
                os.chown(path, folder.stat().st_uid, folder.stat().st_gid)


def open_beside_daemon(folder: Path) -> Store:
    """To write from outside. An older daemon must not have its file upgraded under it."""
    path = folder / FILE_NAME
    if is_held(folder) and path.exists():
        with _guard(path), contextlib.closing(sqlite3.connect(path, _BUSY_SECONDS)) as db:
            if 0 < format_of(db) < FORMAT:
                raise SmartwatchError("an older smartwatchd is still running; restart it first")
    return Store(folder, writable=True)


def rescue(damaged: Path, folder: Path) -> int:
    """Start the folder's history with the rows that the damaged file still has."""
    with _guard(damaged):
        _create(folder / FILE_NAME)
        return salvage(damaged, folder / FILE_NAME)


def set_aside(folder: Path, why: str = "corrupt") -> Path:
    """Rename the database and its log, and return the new name. Nothing is deleted."""
    target = folder / f"{FILE_NAME}.{why}-{time.time_ns()}"
    for suffix in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            (folder / (FILE_NAME + suffix)).rename(f"{target}{suffix}")
    return target
