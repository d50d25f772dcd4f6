"""Ask the running daemon."""

import contextlib
import http.client
import json
import ssl
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from smartwatchd.common.control_socket import RUNTIME_FOLDER, connect_in
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.network import split_address
from smartwatchd.config.settings import Config

_ASK_SECONDS = 2.0
_FAILURES = (OSError, http.client.HTTPException, ValueError, LookupError, TypeError)

Connect = Callable[[float], http.client.HTTPConnection]


def live_status(config: Config, folder: Path, listen: str | None) -> Any:
    """Of the daemon on this state folder, or None. A daemon without its socket is tried by TCP."""
    ways = list(_sockets(folder))
    if listen:
        ways.append(partial(_by_tcp, config, listen))
    return next(filter(None, (_status(connect, folder) for connect in ways)), None)


def request_test_alert(folder: Path, patience: float) -> Any:
    """What each of the daemon's channels did."""
    for connect in _sockets(folder):
        if _status(connect, folder):
            try:
                return _ask(connect(patience), "POST", "/test-alert")
            except _FAILURES as error:
                raise SmartwatchError(f"the daemon gave no result: {error}") from error
    raise SmartwatchError(
        "the daemon cannot be reached, so nothing was sent; "
        "run this as root, and restart the daemon if it has been upgraded"
    )


def _sockets(folder: Path) -> Iterator[Connect]:
    return (partial(_by_socket, place) for place in (folder, RUNTIME_FOLDER))


def _status(connect: Connect, folder: Path) -> Any:
    with contextlib.suppress(*_FAILURES):
        status = _ask(connect(_ASK_SECONDS), "GET", "/status")
        if status["state_dir"] == str(folder.resolve()):
            return status
    return None


def _ask(link: http.client.HTTPConnection, method: str, path: str) -> Any:
    with contextlib.closing(link):
        link.request(method, path)
        return json.load(link.getresponse())


def _by_socket(folder: Path, timeout: float) -> http.client.HTTPConnection:
    link = http.client.HTTPConnection("localhost")
    link.sock = connect_in(folder, timeout)
    return link


def _by_tcp(config: Config, listen: str, timeout: float) -> http.client.HTTPConnection:
    host, port = split_address(listen)
    host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    if (certificate := config.metrics.tls_certificate) is None:
        return http.client.HTTPConnection(host, port, timeout=timeout)
    # Trust exactly the daemon's own certificate, whatever names it carries.
    context = ssl.create_default_context(cafile=certificate)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return http.client.HTTPSConnection(host, port, timeout=timeout, context=context)
