"""The daemon's way to the store. When the disk fails, changes wait in memory."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from smartwatchd.history.record import Changes
from smartwatchd.history.store import CorruptStoreError, Store, StoreError, set_aside

T = TypeVar("T")
log = logging.getLogger(__name__)

_WAITING_SAMPLES = 5000
_WAITING_DAYS = 90


class BufferedStore:
    """Put changes in `pending`, and call `flush`. `problem` says why they are not being stored."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.pending = Changes()
        self.problem: str | None = None
        self.set_aside: Path | None = None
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
            try:
                self.set_aside = set_aside(self.folder)
                self._store = Store(self.folder, writable=True)
            except (OSError, StoreError):
                return
            log.error("%s; it is kept as %s, and a new history starts", error, self.set_aside)

    def notes(self, kind: str, as_type: type[T]) -> dict[str, T]:
        return self.read(lambda store: store.notes(kind, as_type)) or {}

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

    def flush(self) -> None:
        if not self.pending:
            return
        if self._store is None:
            self._open()
        try:
            if self._store:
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
        if len(samples) > self._thin_at:
            daily = {(stored.drive, stored.day): stored for stored in samples}
            oldest = samples[-1].day - _WAITING_DAYS
            samples[:] = [stored for stored in daily.values() if stored.day > oldest]
            self._thin_at = len(samples) + _WAITING_SAMPLES

    def close(self) -> None:
        if self._store:
            self._store.close()
            self._store = None
