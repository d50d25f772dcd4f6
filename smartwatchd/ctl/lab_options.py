"""What the commands on recorded data share: DATA, progress, and a word on missing extras."""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.files import replacing
from smartwatchd.lab.progress import Progress

Command = Callable[..., Any]

FILE = click.Path(dir_okay=False, path_type=Path)
_EXTRAS = {
    "lab": ("duckdb", "hmmlearn", "matplotlib", "pyarrow", "scipy", "sklearn", "xgboost"),
    "cluster": ("dask", "distributed"),
    "rnn": ("jax", "optax"),
}
_QUIET_SECONDS = 2.0


def missing_extra(error: ModuleNotFoundError) -> str | None:
    """What to install, if the module belongs to an extra."""
    module = (error.name or "").partition(".")[0]
    extra = next((extra for extra, modules in _EXTRAS.items() if module in modules), None)
    return extra and (
        f"this command needs the {extra} extra ({module} is not installed): "
        f"run `pip install '.[{extra}]'` in a checkout, or install smartwatchd[{extra}] "
        "from the same wheel or git URL as before"
    )


class StderrProgress(Progress):
    """Quick work says nothing. On a terminal the line is redrawn; in a log it is repeated."""

    def note(self, message: str) -> None:
        print(f"note: {message}", file=sys.stderr)

    @contextmanager
    def task(self, title: str, steps: int) -> Iterator[Callable[[], None]]:
        terminal, count, shown = sys.stderr.isatty(), 0, time.monotonic()

        def done(advance: int = 1) -> None:
            nonlocal count, shown
            count += advance
            if terminal:
                print(f"\r\x1b[K{title}: {count} of {steps}", end="", file=sys.stderr, flush=True)
            elif time.monotonic() - shown > _QUIET_SECONDS:
                shown = time.monotonic()
                print(f"{title}: {count} of {steps}", file=sys.stderr)

        done(0)
        try:
            yield done
        finally:
            if terminal:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def takes_data(*, required: bool = True, cluster: bool = False) -> Callable[[Command], Command]:
    """Add DATA and its options to a command, which gets them as one argument, `data`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_data(paths: tuple[str, ...], date_order: str | None, **options: Any) -> Any:
            from smartwatchd.lab.data.dataset import Data

            where = options.pop("cluster", None), options.pop("batch_rows", None)
            data = Data(paths, date_order, StderrProgress(), *where)
            return command(data=data, **options)

        metavar = "DATA..." if required else "[DATA]..."
        click.argument("paths", metavar=metavar, nargs=-1, required=required)(with_data)
        order = click.Choice(["dmy", "mdy"])
        click.option("--date-order", type=order, help="How to read 01/02/2024.")(with_data)
        if cluster:
            click.option("--cluster", metavar="ADDRESS", help="A Dask scheduler.")(with_data)
            rows = click.IntRange(min=1)
            click.option("--batch-rows", type=rows, help="Rows in one batch of drives.")(with_data)
        return with_data

    return decorate


def check_output(path: Path | None) -> None:
    """Before long work, not after it."""
    if path and not path.parent.is_dir():
        raise SmartwatchError(f"{path}: there is no folder {path.parent}")


def write_file(path: Path, content: str) -> None:
    with replacing(path) as partial:
        partial.write_text(content, encoding="utf-8")
