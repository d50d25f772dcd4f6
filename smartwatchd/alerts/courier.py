"""Send from a thread of its own, so that a slow or broken channel stalls nothing."""

import logging
import queue
import threading
from collections.abc import Callable

from smartwatchd.alerts.alert import Alert
from smartwatchd.alerts.channels.base import Channel, DeliveryError

log = logging.getLogger(__name__)


class Courier:
    """Each `send` gets one receipt: None, or what went wrong. `wake` is called when it is ready."""

    def __init__(self, name: str, wake: Callable[[], None]) -> None:
        self.receipts: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._jobs: queue.SimpleQueue[tuple[Channel, Alert] | None] = queue.SimpleQueue()
        self._wake = wake
        threading.Thread(target=self._run, name=name, daemon=True).start()

    def send(self, channel: Channel, alert: Alert) -> None:
        self._jobs.put((channel, alert))

    def stop(self) -> None:
        self._jobs.put(None)

    def _run(self) -> None:
        while job := self._jobs.get():
            self.receipts.put(attempt(*job))
            self._wake()


def attempt(channel: Channel, alert: Alert) -> str | None:
    """Returns what went wrong. Even a bug of ours is only a failure to deliver."""
    try:
        channel.send(alert)
    except DeliveryError as error:
        return str(error)
    except Exception as error:
        log.debug("%s failed", channel.name, exc_info=error)
        return f"failed with {error!r}"
    return None
