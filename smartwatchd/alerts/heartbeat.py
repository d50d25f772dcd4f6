"""Tell an outside service that a round is complete, so that it notices when none is."""

import logging
import threading
from collections.abc import Callable

from smartwatchd.alerts.errands import run_errand

log = logging.getLogger(__name__)

_SECONDS = 20.0


def fetch_heartbeat(url: str) -> str | None:
    """Returns what went wrong."""
    return run_errand({"kind": "fetch", "url": url, "timeout": _SECONDS / 2}, _SECONDS)


class Heartbeat:
    """A beat is never made up for later: it would vouch for a time that has passed."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.works: bool | None = None  # None until it has been tried
        self.problem: str | None = None
        self._wake = wake
        self._thread: threading.Thread | None = None

    def beat(self, url: str | None) -> None:
        if url is None:
            self.works = self.problem = None
        elif not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._fetch, args=[url], daemon=True)
            self._thread.start()

    def _fetch(self, url: str) -> None:
        cause = fetch_heartbeat(url)
        problem = cause and f"the heartbeat does not get through: {cause}"
        if problem != self.problem:
            log.warning("%s", problem or "the heartbeat gets through again")
        self.works, self.problem = problem is None, problem
        self._wake()

    def wait(self, seconds: float) -> None:
        if self._thread:
            self._thread.join(seconds)
