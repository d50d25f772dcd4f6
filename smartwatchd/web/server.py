"""A small read-only HTTP server. It hands out what is ready, and does no work of its own."""

import contextlib
import errno
import socket
import socketserver
import ssl
import threading
from collections.abc import Callable, Mapping
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, NamedTuple

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.files import replacing
from smartwatchd.common.network import split_address

METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_MOST_CONNECTIONS = 64


class Route(NamedTuple):
    content_type: str
    body: Callable[[], bytes]


def tls_context(certificate: Path, key: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise SmartwatchError(f"cannot load the TLS files {certificate}, {key}: {error}") from error
    return context


class _Handler(BaseHTTPRequestHandler):
    server: "WebServer"
    timeout = 10
    server_version, sys_version = "smartwatchd", ""

    def do_GET(self) -> None:
        route = self.server.routes.get(self.path.partition("?")[0])
        if route is None:
            self.send_error(404, explain=f"Try {' or '.join(self.server.routes)}")
            return
        body = route.body()
        self.send_response(200)
        self.send_header("Content-Type", route.content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    do_HEAD = do_GET  # noqa: N815

    def log_message(self, *_: Any, **__: Any) -> None:
        """Scrapes are not news."""


class WebServer(socketserver.ThreadingTCPServer):
    """A thread per client. When too many are open the oldest is dropped, so none can hog it."""

    daemon_threads = allow_reuse_address = True
    request_queue_size = 128

    def __init__(
        self, listen: str, routes: Mapping[str, Route], tls: ssl.SSLContext | None
    ) -> None:
        self.listen, self.routes, self.tls = listen, routes, tls
        self._clients: dict[socket.socket, None] = {}
        host, port = split_address(listen)
        if ":" in host or (not host and socket.has_dualstack_ipv6()):
            self.address_family = socket.AF_INET6
        try:
            super().__init__((host, port), _Handler)
        except (OSError, UnicodeError) as error:
            taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
            hint = ". smartctl_exporter also uses port 9633: stop it, or change metrics.listen"
            raise SmartwatchError(f"cannot listen on {listen}: {error}{hint * taken}") from error
        threading.Thread(target=self.serve_forever, name="http", daemon=True).start()

    def get_request(self) -> tuple[socket.socket, Any]:
        client, address = super().get_request()
        if self.tls:  # the handshake happens at the first read, in the client's own thread
            client = self.tls.wrap_socket(client, server_side=True, do_handshake_on_connect=False)
        for oldest in list(self._clients)[: 1 - _MOST_CONNECTIONS]:
            with contextlib.suppress(OSError):
                socket.socket.shutdown(oldest, socket.SHUT_RDWR)
        self._clients[client] = None
        return client, address

    def close_request(self, request: Any) -> None:
        self._clients.pop(request, None)
        super().close_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that hangs up or speaks nonsense is its own problem."""

    def close(self) -> None:
        self.shutdown()
        self.server_close()


def write_textfile(path: Path, text: bytes) -> None:
    """Renamed into place, so that node_exporter never reads half of it."""
    with replacing(path) as partial:
        partial.write_bytes(text)
        partial.chmod(0o644)
