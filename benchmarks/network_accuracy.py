"""The network's accuracy on left-out drives, through `smartwatchctl replay`.

    python -m benchmarks.network_accuracy DATA.parquet... --out FOLDER [--plain]

Each fifth of the drives is replayed with a network that was trained on the other four. FOLDER
gets one verdict file for each data file, for any outside scorer.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa

from smartwatchd.ctl.display import percent, print_table
from smartwatchd.detect.model import shipped_model
from smartwatchd.detect.recurrent import HEALTHY, Network
from smartwatchd.lab.data.batch import Batch, folds_of
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.evaluate import tables
from smartwatchd.lab.evaluate.figures import summarise
from smartwatchd.lab.evaluate.run import FOLDS
from smartwatchd.lab.evaluate.tally import join_tallies, tally
from smartwatchd.lab.fit.network import Lives, fit_network
from smartwatchd.lab.replay import Replayer


def replay_left_out(data: Path, networks: list[Network], out: Path) -> None:
    db = duckdb.connect()
    db.execute("set enable_progress_bar = false")
    rows = db.read_parquet(str(data))
    serials = rows.select("serial_number").distinct().fetchnumpy()["serial_number"]
    with tempfile.TemporaryDirectory() as folder:
        part, weights = Path(folder, "part.parquet"), Path(folder, "network.json")
        for fold, network in enumerate(networks):
            chosen = pa.table({"serial_number": serials[folds_of(serials, FOLDS) == fold]})
            rows.join(db.from_arrow(chosen), "serial_number").write_parquet(str(part))
            weights.write_text(network.to_json({}))
            command = [Path(sys.executable).with_name("smartwatchctl"), "replay", part]
            command += ["--with", "rnn", "--network", weights]
            said = Path(folder, f"said-{fold}.parquet")
            subprocess.run([*command, "--out", said], check=True, stdout=subprocess.DEVNULL)
        db.read_parquet(f"{folder}/said-*.parquet").write_parquet(str(out))


def print_figures(parts: list[Batch], networks: list[Network]) -> None:
    """Only the network's rows: the shipped model beside it may have seen these drives."""
    replayers = [Replayer(shipped_model(), network=network) for network in networks]
    summary = summarise(join_tallies(list(map(tally, replayers, parts))))
    print(tables.extent(summary))
    for table in tables.all_tables(summary)[:3]:
        wanted = ("health levels", "rnn_score", "log-sum")
        print_table(table.headers, [row for row in table.rows if row[0].startswith(wanted)])


def print_levels(parts: list[Batch], networks: list[Network]) -> None:
    """What followed the days at each level."""
    levels, left = [], []
    for part, network in zip(parts, networks, strict=True):
        known = part.healthy | (part.days_left >= 1)
        levels.append(network.run(part.series).level[known])
        left.append(part.days_left[known])
    level, days_left = np.concatenate(levels), np.concatenate(left)
    rows = []
    for number in range(1, HEALTHY + 1):
        days = days_left[level == number]
        shares = [percent((days <= within).mean() if len(days) else None) for within in (3, 7, 30)]
        rows.append((str(number), f"{len(days):,}", *shares))
    print_table(("level", ">drive-days", ">failed in 3 days", ">in 7", ">in 30"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--plain", action="store_true")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    batch = Data([str(path) for path in options.data]).load(labelled=True)
    lives = Lives.of([batch])
    networks = [
        fit_network(lives.only(lives.batch.folds(FOLDS) != fold), modified=not options.plain)
        for fold in range(FOLDS)
    ]
    parts = [batch.only(batch.folds(FOLDS) == fold) for fold in range(FOLDS)]
    print_figures(parts, networks)
    print_levels(parts, networks)
    for path in options.data:
        replay_left_out(path, networks, options.out / path.name)


if __name__ == "__main__":
    main()
