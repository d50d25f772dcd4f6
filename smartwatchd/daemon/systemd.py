"""systemd's notification protocol: one datagram per message."""

import contextlib
import os
import re
import socket


def notify(message: str) -> None:
    """Does nothing outside a Type=notify unit."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), re.sub("^@", "\0", address))


def watchdog_seconds() -> float | None:
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) / 1e6 if microseconds.isdecimal() else None
