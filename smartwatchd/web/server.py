"""A small HTTP server, on TCP or a Unix socket. What it serves is an `App`'s business."""

import contextlib
import errno
import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.network import split_address
from smartwatchd.common.text import printable

log = logging.getLogger(__name__)

_MOST_CONNECTIONS, _BACKLOG = 64, 128
_PORT_HINT = ". smartctl_exporter also uses port 9633: stop it, or change metrics.listen"


@dataclass(frozen=True)
class Request:
    """`path` is as it was sent. `client_names` are those in a verified client certificate."""

    method: str
    path: str
    query: str
    headers: Message
    client_names: tuple[str, ...] = ()


class Response(NamedTuple):
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: int = 200
    headers: tuple[tuple[str, str], ...] = ()


App = Callable[[Request], Response]
TlsSource = Callable[[], ssl.SSLContext | None]


def refusal(status: int, text: str, *headers: tuple[str, str]) -> Response:
    return Response(f"{text}\n".encode(), status=status, headers=headers)


class _Handler(BaseHTTPRequestHandler):
    server: Any
    timeout = 10
    server_version, sys_version = "smartwatchd", ""
    error_content_type, error_message_format = "text/plain; charset=utf-8", "%(explain)s\n"

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        response = self._answer(Request(self.command, path, query, self.headers, self._names()))
        self.send_response(response.status)
        self.send_header("Content-Type", response.content_type)
        self.send_header("Content-Length", str(len(response.body)))
        for name, value in response.headers:
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(response.body)

    do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = do_GET  # noqa: N815

    def _names(self) -> tuple[str, ...]:
        link = self.connection
        certificate: Any = link.getpeercert() if isinstance(link, ssl.SSLSocket) else None
        return tuple(name for _, name in (certificate or {}).get("subjectAltName", ()))

    def _answer(self, request: Request) -> Response:
        try:
            response: Response = self.server.app(request)
        except Exception as error:
            log.error("failed on a request for %s", printable(request.path), exc_info=error)
            return refusal(500, "smartwatchd failed on this request; its log has the cause.")
        return response

    def log_message(self, *_: Any, **__: Any) -> None:
        """Requests are not news."""


def tcp_socket(listen: str) -> socket.socket:
    host, port = split_address(listen)
    both = host in ("", "::") and socket.has_dualstack_ipv6()
    family = socket.AF_INET6 if both or ":" in host else socket.AF_INET
    try:
        return socket.create_server(
            (host, port), family=family, backlog=_BACKLOG, dualstack_ipv6=both
        )
    except (OSError, UnicodeError, TypeError) as error:
        taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        cause = str(error).partition(" (while")[0] + (_PORT_HINT if taken else "")
        raise SmartwatchError(f"cannot listen on {listen}: {cause}") from error


class Server:
    """A thread per client. When too many are open the oldest is dropped, so none can hog it."""

    def __init__(self, listening: socket.socket, app: App, tls: TlsSource = lambda: None) -> None:
        self.app, self._tls, self._socket = app, tls, listening
        self._clients: dict[socket.socket, None] = {}
        self._closed = False
        self._thread = threading.Thread(target=self._accept, name="http", daemon=True)
        self._thread.start()

    @property
    def port(self) -> int:
        return int(self._socket.getsockname()[1])

    def _accept(self) -> None:
        while not self._closed:
            try:
                self._admit(*self._socket.accept())
            except (OSError, RuntimeError):  # out of descriptors or threads, or closing
                time.sleep(0.01)

    def _admit(self, client: socket.socket, address: Any) -> None:
        if context := self._tls():  # the handshake is at the first read, in the client's thread
            client = context.wrap_socket(client, server_side=True, do_handshake_on_connect=False)
        for oldest in list(self._clients)[: 1 - _MOST_CONNECTIONS]:
            self._clients.pop(oldest, None)
            with contextlib.suppress(OSError):
                socket.socket.shutdown(oldest, socket.SHUT_RDWR)
        self._clients[client] = None
        threading.Thread(target=self._serve, args=(client, address), daemon=True).start()

    def _serve(self, client: socket.socket, address: Any) -> None:
        # A client that hangs up or speaks nonsense is its own problem.
        with client, contextlib.suppress(OSError, ValueError):
            _Handler(client, address, self)  # type: ignore[arg-type]
            socket.socket.shutdown(client, socket.SHUT_WR)
        self._clients.pop(client, None)

    def close(self) -> None:
        self._closed = True
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)  # ends the wait in accept
        self._thread.join(1)
        self._socket.close()
