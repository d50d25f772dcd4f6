"""The papers' studies as commands. The lab is imported only when one of them runs."""

from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

import click

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.ctl.display import print_table
from smartwatchd.ctl.lab_options import FILE, StderrProgress, check_output, takes_data, write_file

if TYPE_CHECKING:
    from smartwatchd.lab.data.dataset import Data
    from smartwatchd.lab.evaluate.tables import Table

_USUAL_UCSD = Path("../shared/data/ucsd")
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def _print_tables(tables: Iterable["Table"]) -> None:
    for table in tables:
        print(f"\n{table.title}")
        print_table(table.headers, table.rows)


@click.command("train-network")
@takes_data()
@click.option("--out", type=FILE, required=True, help="The network file to write.")
@click.option("--plain", is_flag=True, help="Feed back neither the last output nor the migration.")
@click.option("--description", help="Where the data is from; kept in the network file.")
def train_network(data: "Data", out: Path, plain: bool, description: str | None) -> None:
    """Train the recurrent network behind the health levels."""
    from smartwatchd.lab.fit.network import STEPS, Lives, describe, fit_network

    check_output(out)
    with data.open() as dataset:
        dataset.require_labels()
        lives = Lives.of(dataset.batches())
    with data.progress.task("Training", STEPS) as done:
        network = fit_network(lives, modified=not plain, done=done)
    source = description or ", ".join(PurePath(path).name for path in data.paths[:5])
    about = describe(lives, source, not plain)
    write_file(out, network.to_json(about))
    print(f"wrote {out}: the {about['form']} network, from {about['failures']:,} failures")


@click.command()
@click.argument("ucsd", metavar="[UCSD]", type=click.Path(path_type=Path), required=False)
@click.option("--splits", type=click.IntRange(1, 100), default=10, show_default=True)
def reproduce(ucsd: Path | None, splits: int) -> None:
    """Rerun the two-step paper's experiments. UCSD is its data file, or that file's folder."""
    from smartwatchd.lab.reproduce import run

    if ucsd is None and not _USUAL_UCSD.exists():
        raise SmartwatchError(
            f"there is no {_USUAL_UCSD}: name the UCSD data of Murray, Hughes and Kreutz-Delgado "
            "(harddrive1.arff, or a CSV copy of it); docs/research/reproduce.md gives its source"
        )
    extent, tables = run.reproduce(ucsd or _USUAL_UCSD, splits, StderrProgress())
    print(extent)
    _print_tables(tables)


@click.command()
@takes_data()
@click.option("--plot", type=FILE, help="Also draw the result: a .png, .svg or .pdf file.")
@click.option("--trials/--no-trials", default=True, help="The practical trials take most time.")
@click.option("--seed", type=int, default=0, help="Another number splits the drives anew.")
def compare(data: "Data", plot: Path | None, trials: bool, seed: int) -> None:
    """Hold a contest of ten models, our detectors and the log-sum rule, on equal terms."""
    from smartwatchd.lab.contest import report, run

    check_output(plot)
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise SmartwatchError(f"{plot}: the name must end in one of {', '.join(_PLOT_SUFFIXES)}")
    standings = run.compare(data, run.Rules(seed, trials))
    print("\n".join([report.LEGEND, *standings.notes]))
    _print_tables(report.tables(standings))
    print(f"\n{report.conclusion(standings)}")
    if plot:
        report.save_plot(standings, plot)


COMMANDS = (train_network, reproduce, compare)
