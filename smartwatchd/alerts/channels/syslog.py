"""Send an alert to a syslog socket."""

import errno
import os
import socket
import syslog
import time
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlsplit

from smartwatchd.alerts.alert import Alert
from smartwatchd.alerts.channels.base import DeliveryError
from smartwatchd.common.text import printable
from smartwatchd.config.settings import Config
from smartwatchd.config.values import FACILITIES
from smartwatchd.detect.levels import Level

_SEVERITIES = {
    Level.OK: syslog.LOG_INFO,
    Level.WATCH: syslog.LOG_NOTICE,
    Level.WARNING: syslog.LOG_WARNING,
    Level.CRITICAL: syslog.LOG_CRIT,
}
_SECONDS = 2.0
_LONGEST_MESSAGE = 900


@dataclass
class SyslogChannel:
    """`address` is the path of a Unix socket, or udp://host:port."""

    address: str
    facility: str = "daemon"
    name: str = "syslog"
    longest_pause: float = 4.0

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.syslog.address, config.syslog.facility)

    def wants(self, level: Level) -> bool:
        return bool(self.address)

    def send(self, alert: Alert) -> None:
        remote = self.address.startswith("udp://")
        priority = FACILITIES[self.facility] * 8 + _SEVERITIES[alert.level]
        sender = f"smartwatchd[{os.getpid()}]"
        if remote:
            sender = f"{socket.gethostname()} {sender}"
        packet = f"<{priority}>{time.strftime('%b %e %H:%M:%S')} {sender}: {_line(alert)}".encode()
        try:
            self._send_udp(packet) if remote else self._send_local(packet)
        except (OSError, UnicodeError) as error:
            raise DeliveryError(f"cannot write to {self.address}: {error}") from error

    def _send_udp(self, packet: bytes) -> None:
        url = urlsplit(self.address)
        found = socket.getaddrinfo(url.hostname, url.port or 514, type=socket.SOCK_DGRAM)
        family, kind, _, _, target = min(found, key=lambda entry: entry[0])  # IPv4 first
        _send(family, kind, target, packet)

    def _send_local(self, packet: bytes) -> None:
        try:
            _send(socket.AF_UNIX, socket.SOCK_DGRAM, self.address, packet)
        except OSError as error:
            if error.errno != errno.EPROTOTYPE:
                raise
            _send(socket.AF_UNIX, socket.SOCK_STREAM, self.address, packet + b"\n")


def _line(alert: Alert) -> str:
    """A long message loses its middle, and keeps the command at its end."""
    text, ending = (
        printable(alert.text, _LONGEST_MESSAGE + 1),
        printable(alert.ending, _LONGEST_MESSAGE // 2),
    )
    if not alert.action:
        ending = f" {ending}".rstrip()
    room = _LONGEST_MESSAGE - len(ending)
    return text + ending if len(text) <= room else f"{text[: room - 3]}...{ending}"


def _send(family: int, kind: int, target: str | tuple[object, ...], packet: bytes) -> None:
    with socket.socket(family, kind) as link:
        link.settimeout(_SECONDS)
        link.connect(target)
        link.sendall(packet)
