"""Measure the ranking by our yardstick, and sweep the contamination setting."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.fleet.labels import CONTAMINATION, HORIZON_DAYS, NAMES, label_codes
from smartwatchd.fleet.ranking import Census, Ranked
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.dataset import Data, Dataset
from smartwatchd.lab.evaluate.figures import bootstrap
from smartwatchd.lab.evaluate.peers import LOG_SUM, log_sum
from smartwatchd.lab.outcomes import BUDGETS, Peaks, healthy_years, per_drive

SWEEP = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02)
HALVES = ("even", "odd")


def evaluation(data: Data, half: str | None = None) -> dict[str, Any]:
    """With `half`, only the drives whose serial has an even, or an odd, checksum."""
    with data.open() as dataset:
        dataset.require_labels()
        census = Census(partial(_chosen, dataset, half))
        parts = [_tally(ranked) for ranked in census.rank(data)]
    order = np.argsort(np.concatenate([part["serials"] for part in parts]), kind="stable")
    drives = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    alarms = {
        name: bootstrap(len(order), partial(_alarm_figures, drives, name))
        for name in (*NAMES, *map(str, SWEEP))
    }
    return {
        "drives": len(order),
        "failures": int(drives["failed"].sum()),
        "healthy_drive_years": round(float(drives["years"].sum()), 1),
        "notes": census.limits(),
        "rankings": {
            name: bootstrap(len(order), partial(_ranking_figures, drives, name))
            for name in ("forest_score", LOG_SUM)
        },
        "labels": {name: {"contamination": CONTAMINATION[name], **alarms[name]} for name in NAMES},
        "sweep": {str(setting): alarms[str(setting)] for setting in SWEEP},
    }


def _chosen(dataset: Dataset, half: str | None) -> Iterable[Batch]:
    empty = True
    for batch in dataset.batches():
        chosen = batch.hard_disk
        if half is not None:
            chosen = chosen & (batch.folds(2) == HALVES.index(half))
        if chosen.any():
            empty = False
            yield batch.only(chosen)
    if empty:
        raise SmartwatchError(f"{dataset.data.name}: no hard disks to measure")


def _tally(ranked: Ranked) -> dict[str, Any]:
    """Arrays with one entry per drive."""
    batch, codes = ranked.batch, label_codes(ranked.standing)
    tally = {"serials": batch.serials, "failed": batch.failed, "years": healthy_years(batch)}
    for name, score in {"forest_score": ranked.score, LOG_SUM: log_sum(batch.series)}.items():
        peaks = Peaks.of(batch, score)
        tally[name] = np.column_stack([peaks.in_time, peaks.healthy])
    flags = {name: codes == code for code, name in enumerate(NAMES)}
    flags |= {str(setting): ranked.standing <= setting for setting in SWEEP}
    soon, settled = _outcomes(batch)
    for name, flagged in flags.items():
        kinds = (batch.in_time, batch.healthy, settled, soon)
        tally[name] = np.column_stack([per_drive(batch, flagged & rows) for rows in kinds])
    return tally


def _outcomes(batch: Batch) -> tuple[Flags, Flags]:
    """Per row: the drive fails in the next seven days; it is known whether it does."""
    series = batch.series
    last_day = series.spread(np.maximum.reduceat(series.step, series.starts))
    seen_out = np.isnan(batch.days_left) & (series.step <= last_day - HORIZON_DAYS)
    ahead = batch.days_left >= 1
    return ahead & (batch.days_left <= HORIZON_DAYS), ahead | seen_out


def _ranking_figures(drives: dict[str, Any], name: str, chosen: Ints) -> dict[str, float]:
    in_time, healthy = drives[name][chosen].T
    peaks = Peaks(in_time, healthy, drives["failed"][chosen], drives["years"][chosen])
    return {f"caught_at_{budget:g}": peaks.caught_at(budget) for budget in BUDGETS}


def _alarm_figures(drives: dict[str, Any], name: str, chosen: Ints) -> dict[str, float]:
    in_time, healthy, settled, soon = drives[name][chosen].T
    return {
        "caught": share(in_time > 0, drives["failed"][chosen]),
        "false_alarms_per_100_drive_years": 100 * share(healthy > 0, drives["years"][chosen]),
        "risk_7d": share(soon, settled),
    }


def share(part: Floats | Flags, whole: Floats | Flags) -> float:
    return float(part.sum() / whole.sum()) if whole.any() else np.nan
