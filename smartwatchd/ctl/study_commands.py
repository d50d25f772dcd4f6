"""The papers' studies as commands. The lab is imported only when one of them runs."""

from pathlib import Path, PurePath
from typing import TYPE_CHECKING

import click

from smartwatchd.ctl.lab_options import FILE, check_output, takes_data, write_file

if TYPE_CHECKING:
    from smartwatchd.lab.data.dataset import Data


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


COMMANDS = (train_network,)
