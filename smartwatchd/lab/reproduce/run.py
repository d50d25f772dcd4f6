"""Repeat the experiments over splits, and lay the means beside the paper's figures."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from smartwatchd.lab.evaluate.tables import Table
from smartwatchd.lab.progress import Progress
from smartwatchd.lab.reproduce.drives import Outcome
from smartwatchd.lab.reproduce.experiments import (
    SWEEP_THRESHOLDS,
    SWEEP_WINDOWS,
    Split,
    real_split,
    synthetic_split,
)
from smartwatchd.lab.reproduce.two_step import PAPERS_CATCH
from smartwatchd.lab.reproduce.ucsd import read_ucsd

Key = TypeVar("Key")

# What Wang 2014 prints or quotes.
_PAPER = {
    "two-step, c1 = 0.01, c2 = 0.99": f"{PAPERS_CATCH:.2%} at 0%",
    "rank-sum test": "52.8% at 0.7%",
    "SVM": "50.6% at 0%",
}
_PAPER_SYNTHETIC = {
    "two-step, window 50": "84% at low false alarms",
    "SVM": "nearly none",
    "hidden Markov model, window 10": "nearly none",
}
_PAPER_A_DAY_AHEAD = "46.05%"
_NOTICE_HOURS = (0, 2, 10, 24, 48, 100)


def reproduce(path: Path, splits: int, progress: Progress) -> tuple[str, list[Table]]:
    """A line on the data and the method, and the tables."""
    drives, real, synthetic = read_ucsd(path), [], []
    with progress.task("Splits", splits) as done:
        for seed in range(splits):
            real.append(real_split(drives, seed))
            synthetic.append(synthetic_split(seed))
            done()
    extent = (
        f"{len(drives.failed)} drives, {drives.failed.sum()} failed, {len(drives.series):,} "
        f"samples. Means over {splits} 60/40 splits, on the test side; thresholds are set on the "
        "training side. False alarms are per healthy drive."
    )
    simulated = _results("Simulated Weibull series", _gather(synthetic), _PAPER_SYNTHETIC)
    return extent, [*real_tables(real), simulated]


def real_tables(splits: Sequence[Split]) -> list[Table]:
    weightings = _gather([split.weightings for split in splits])
    rivals = _gather([split.rivals for split in splits])
    variants = _gather([split.variants for split in splits])
    sweep = _gather([split.sweep for split in splits])
    return [
        _results("The two-step method as published, and its rivals", weightings | rivals, _PAPER),
        _results("Variations on the two-step method, at the strictest weighting", variants, {}),
        _notice(weightings),
        _sweep("caught", sweep, lambda runs: f"{np.mean([o.caught for o in runs]):.1%}"),
        _sweep("false alarms", sweep, _false_alarms),
        _sweep("mean alarm distance in hours", sweep, _distance),
    ]


def _gather(splits: Sequence[Mapping[Key, Outcome]]) -> dict[Key, list[Outcome]]:
    return {key: [split[key] for split in splits] for key in splits[0]}


def _false_alarms(runs: Sequence[Outcome]) -> str:
    return f"{np.mean([outcome.false_alarms for outcome in runs]):.1%}"


def _distance(runs: Sequence[Outcome]) -> str:
    notice = np.concatenate([outcome.notice for outcome in runs])
    return "-" if np.isnan(notice).all() else f"{np.nanmean(notice):.0f}"


def _results(title: str, methods: dict[str, list[Outcome]], paper: dict[str, str]) -> Table:
    rows = []
    for name, runs in methods.items():
        caught = [outcome.caught for outcome in runs]
        clean = [outcome.caught for outcome in runs if not outcome.false_alarms]
        without = f"{len(clean)}, best {max(clean):.1%}" if clean else "0"
        ours = (f"{np.mean(caught):.1%}", f"{100 * np.std(caught):.1f}", _false_alarms(runs))
        rows.append((name, *ours, without, _distance(runs), paper.get(name, "")))
    headers = ("method", ">caught", ">sd", ">false alarms", ">splits with none", ">notice, h")
    return Table(title, (*headers, "paper" if paper else ""), rows)


def _notice(methods: dict[str, list[Outcome]]) -> Table:
    rows = [
        (name, *(f"{np.mean([o.caught_by(hours) for o in runs]):.1%}" for hours in _NOTICE_HOURS))
        for name, runs in methods.items()
    ]
    paper = (_PAPER_A_DAY_AHEAD if hours == 24 else "" for hours in _NOTICE_HOURS)
    rows.append(("paper, at 0%", *paper))
    headers = ("method", *(f">{hours} h" for hours in _NOTICE_HOURS))
    return Table("Alarm distance: failed drives warned at least this long ahead", headers, rows)


def _sweep(
    what: str, sweep: dict[tuple[int, int], list[Outcome]], cell: Callable[[list[Outcome]], str]
) -> Table:
    rows = [(str(w), *(cell(sweep[w, h]) for h in SWEEP_THRESHOLDS)) for w in SWEEP_WINDOWS]
    headers = ("window", *(f">h = {limit}" for limit in SWEEP_THRESHOLDS))
    return Table(f"Window and threshold sweep: {what}", headers, rows)
