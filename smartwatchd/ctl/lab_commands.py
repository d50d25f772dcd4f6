"""`replay`, `train` and `evaluate`. The lab is imported only when one of them runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smartwatchd.ctl.display import print_json
from smartwatchd.ctl.lab_display import print_evaluation, print_training
from smartwatchd.ctl.lab_options import FILE, check_output, takes_data, write_file
from smartwatchd.detect.model import POLICIES, load_model
from smartwatchd.detect.recurrent import Network, load_network

if TYPE_CHECKING:
    from smartwatchd.lab.data.dataset import Data

_model = click.option("--model", type=FILE, help="Default: the shipped model.")
_policy = click.option("--policy", type=click.Choice(POLICIES), default="balanced")
_with = click.option("--with", "extra", type=click.Choice(["rnn"]), help="Add the health levels.")
_network = click.option("--network", type=FILE, help="Weights to use for --with rnn.")


def _network_for(extra: str | None, path: Path | None) -> Network | None:
    return load_network(path) if extra or path else None


@click.command()
@takes_data(cluster=True)
@click.option("--out", type=FILE, required=True, help="A .csv or .parquet file.")
@_model
@_policy
@_with
@_network
def replay(
    data: "Data",
    out: Path,
    model: Path | None,
    policy: str,
    extra: str | None,
    network: Path | None,
) -> None:
    """Write what the daemon would have said of recorded drives each day."""
    from smartwatchd.lab import replay as lab

    replayer = lab.Replayer(load_model(model), policy, _network_for(extra, network))
    print(f"wrote {lab.replay(data, replayer, out):,} drive-days to {out}")


@click.command()
@takes_data()
@click.option("--out", type=FILE, required=True, help="The model file to write.")
@click.option(
    "--false-alarms",
    "budget",
    type=click.FloatRange(0.05, 40),
    help="Budget for warning or worse, per 100 drive-years. Default: 2.1.",
)
@click.option("--two-step", "two_step_form", type=click.Choice(["counters", "literal"]))
@click.option("--rank-sum", "rank_sum_form", type=click.Choice(["multivariate", "or"]))
@click.option("--description", help="Where the data is from; kept in the model file.")
def train(data: "Data", out: Path, description: str | None, **recipe: Any) -> None:
    """Fit a model to recorded drives, and measure it by cross-validation."""
    from smartwatchd.lab.evaluate.run import train_and_measure
    from smartwatchd.lab.fit.train import Recipe

    check_output(out)
    given = {name: value for name, value in recipe.items() if value is not None}
    model = train_and_measure(data, Recipe(**given), description)
    write_file(out, model.to_json())
    print_training(model, out)


@click.command()
@takes_data(cluster=True)
@_model
@_policy
@_with
@_network
@click.option(
    "--folds",
    type=click.IntRange(2, 20),
    help="Refit this many times, and judge each drive by a model that never saw it.",
)
@click.option("--report", type=FILE, help="Also write a self-contained HTML page.")
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
def evaluate(
    data: "Data", model: Path | None, policy: str, report: Path | None, **options: Any
) -> None:
    """Measure caught failures and false alarms, beside other tools' rules."""
    from smartwatchd.lab.evaluate.run import evaluation
    from smartwatchd.lab.replay import Replayer

    if model and options["folds"]:
        raise click.UsageError("--folds fits models of its own, so it cannot take --model")
    check_output(report)
    replayer = Replayer(
        load_model(model), policy, _network_for(options["extra"], options["network"])
    )
    tally, summary = evaluation(data, replayer, options["folds"])
    if report:
        from smartwatchd.lab.evaluate.page import evaluation_page

        write_file(report, evaluation_page(tally, summary))
    print_json(summary) if options["as_json"] else print_evaluation(summary)


COMMANDS = (replay, train, evaluate)
