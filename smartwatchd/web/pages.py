"""Render the views as HTML. Every link is relative, so the pages work under any sub-path."""

import gc
import socket
from importlib import resources
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2

from smartwatchd import __version__
from smartwatchd.common.dates import span, when
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.status import worded
from smartwatchd.view import glance
from smartwatchd.view.drive import DriveView
from smartwatchd.view.host import HostView, array_condition, array_sentence
from smartwatchd.view.summary import groups, summary
from smartwatchd.view.trends import Trend
from smartwatchd.web import charts
from smartwatchd.web.server import Response, refusal
from smartwatchd.web.sparks import Sparks
from smartwatchd.web.views import Views

_STATIC_TYPES = {
    "page.css": "text/css; charset=utf-8",
    "page.js": "text/javascript; charset=utf-8",
    "icon.svg": "image/svg+xml",
}
_REFRESH_SECONDS = (3, 30)  # the least and the most
_SHORTEST_AXIS = 600
_FEW_DAYS = 3


class Span(NamedTuple):
    title: str
    seconds: float


_SPANS = {
    "day": Span("Day", DAY),
    "month": Span("Month", 30 * DAY),
    "life": Span("Whole life", float("inf")),
}


class Pages:
    def __init__(self, views: Views) -> None:
        self._views, self._sparks = views, Sparks()
        self._templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
        )
        self._templates.globals |= {"glance": glance, "charts": charts, "version": __version__}
        self._templates.filters |= {
            "when": when,
            "span": span,
            "worded": worded,
            "array_condition": array_condition,
            "array_sentence": array_sentence,
            "segment": lambda text: quote(text, safe=""),
            "sentence": lambda text: text[:1].upper() + text[1:],
        }
        for name in self._templates.list_templates():
            self._templates.get_template(name)
            gc.collect()  # its syntax tree, so that the next one takes the same room

    def front(self, root: str) -> Response:
        host = self._views.host()
        sparks = self._sparks.of(host.drives, self._views.config.state_dir)
        holders = {glance.bay(drive).holder for drive in host.drives} - {""}
        parts = {"groups": groups(host), "sparks": sparks, "several_holders": len(holders) > 1}
        return self._render("front.html", host, root, **parts)

    def drive(self, host: HostView, view: DriveView, span_name: str) -> Response:
        if span_name not in _SPANS:
            span_name = "month" if len(view.daily.times) >= _FEW_DAYS else "day"
        drive = view.drive
        trends, start, end = _trends(view, _SPANS[span_name].seconds)
        moving = [trend for trend in trends if not trend.stayed_at_zero]
        drawn = [(charts.chart(trend, start, end), view.latest(trend)) for trend in moving]
        zeros = [trend.title for trend in trends if trend.stayed_at_zero]
        parts = {"view": view, "drive": drive, "drawn": drawn, "zeros": zeros}
        return self._render("drive.html", host, "../", spans=_SPANS, span=span_name, **parts)

    def no_such_drive(self, host: HostView) -> Response:
        return self._render("no_drive.html", host, "../")._replace(status=404)

    def static(self, name: str) -> Response:
        if name not in _STATIC_TYPES:
            return refusal(404, "There is nothing here.")
        data = resources.files(__package__).joinpath("static", name).read_bytes()
        return Response(data, _STATIC_TYPES[name])

    def _render(self, template: str, host: HostView, root: str, **parts: Any) -> Response:
        config, (least, most) = self._views.config, _REFRESH_SECONDS
        text = self._templates.get_template(template).render(
            host=host,
            hostname="demo" if host.simulated else socket.gethostname(),
            summary=summary(host),
            label=glance.Labels((*host.drives, *host.gone)),
            root=root,
            home=f"{root}drives/" if config.metrics.path == "/" else root,
            refresh=round(min(max(config.poll_interval, least), most)),
            **parts,
        )
        return Response(text.encode(errors="replace"), "text/html; charset=utf-8")


def _trends(view: DriveView, seconds: float) -> tuple[list[Trend], float, float]:
    """With the start and end of their axis. That of a drive out of sight ends when it went."""
    drive, last_read = view.drive, view.drive.drive_state.sight.last_read
    end = last_read if last_read and glance.is_out_of_sight(drive) else drive.now
    by_poll = view.recent.times and (seconds <= DAY or len(view.daily.times) < _FEW_DAYS)
    trends = (view.recent if by_poll else view.daily).trends(end - seconds)
    end = max([end, *(trend.times[-1] for trend in trends)])
    start = min([end - _SHORTEST_AXIS, *(trend.times[0] for trend in trends)])
    return trends, start, end
