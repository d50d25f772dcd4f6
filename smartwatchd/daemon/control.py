"""Answer `smartwatchctl` on the Unix socket."""

import contextlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path

from smartwatchd.common.control_socket import RUNTIME_FOLDER, SOCKET_NAME, listen_in
from smartwatchd.web.server import Request, Response, Server, refusal
from smartwatchd.web.site import JSON_TYPE


class Control:
    """`routes` are by method and path, and give JSON."""

    def __init__(self, state_dir: Path, routes: Mapping[str, Callable[[], bytes]]) -> None:
        under_systemd = os.environ.get("RUNTIME_DIRECTORY") == str(RUNTIME_FOLDER)
        self._path = (RUNTIME_FOLDER if under_systemd else state_dir) / SOCKET_NAME
        self._routes = routes
        self._server: Server | None = None

    def renew(self) -> None:
        """Make the socket if it is not there. In a folder that is read-only, we go without."""
        with contextlib.suppress(OSError):
            if not (self._server and self._path.is_socket()):
                self.close()
                self._server = Server(listen_in(self._path.parent), self._answer)

    def _answer(self, request: Request) -> Response:
        route = self._routes.get(f"{request.method} {request.path}")
        return Response(route(), JSON_TYPE) if route else refusal(404, "There is nothing here.")

    def close(self) -> None:
        if self._server:
            self._server.close()
            self._server = None
            with contextlib.suppress(OSError):
                self._path.unlink()
