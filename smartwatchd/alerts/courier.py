"""Deliver alerts from a thread of their own, so that a slow or broken channel stalls nothing."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from smartwatchd.alerts.news import Alert

log = logging.getLogger(__name__)


class DeliveryError(Exception):
    """The channel did not take the alert."""


class Channel(Protocol):
    name: str
    longest_pause: float

    def wants(self, alert: Alert) -> bool: ...
    def send(self, alert: Alert) -> None: ...


@dataclass
class _Parcel:
    alert: Alert
    failures: int = 0
    due: float = 0.0


class Courier:
    """Retries until the alert is taken, or a newer one on the same subject replaces it."""

    def __init__(self, channel: Channel, delivered: Callable[[str, Alert], None]) -> None:
        self.channel = channel
        self._delivered = delivered
        self._parcels: list[_Parcel] = []
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name=channel.name, daemon=True).start()

    @property
    def failing(self) -> int:
        """How many alerts are waiting for another try."""
        with self._changed:
            return sum(parcel.failures > 0 for parcel in self._parcels)

    def post(self, alert: Alert) -> None:
        with self._changed:
            self._parcels.append(_Parcel(alert))
            self._drop_outdated()
            self._changed.notify_all()

    def drain(self, seconds: float) -> None:
        """Wait until every alert has had one try."""
        with self._changed:
            self._changed.wait_for(lambda: all(p.failures for p in self._parcels), seconds)

    def _drop_outdated(self) -> None:
        newest = {parcel.alert.situation.subject: parcel for parcel in self._parcels}
        self._parcels = [
            p for p in self._parcels if not p.failures or newest[p.alert.situation.subject] is p
        ]

    def _next(self) -> _Parcel:
        with self._changed:
            while True:
                parcel = min(self._parcels, key=lambda parcel: parcel.due, default=None)
                if parcel and parcel.due <= time.monotonic():
                    return parcel
                self._changed.wait(parcel.due - time.monotonic() if parcel else None)

    def _run(self) -> None:
        while True:
            parcel = self._next()
            taken = self._try(parcel)
            with self._changed:
                if taken:
                    self._parcels = [other for other in self._parcels if other is not parcel]
                else:
                    parcel.failures += 1
                    pause = min(2.0 ** min(parcel.failures, 12), self.channel.longest_pause)
                    parcel.due = time.monotonic() + pause
                self._drop_outdated()
                self._changed.notify_all()

    def _try(self, parcel: _Parcel) -> bool:
        channel = self.channel
        try:
            channel.send(parcel.alert)
        except DeliveryError as error:
            if not parcel.failures:
                log.warning("%s: %s; will try again", channel.name, error)
            return False
        self._delivered(channel.name, parcel.alert)
        return True
