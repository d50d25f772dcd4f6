"""Send an alert to a syslog socket."""

import errno
import os
import socket
import time
from dataclasses import dataclass
from urllib.parse import urlsplit

from smartwatchd.alerts.courier import DeliveryError
from smartwatchd.alerts.news import SEVERITIES, Alert
from smartwatchd.common.text import printable
from smartwatchd.config.values import FACILITIES

_SECONDS = 2.0
_LONGEST_MESSAGE = 900


@dataclass
class SyslogChannel:
    """`address` is the path of a Unix socket, or udp://host:port."""

    address: str
    facility: str = "daemon"
    name: str = "syslog"
    longest_pause: float = 4.0

    def wants(self, alert: Alert) -> bool:
        return bool(self.address)

    def send(self, alert: Alert) -> None:
        remote = self.address.startswith("udp://")
        priority = FACILITIES[self.facility] * 8 + SEVERITIES[alert.situation.level]
        sender = f"{socket.gethostname()} " * remote + f"smartwatchd[{os.getpid()}]"
        text = printable(alert.message, _LONGEST_MESSAGE)
        packet = f"<{priority}>{time.strftime('%b %e %H:%M:%S')} {sender}: {text}".encode()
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


def _send(family: int, kind: int, target: str | tuple[object, ...], packet: bytes) -> None:
    with socket.socket(family, kind) as link:
        link.settimeout(_SECONDS)
        link.connect(target)
        link.sendall(packet)
