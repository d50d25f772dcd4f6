"""The listener's routes. None changes anything, and none asks a drive."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING
from urllib.parse import parse_qs, unquote, urlsplit

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.memory import give_back_free_memory
from smartwatchd.common.plain import as_json_list, to_json
from smartwatchd.history.store import Store
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.view.drive import DriveView
from smartwatchd.view.host import HostView
from smartwatchd.view.stored import drive_view
from smartwatchd.web.hosts import is_our_name
from smartwatchd.web.server import Request, Response, refusal
from smartwatchd.web.views import Views

if TYPE_CHECKING:
    from smartwatchd.web.pages import Pages

JSON_TYPE = "application/json"
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_API, _DRIVES, _STATIC = "/api/v1/drives", "/drives", "/static"
_TURN_WAIT = 10.0
_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_SAFE_HEADERS = (
    ("Content-Security-Policy", _POLICY),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
)
_FOREIGN_NAME = "smartwatchd does not answer to this host name. Add it to web.hosts in the config."


class Site:
    def __init__(self, views: Views) -> None:
        self._views = views
        self._turn = threading.Lock()  # one page is made at a time, whatever is asked of us

    @cached_property
    def _pages(self) -> "Pages":
        """A host whose page nobody opens does not pay for Jinja2."""
        from smartwatchd.web.pages import Pages

        return Pages(self._views)

    def __call__(self, request: Request) -> Response:
        config = self._views.config
        if request.method not in ("GET", "HEAD"):
            return refusal(405, "Nothing can be changed here.", ("Allow", "GET, HEAD"))
        if request.path == config.metrics.path:
            return Response(self._views.page.page(), _METRICS_TYPE)
        response = self._beside_metrics(request)
        return response._replace(headers=(*response.headers, *_SAFE_HEADERS))

    def _beside_metrics(self, request: Request) -> Response:
        config = self._views.config
        if (route := self._route(request)) is None:
            page = " or /drives/" if config.web.enabled else ""
            return refusal(404, f"There is nothing here. Try {config.metrics.path}{page}")
        names = request.headers.get_all("Host", [])
        if len(names) != 1 or not is_our_name(names[0], config):
            return refusal(403, _FOREIGN_NAME)
        if not self._turn.acquire(timeout=_TURN_WAIT):
            return refusal(503, "Too busy; try again.", ("Retry-After", "5"))
        try:
            return route()
        finally:
            give_back_free_memory()
            self._turn.release()

    def _route(self, request: Request) -> Callable[[], Response] | None:
        web = self._views.config.web
        if request.path == "/status":
            return lambda: Response(self._views.live_status(), JSON_TYPE)
        if not web.enabled:
            return None
        prefix = urlsplit(web.url or "").path  # a proxy may pass its sub-path on
        if prefix and request.path == prefix:
            return partial(refusal, 308, "Moved.", ("Location", f"{prefix}/"))
        route = None
        if prefix and request.path.startswith(f"{prefix}/"):
            route = self._page_route(request.path.removeprefix(prefix), request.query)
        return route or self._page_route(request.path, request.query)

    def _page_route(self, path: str, query: str) -> Callable[[], Response] | None:
        folder, _, name = path.rpartition("/")
        if path in ("/", _DRIVES, f"{_DRIVES}/"):
            return lambda: self._pages.front(root="../" if folder else "./")
        if path in (_API, f"{_API}/"):
            return self._list
        if folder == _DRIVES:
            return partial(self._drive_page, unquote(name), parse_qs(query).get("span", [""])[0])
        if folder == _API:
            return partial(self._drive_json, unquote(name))
        return (lambda: self._pages.static(name)) if folder == _STATIC else None

    def _list(self) -> Response:
        host = self._views.host()
        return _json(replace(host, drives=self._with_sample_counts(host.drives)).to_json())

    def _with_sample_counts(self, drives: tuple[DriveStatus, ...]) -> tuple[DriveStatus, ...]:
        try:
            with Store(self._views.config.state_dir, writable=False) as store:
                return tuple(replace(d, samples=store.sample_count(d.id)) for d in drives)
        except SmartwatchError:
            return drives

    def _view(self, host: HostView, name: str) -> DriveView | None:
        drive = next((d for d in (*host.drives, *host.gone) if d.id == name), None)
        if drive is None:
            return None
        return drive_view(drive, self._views.config.state_dir, self._views.criteria)

    def _drive_page(self, name: str, span: str) -> Response:
        host = self._views.host()
        view = self._view(host, name)
        return self._pages.drive(host, view, span) if view else self._pages.no_such_drive(host)

    def _drive_json(self, name: str) -> Response:
        if view := self._view(self._views.host(), name):
            return _json(view.to_json(pack=as_json_list))
        return _json({"error": "no drive has this id"})._replace(status=404)


def _json(data: object) -> Response:
    """Safe even if something were to take it for a page."""
    return Response(to_json(data).replace(b"<", b"\\u003c"), JSON_TYPE)
