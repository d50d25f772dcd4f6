"""Ask the host's sources in a thread, so that one that hangs holds up nothing else for long."""

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence

from smartwatchd.common.text import printable
from smartwatchd.host.sources.base import Machine, Observation, SourceError
from smartwatchd.host.sources.table import SOURCES

log = logging.getLogger(__name__)

Outcome = Observation | SourceError | None
_PATIENCE = 30.0


class Look:
    """`outcomes` fills as it goes. The `others` are asked only if one of the `first` stirs."""

    def __init__(
        self,
        sources: "Sources",
        first: Sequence[str],
        others: Sequence[str],
        cursors: Mapping[str, int | None],
    ) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self._sources, self._cursors = sources, cursors
        self._left, self._others = list(first), others
        self._deadline, self._done = time.monotonic() + _PATIENCE, threading.Event()
        self._lock = threading.Lock()

    def run(self, done: Callable[[], None]) -> None:
        while self._left and not self._done.is_set():
            name = self._left[0]
            outcome = self._sources.read(name, self._cursors.get(name))
            with self._lock:
                if self._done.is_set():
                    return
                self.outcomes[self._left.pop(0)] = outcome
            if isinstance(outcome, Observation) and outcome.stirring:
                self._left, self._others = [*self._left, *self._others], ()
        self._done.set()
        done()

    def is_over(self, wait: float = 0) -> bool:
        """Once its time is up, the source that it waits for counts as unreadable."""
        if not self._done.wait(wait) and time.monotonic() > self._deadline:
            with self._lock:
                self._done.set()
                self.outcomes |= dict.fromkeys(self._left[:1], _hangs())
        return self._done.is_set()


def _hangs() -> SourceError:
    return SourceError("it does not answer")


class Sources:
    def __init__(self, machine: Machine) -> None:
        self._sources = {name: entry.kind(machine) for name, entry in SOURCES.items()}
        self._busy: set[str] = set()

    def read(self, name: str, cursor: int | None = None) -> Outcome:
        if name in self._busy:
            return _hangs()
        self._busy.add(name)
        try:
            return self._sources[name].read(cursor)
        except SourceError as error:
            return error
        except OSError as error:
            return SourceError(printable(str(error)))
        except Exception as error:
            log.error("failed on %s", SOURCES[name].title, exc_info=error)
            return SourceError(f"smartwatchd failed on it: {printable(repr(error))}")
        finally:
            self._busy.discard(name)
