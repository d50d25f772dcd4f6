"""Keep the TCP listener as the config wants it."""

import logging
import ssl

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.network import split_address
from smartwatchd.config.settings import Config
from smartwatchd.web.access import Access
from smartwatchd.web.server import Request, Response, Server, tcp_socket
from smartwatchd.web.site import Site

log = logging.getLogger(__name__)


class Listener:
    def __init__(self, site: Site, access: Access) -> None:
        self.address: str | None = None
        self.access, self._site = access, site
        self._server: Server | None = None

    def configure(self, config: Config, access: Access) -> None:
        """If the new address cannot be had, the old listener stays."""
        old_address, old_access = self.address, self.access
        if config.metrics.listen == old_address:
            self.access = access
            return
        self.close()  # first, as the new address may differ only in its host
        try:
            self._open(config.metrics.listen, access)
        except SmartwatchError:
            self._open(old_address, old_access)
            raise
        self._say_where(config)

    def _open(self, address: str | None, access: Access) -> None:
        self.access = access
        if address:
            self._server = Server(tcp_socket(address), self._answer, self._tls)
        self.address = address

    def _answer(self, request: Request) -> Response:
        return self.access.guard(self._site, request)

    def _tls(self) -> ssl.SSLContext | None:
        return self.access.tls_for_next_client()

    def _say_where(self, config: Config) -> None:
        if not (self._server and self.address):
            return
        host = split_address(self.address)[0] or "localhost"
        base = f"{self.access.scheme}://{f'[{host}]' if ':' in host else host}:{self._server.port}"
        log.info("metrics are at %s%s", base, config.metrics.path)
        if config.web.enabled:
            log.info("the page is at %s/%s", base, "drives/" if config.metrics.path == "/" else "")

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._server = self.address = None
