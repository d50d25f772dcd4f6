"""The metrics page, kept as rendered text so that a scrape only has to join it."""

import sys
import threading
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.utils import floatToGoString

from smartwatchd.common.files import replacing
from smartwatchd.web.own_metrics import HELP, Point


@lru_cache(maxsize=256)
def _header(name: str) -> str:
    words = HELP.get(name, "As smartctl_exporter reports it.")
    return f"# HELP {name} {words}\n# TYPE {name} gauge\n"


def escaped(value: str) -> str:
    if '"' in value or "\\" in value or "\n" in value:
        return value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
    return value


def label_text(labels: Mapping[str, str]) -> str:
    return _label_text(*labels.items())


@lru_cache(maxsize=64)  # a drive's series come together, and many have the same labels
def _label_text(*labels: tuple[str, str]) -> str:
    pairs = [f'{name}="{escaped(value)}"' for name, value in sorted(labels)]
    return "{" + ",".join(pairs) + "}" if pairs else ""


@lru_cache(maxsize=256)
def number_text(value: float) -> str:
    return str(floatToGoString(value))  # type: ignore[no-untyped-call]


def render(points: Iterable[Point]) -> dict[str, str]:
    """Each family's lines. A repeated series would spoil the whole scrape, so the first wins.

    prometheus_client can only render a whole registry, which is too slow to do in a scrape.
    """
    families: dict[str, str] = {}
    seen: set[str] = set()
    for name, labels, value in points:
        if value is not None and (series := name + label_text(labels)) not in seen:
            seen.add(series)
            line = f"{series} {number_text(value)}\n"
            families[sys.intern(name)] = families.get(name, "") + line
    return families


class MetricsPage:
    """Parts are replaced one at a time, as each drive answers. Safe to read from any thread."""

    def __init__(self) -> None:
        self.edition = 0  # grows with each change
        self._parts: dict[str, dict[str, str]] = {}
        self._lock = threading.Lock()
        self._process = CollectorRegistry()
        ProcessCollector(registry=self._process)

    def put(self, part: str, points: Iterable[Point]) -> None:
        self.put_rendered(part, render(points))

    def put_rendered(self, part: str, rendered: dict[str, str]) -> None:
        with self._lock:
            if rendered != self._parts.get(part, {}):
                self.edition += 1
            if rendered:
                self._parts[part] = rendered
            else:
                self._parts.pop(part, None)

    def text(self) -> bytes:
        with self._lock:
            parts = [self._parts[key] for key in sorted(self._parts)]
        families: dict[str, list[str]] = {}
        for part in parts:
            for name, lines in part.items():
                families.setdefault(name, [_header(name)]).append(lines)
        return "".join([text for name in sorted(families) for text in families[name]]).encode()

    def page(self) -> bytes:
        """With the process's own families, which a node_exporter textfile must not repeat."""
        return self.text() + generate_latest(self._process)


def write_textfile(path: Path, text: bytes) -> None:
    """Renamed into place, so that node_exporter never reads half of it."""
    with replacing(path) as partial:
        partial.write_bytes(text)
        partial.chmod(0o644)
