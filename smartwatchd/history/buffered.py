"""The daemon's way to the store. When the disk fails, changes wait in memory."""

import contextlib
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from smartwatchd.drives.counts import counts_of, peak_counts
from smartwatchd.history.changes import Changes
from smartwatchd.history.notes import NoteKind
from smartwatchd.history.store import CorruptStoreError, Store, StoreError, rescue, set_aside
from smartwatchd.tracking.evidence import Stored

T = TypeVar("T")
log = logging.getLogger(__name__)

_WAITING_SAMPLES = 5000
_WAITING_DAYS = 90


class BufferedStore:
    """Put changes in `pending`, and call `flush`. `problem` says why they are not being stored.

    After a `mishap`, the file may lack anything, so all that memory has should be stored again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.pending = Changes()
        self.problem: str | None = None
        self.mishap: str | None = None
        self.mishaps = 0  # that have been dealt with
        self._store: Store | None = None
        self._thin_at = _WAITING_SAMPLES
        self._open()

    def _open(self) -> None:
        try:
            self._store = Store(self.folder, writable=True)
            self._store.verify()
        except StoreError as error:
            self._failed(error)

    def _failed(self, error: StoreError) -> None:
        self.problem = str(error)
        if isinstance(error, CorruptStoreError):
            self.close()
            with contextlib.suppress(OSError, StoreError):
                kept = set_aside(self.folder)
                self.mishap = f"the history was damaged, and is kept as {kept}"
                self.mishap += f"; {rescue(kept, self.folder):,} rows were salvaged from it"
                self._store, self.problem = Store(self.folder, writable=True), None
            log.error("%s", error)

    def notes(self, kind: NoteKind[T]) -> dict[str, T]:
        return self.read(lambda store: store.notes(kind)) or {}

    def read(self, query: Callable[[Store], T]) -> T | None:
        try:
            if self._store:
                return query(self._store)
            with Store(self.folder, writable=False) as store:
                return query(store)
        except StoreError as error:
            if self._store:
                self._failed(error)
            return None

    def put_back_if_removed(self) -> None:
        """Our connection still reads a file that was deleted, so nothing need be lost."""
        if self._store is None or self._store.is_in_place():
            return
        try:
            self._store.put_back()
            self.mishap = (
                f"{self._store.path} was deleted, emptied or replaced, and has been put back"
            )
        except StoreError as error:
            self.mishap = (
                f"{self._store.path} was deleted, emptied or replaced, and is lost ({error})"
            )
        self.close()
        self._open()

    def flush(self, *, hold: bool = False) -> None:
        """With `hold`, only try to open the store."""
        if not self.pending:
            return
        if self._store is None:
            self._open()
        try:
            if self._store and not hold:
                self._store.commit(self.pending)
                self.pending, self.problem, self._thin_at = Changes(), None, _WAITING_SAMPLES
        except StoreError as error:
            self._failed(error)
            if "readonly" in str(error):  # only a new connection sees that it is writable again
                self.close()
        self._thin()

    def _thin(self) -> None:
        """A long outage keeps one sample per drive and day, for the last three months."""
        samples = self.pending.samples
        del self.pending.timeline[:-_WAITING_SAMPLES]
        if len(samples) > self._thin_at:
            daily: dict[tuple[str, int], Stored] = {}
            for stored in samples:
                earlier = daily.get((stored.drive, stored.day), stored)
                peak = peak_counts(
                    counts_of(stored.sample), earlier.peak or counts_of(earlier.sample)
                )
                daily[stored.drive, stored.day] = replace(stored, peak=peak)
            oldest = samples[-1].day - _WAITING_DAYS
            samples[:] = [stored for stored in daily.values() if stored.day > oldest]
            self._thin_at = len(samples) + _WAITING_SAMPLES

    def close(self) -> None:
        if self._store:
            self._store.close()
            self._store = None
