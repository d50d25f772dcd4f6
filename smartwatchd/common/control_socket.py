"""The Unix socket by which `smartwatchctl` reaches the daemon, whatever guards the listener."""

import contextlib
import os
import socket
from collections.abc import Iterator
from pathlib import Path

RUNTIME_FOLDER = Path("/run/smartwatchd")  # systemd makes it; otherwise the state folder serves
SOCKET_NAME = "control.sock"


@contextlib.contextmanager
def _short_path(folder: Path) -> Iterator[str]:
    """A socket's address has room for only 107 bytes."""
    descriptor = os.open(folder, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)


def listen_in(folder: Path) -> socket.socket:
    """For the daemon's own user and group."""
    with contextlib.ExitStack() as on_failure, _short_path(folder) as path:
        link = on_failure.enter_context(socket.socket(socket.AF_UNIX))
        Path(path).unlink(missing_ok=True)
        link.bind(path)
        Path(path).chmod(0o660)
        link.listen()
        on_failure.pop_all()
    return link


def connect_in(folder: Path, timeout: float) -> socket.socket:
    with contextlib.ExitStack() as on_failure, _short_path(folder) as path:
        link = on_failure.enter_context(socket.socket(socket.AF_UNIX))
        link.settimeout(timeout)
        link.connect(path)
        on_failure.pop_all()
    return link
