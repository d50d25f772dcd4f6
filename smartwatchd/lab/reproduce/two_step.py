"""The two-step method in its literal form, as published and with more of it tuned."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.detectors.two_step import Baseline, TwoStep
from smartwatchd.detect.features import Features
from smartwatchd.lab.fit.two_step import Cost, Validation, fit_baseline, tune
from smartwatchd.lab.reproduce.drives import Drives, Outcome, Scorer, shortlists

# The paper's own weights were lost with its table. With the last, one false alarm costs 99 misses.
COSTS = tuple(Cost(round(1 - c2, 2), c2, alarm_distance=1e-7) for c2 in (0.5, 0.9, 0.99))
STRICTEST = COSTS[-1]
PAPERS_CATCH = 0.6842
_WINDOWS = (5, 100)
_ANOMALY_LIMITS = (3.0, 2.75, 2.5)


class Tuned(NamedTuple):
    detector: TwoStep
    cost: float  # on the training drives

    def outcome(self, drives: Drives) -> Outcome:
        return drives.outcome(scorer_of(self.detector)(drives) > self.detector.limit)


def scorer_of(detector: TwoStep) -> Scorer:
    return lambda drives: detector.score(Features(drives.series))


def validation_of(training: Drives, baseline: Baseline | None = None) -> Validation:
    """As in the paper, the healthy drives of the baseline also serve for tuning."""
    healthy = training.healthy
    baseline = baseline or fit_baseline(training.rows[healthy], "literal", training.columns)
    deviation = baseline.deviation(Features(training.series))
    rows = training.series.spread(training.peaks(deviation) > min(_ANOMALY_LIMITS))
    return Validation(
        baseline,
        training.series.take(rows),
        deviation[rows],
        notice=np.where(healthy, np.nan, training.hours_left)[rows],
        healthy=healthy[rows],
        failed_drives=int(training.failed.sum()),
        all_drives=len(training.failed),
        healthy_samples=int(healthy.sum()),
    )


def tuned(validation: Validation, cost: Cost) -> Tuned:
    detector = tune(validation, cost, _WINDOWS)
    alarm = validation.score(detector.window) > detector.limit
    return Tuned(detector, validation.cost(alarm, cost))


def _with_each_limit(validation: Validation) -> Iterator[Tuned]:
    for limit in _ANOMALY_LIMITS:
        yield tuned(replace(validation, anomaly_limits=(limit,)), STRICTEST)


def refinements(training: Drives, validation: Validation) -> dict[str, Tuned]:
    """Each is the candidate with the least cost on the training drives."""
    limits, groups = list(_with_each_limit(validation)), []
    for shortlist in shortlists(training):
        with suppress(SmartwatchError):  # a list on which the detector cannot fire is no candidate
            groups += list(_with_each_limit(validation_of(shortlist)))
    best = min(limits + groups, key=lambda found: found.cost)
    return {
        "anomaly limit tuned too": min(limits, key=lambda found: found.cost),
        "limit and attributes tuned too": best,
        "the same, raised to the paper's catch": _raised(best, training, PAPERS_CATCH),
    }


def _raised(found: Tuned, training: Drives, share: float) -> Tuned:
    """With the highest threshold that still catches `share` of the failed training drives."""
    peaks = training.peaks(scorer_of(found.detector)(training))[training.failed]
    limit = np.nextafter(np.quantile(peaks, 1 - share, method="lower"), 0)
    detector = replace(found.detector, limit=max(float(limit), found.detector.limit))
    return found._replace(detector=detector)
