"""The fleet that a Prometheus server has scraped."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.levels import Level
from smartwatchd.fleet.places import Place
from smartwatchd.fleet.prometheus.client import Prometheus
from smartwatchd.fleet.prometheus.history import History, Key
from smartwatchd.fleet.prometheus.queries import DAY, Queries
from smartwatchd.fleet.source import Fleet
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.data.output import write_tables

_INFO = "smartwatch_drive_info"


@contextmanager
def scraped_fleet(
    server: Prometheus, days: int, options: Data, *, conditions: bool = False
) -> Iterator[Fleet]:
    """The last `days` become a scratch recording, so both sources share all that follows."""
    now = server.now()
    queries = Queries(server, server.hosts(_INFO, now - days * DAY, now), now)
    with tempfile.TemporaryDirectory(prefix="smartwatch-") as folder:
        path = Path(folder) / "prometheus.parquet"
        with options.progress.task("Querying Prometheus", 1):
            history = History(queries, days)
            rows = write_tables(path, [history.table(conditions=conditions)])
            places = _places(queries, history.names)
            # Hosts with an older daemon have only the level that honours acks.
            levels = _values(queries, "level", history.names)
            levels |= _values(queries, "underlying_level", history.names)
            degraded = _degraded_arrays(queries)
        if not rows:
            raise SmartwatchError(
                f"{server.url} has no readable drive from the last {days} days: does it scrape "
                f"smartwatchd, and keep {_INFO} and smartwatch_drive_state?"
            )
        known = {name: Level(int(level)) for name, level in levels.items()}
        yield Fleet(replace(options, paths=[str(path)]), server.url, places, known, degraded)


def _now(metric: str) -> str:
    """A host still lists a drive that was taken out of it."""
    gone = 'smartwatch_drive_state{HOSTS, state="missing"} == 1'
    return f"smartwatch_drive_{metric}{{HOSTS}} unless on (instance, drive) {gone}"


def _degraded_arrays(queries: Queries) -> frozenset[tuple[str, str]]:
    lost = 'smartwatch_drive_state{HOSTS, state=~"missing|unreadable"} == 1'
    members = queries.daily(
        f"smartwatch_drive_array_info{{HOSTS}} and on (instance, drive) {lost}", 1
    )
    stated = queries.daily("smartwatch_array_missing_members{HOSTS} > 0", 1)
    return frozenset((a.drive[0], a.labels.get("array", "")) for a in (*members, *stated))


def _values(queries: Queries, metric: str, names: Mapping[Key, str]) -> dict[str, float]:
    answers = queries.daily(_now(metric), 1)
    return {names[a.drive]: float(a.values[0]) for a in answers if a.drive in names}


def _places(queries: Queries, names: Mapping[Key, str]) -> dict[str, Place]:
    arrays = defaultdict(set)
    for answer in queries.daily(_now("array_info"), 1):
        arrays[answer.drive].add(answer.labels.get("array", ""))
    sizes = _values(queries, "capacity_bytes", names)
    return {
        name: Place(
            host=answer.drive[0],
            bay=answer.labels.get("bay", ""),
            arrays=tuple(sorted(arrays[answer.drive])),
            capacity=int(sizes.get(name, 0)) or None,
            kind=answer.labels.get("kind", ""),
            protocol=answer.labels.get("protocol", ""),
            device=answer.labels.get("device", ""),
            name=answer.labels.get("name", ""),
        )
        for answer in queries.daily(_now("info"), 1)
        if (name := names.get(answer.drive))
    }
