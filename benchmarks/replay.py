"""The speed and memory of `replay`, and the time to train. Give it the Backblaze folder."""

import sys
import tempfile
from pathlib import Path

from benchmarks.budget import Budgets, run_measured
from tests.support.commands import BIN


def duckdb(sql: str) -> float:
    """In a process of its own, as `replay` is."""
    return run_measured(sys.executable, "-c", "import duckdb, sys; duckdb.sql(sys.argv[1])", sql)[0]


def main(folder: Path, scratch: Path) -> int:
    budgets, ctl = Budgets(), BIN / "smartwatchctl"
    source, large, out = (
        folder / "st4000dm000-2018.parquet",
        scratch / "x10.parquet",
        scratch / "o.parquet",
    )
    sort = min(
        duckdb(f"copy (from '{source}' order by serial_number, date) to '{out}'") for _ in range(3)
    )
    once = min(run_measured(ctl, "replay", source, "--out", out)[0] for _ in range(3))
    budgets.check(f"replay, {once:.1f} s over DuckDB's sort and copy, {sort:.1f} s", once / sort, 3)

    renamed = "* exclude (range) replace (serial_number || range as serial_number)"
    duckdb(f"copy (select {renamed} from '{source}', range(10)) to '{large}'")
    seconds, memory = run_measured(ctl, "replay", large, "--out", out)
    budgets.check("ten times the drives: memory", memory / 1000, 2, " GB")
    budgets.check(
        f"ten times the drives: time ({seconds:.0f} s) over ten runs", seconds / once / 10, 1.25
    )

    seconds, _ = run_measured(
        ctl, "train", source, folder / "fleet-2013.parquet", "--out", scratch / "m"
    )
    budgets.check("training, with its cross-validation", seconds, 300, " s")
    return budgets.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as made:
        sys.exit(main(Path(sys.argv[1]), Path(made)))
