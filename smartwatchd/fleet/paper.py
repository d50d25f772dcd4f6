"""Rombach's own protocol and his Table 2. It cleans by the labels, so it flatters every method."""

import time
import timeit
from functools import partial
from typing import Any

import numpy as np
from sklearn.neighbors import LocalOutlierFactor
from sklearn.svm import OneClassSVM

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.series import Flags, Floats
from smartwatchd.fleet.evaluate import share
from smartwatchd.fleet.evidence import Evidence
from smartwatchd.fleet.forest import Group, Scorer, forest_scores, standings
from smartwatchd.fleet.labels import CONTAMINATION, FAILURE, HORIZON_DAYS, WARNING, smallest_group
from smartwatchd.fleet.ranking import Census
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.evaluate.figures import known
from smartwatchd.lab.outcomes import per_drive

_NEIGHBOURS = 20
_WIDE, _NARROW = CONTAMINATION[WARNING], CONTAMINATION[FAILURE]


def svm_scores(group: Group) -> Floats:
    """A row with a weight stands for its copies."""
    present = group.counts > 0
    gamma = 1 / (group.rows.shape[1] * (group.everyone().var() or 1))  # scikit-learn's "scale"
    svm = OneClassSVM(nu=_WIDE, gamma=gamma)
    svm.fit(group.rows[present], sample_weight=group.counts[present])
    return np.asarray(-svm.decision_function(group.rows))


def outlier_factors(group: Group) -> Floats:
    """No neighbourhood can hold more copies of a row than it has places."""
    copies = np.minimum(group.counts, _NEIGHBOURS + 1)
    # Copies that fill a neighbourhood make its density infinite, which scikit-learn warns of.
    # Novelty mode fits the same factors and leaves the warning out.
    model = LocalOutlierFactor(_NEIGHBOURS, novelty=True)
    factors = -model.fit(np.repeat(group.rows, copies, axis=0)).negative_outlier_factor_
    return np.asarray(factors[np.cumsum(copies) - copies])


# For each contamination: the paper's detection rate, false alarm rate and precision.
_METHODS: dict[str, tuple[Scorer, dict[float, tuple[float, ...]]]] = {
    "Isolation Forest": (
        forest_scores,
        {_WIDE: (0.8454, 0.000073, 0.4421), _NARROW: (0.2837, 0.000006, 0.7785)},
    ),
    "Isolation Forest, 256 rows": (partial(forest_scores, subsample=256), {_WIDE: (), _NARROW: ()}),
    "one-class SVM": (svm_scores, {_WIDE: (0.9539, 0.002925, 0.0219)}),
    "local outlier factor": (outlier_factors, {_WIDE: (0.9619, 0.011916, 0.0055)}),
}
_FIGURES = ("detection_rate", "false_alarm_rate", "precision")


def cleaned(batch: Batch) -> Batch:
    """Steps 3 and 4: drop drives that left without failing, and failures that showed no change."""
    series, values = batch.series, Evidence.of(batch).values
    stayed = np.maximum.reduceat(series.step, series.starts) == series.step.max()
    changed = per_drive(batch, (values != values[series.first_row]).any(axis=1)) > 0
    return batch.only(np.where(batch.failed, changed, stayed) & batch.hard_disk)


def paper_evaluation(data: Data) -> dict[str, Any]:
    everything = data.load(labelled=True)
    batch = cleaned(everything)
    if not batch.failure.any():
        raise SmartwatchError(f"{data.name}: no failure is left after the paper's cleaning")
    census, rows = Census(lambda: [batch]), []
    if max(census.sizes.values(), default=0) < smallest_group(WARNING):
        raise SmartwatchError(f"{data.name}: after the paper's cleaning, {census.limits()[0]}")
    for name, (scorer, settings) in _METHODS.items():
        [ranked] = census.rank(data, scorer)
        seconds = _cpu_seconds(scorer, census.largest_group())
        standing = _pooled(ranked.score, ranked.evidence.damaged)
        rows += [
            {"method": name, "contamination": setting, "seconds_per_day": seconds}
            | _figures(batch, standing <= setting)
            | {"paper": dict(zip(_FIGURES, paper, strict=False))}
            for setting, paper in settings.items()
        ]
    return {
        "drives": len(batch.serials),
        "failures": int(batch.failed.sum()),
        "failures_dropped": int(everything.failed.sum() - batch.failed.sum()),
        "notes": census.limits(),
        "methods": rows,
    }


def _cpu_seconds(scorer: Scorer, group: Group) -> float:
    return min(timeit.repeat(partial(scorer, group), timer=time.process_time, number=1, repeat=3))


def _pooled(score: Floats, damaged: Flags) -> Floats:
    """The paper sets one threshold, afterwards, over all days together."""
    scored = ~np.isnan(score)
    standing = np.full(len(score), np.inf)
    standing[damaged & scored] = standings(score[damaged & scored], int(scored.sum()))
    return standing


def _figures(batch: Batch, flagged: Flags) -> dict[str, float | None]:
    """Detection is per drive, and the day of failure counts. The other two are per drive-day."""
    due = (batch.days_left >= 0) & (batch.days_left <= HORIZON_DAYS)
    figures = (
        share(per_drive(batch, flagged & due) > 0, batch.failed),
        share(flagged & ~due, ~due),
        share(flagged & due, flagged),
    )
    return dict(zip(_FIGURES, map(known, figures), strict=True))
