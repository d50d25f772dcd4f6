"""What every channel offers."""

from typing import Protocol

from smartwatchd.alerts.alert import Alert
from smartwatchd.detect.levels import Level


class DeliveryError(Exception):
    """The channel did not take the alert."""


class Channel(Protocol):
    name: str
    longest_pause: float  # between two tries

    def wants(self, level: Level) -> bool: ...
    def send(self, alert: Alert) -> None: ...
