"""Where a fleet command gets its drives: recorded DATA, or `--prometheus URL`."""

import functools
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smartwatchd.common.text import decode
from smartwatchd.ctl.lab_options import FILE, Command, takes_data

if TYPE_CHECKING:
    from smartwatchd.fleet.source import Fleet
    from smartwatchd.lab.data.dataset import Data

_TOKEN_VARIABLE = "SMARTWATCH_PROMETHEUS_TOKEN"
_FOR_PROMETHEUS = ("token_file", "ca_file", "days")


def takes_fleet(
    *, days: int, layout: bool = False, cluster: bool = False, conditions: bool = False
) -> Callable[[Command], Command]:
    """The command gets `source`, a context manager for the fleet: nothing is read until then."""
    options = [
        click.option("--prometheus", metavar="URL", help="Read this server's metrics, not DATA."),
        click.option("--token-file", type=FILE, help=f"A bearer token; or set {_TOKEN_VARIABLE}."),
        click.option("--ca-file", type=FILE, help="PEM certificates to trust for https."),
        click.option(
            "--days", type=click.IntRange(1, 3660), help=f"How far back to query. Default: {days}."
        ),
    ]
    if layout:
        columns = "serial_number, host, array, bay, capacity_bytes"
        options.append(click.option("--layout", type=FILE, help=f"For DATA: CSV of {columns}."))

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_fleet(data: "Data", prometheus: str | None, **rest: Any) -> Any:
            server = {name: rest.pop(name) for name in _FOR_PROMETHEUS}
            layout_file = rest.pop("layout", None)
            if bool(data.paths) == (prometheus is not None):
                raise click.UsageError("give either DATA or --prometheus URL")
            if prometheus is None:
                if any(server.values()):
                    raise click.UsageError("--token-file, --ca-file and --days need --prometheus")
                return command(source=_recorded(data, layout_file), **rest)
            if layout_file:
                raise click.UsageError("--layout is for DATA: the metrics say where drives are")
            server["days"] = server["days"] or days
            return command(source=_scraped(data, prometheus, conditions, **server), **rest)

        for option in reversed(options):
            option(with_fleet)
        return takes_data(required=False, cluster=cluster)(with_fleet)

    return decorate


@contextmanager
def _recorded(data: "Data", layout: Path | None) -> Iterator["Fleet"]:
    from smartwatchd.fleet.places import read_layout
    from smartwatchd.fleet.source import Fleet

    name = ", ".join(Path(path).name for path in data.paths[:3])
    if len(data.paths) > 3:
        name += ", ..."
    yield Fleet(data, name, read_layout(layout) if layout else {})


@contextmanager
def _scraped(
    data: "Data",
    url: str,
    conditions: bool,
    token_file: Path | None,
    ca_file: Path | None,
    days: int,
) -> Iterator["Fleet"]:
    from smartwatchd.fleet.prometheus.client import Prometheus
    from smartwatchd.fleet.prometheus.fleet import scraped_fleet

    stated = os.environ.get(_TOKEN_VARIABLE) or None
    token = decode(token_file.read_bytes()).strip() if token_file else stated
    server = Prometheus(url, token, ca_file, data.progress.note)
    with scraped_fleet(server, days, data, conditions=conditions) as fleet:
        yield fleet
