"""The two-step parametric method (Wang 2014): find anomalies, then test how often they come."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from smartwatchd.detect.detectors.base import Labels, Limits
from smartwatchd.detect.features import RECENT_DAYS, Features
from smartwatchd.detect.series import Flags, Floats, Ints, Series

Form = Literal["counters", "literal"]
COUNTER_INPUTS = ("reallocated", "pending", "reported_uncorrectable")


def inputs(features: Features, form: Form, columns: tuple[str, ...]) -> Floats:
    """One row per sample. The literal form takes the columns as they are.

    Most of today's rows are all zeros, which leaves the literal form nothing to measure by. The
    counter form takes the logarithms of the counts and of their joint growth instead.
    """
    if form == "literal":
        return np.column_stack([features.series.column(name) for name in columns])
    counts = [features.joined_count(name) for name in columns]
    growth = np.sum([features.growth(name, RECENT_DAYS) for name in columns], axis=0)
    return np.log1p(np.column_stack([*counts, growth]))


def box_cox(distance: Floats, power: float) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return np.log(distance) if power == 0 else (distance**power - 1) / power


def likelihood_ratio(series: Series, anomaly: Flags, window: int, healthy_rate: float) -> Floats:
    """The log likelihood ratio of the window's anomaly rate to the healthy one; 0 if not above.

    Only observed samples count as trials, so a gap is neither normal nor anomalous.
    """
    hits = series.window_sum(anomaly, window)
    rows = np.flatnonzero(hits)
    hits[rows] = _log_ratio(hits[rows], rows + 1 - series.window_start(window)[rows], healthy_rate)
    return hits


def _log_ratio(hits: Floats | int, trials: Ints, healthy_rate: Floats | float) -> Floats:
    rate = hits / trials
    rest = np.where(rate < 1, (1 - rate) / (1 - healthy_rate), 1.0)
    ratio = hits * np.log(rate / healthy_rate) + (trials - hits) * np.log(rest)
    return np.where(rate > healthy_rate, ratio, 0.0)


@dataclass(frozen=True)
class Baseline:
    """The healthy Mahalanobis space, and the Box-Cox transform that makes its distances normal."""

    form: Form
    columns: tuple[str, ...]
    centre: tuple[float, ...]
    scale: tuple[float, ...]  # 1 / sd; 0 drops a constant input
    inverse_correlation: tuple[tuple[float, ...], ...]
    power: float
    mean: float
    sd: float

    def shape_demands(self) -> dict[str, bool]:
        size = len(self.columns) if self.form == "literal" else len(self.columns) + 1  # growth
        rows, name = self.inverse_correlation, "two_step.baseline"
        return {
            f"{name}.centre must have {size} numbers": len(self.centre) == size,
            f"{name}.scale must have {size} numbers": len(self.scale) == size,
            f"{name}.inverse_correlation must have {size} rows of {size} numbers": len(rows) == size
            and all(len(row) == size for row in rows),
            f"{name}.columns must not be empty": bool(self.columns),
        }

    def distance(self, rows: Floats) -> Floats:
        z = np.nan_to_num((rows - self.centre) * self.scale)
        squared = np.einsum("ij,ij->i", z @ np.array(self.inverse_correlation), z)
        return np.asarray(np.maximum(squared, 0.0) / np.count_nonzero(self.scale))

    def deviation(self, features: Features) -> Floats:
        """How many healthy standard deviations each sample lies above the healthy mean."""
        rows = inputs(features, self.form, self.columns)
        deviation = np.full(len(rows), -np.inf)
        measured = rows.any(axis=1) | (self.form == "literal")
        deviation[measured] = box_cox(self.distance(rows[measured]), self.power)
        return np.asarray((deviation - self.mean) / self.sd)


@dataclass(frozen=True)
class TwoStep:
    """The paper has one anomaly limit, at 3 standard deviations.

    With one limit, every drive whose window is full of anomalies gets the same score. So the
    counter form has a ladder of limits, each with its healthy rate, and takes the best ratio at
    any limit on or between its rungs.
    """

    labels: ClassVar[Labels] = Labels(
        "tsp",
        "two-step",
        "its counters lie far outside the healthy range (two-step test)",
        "Have its counters stayed far outside the range of healthy drives, day after day?",
    )

    baseline: Baseline
    anomaly_limits: tuple[float, ...]
    healthy_rates: tuple[float, ...]
    window: int
    limit: float

    def alarm_limit(self, policy: Limits) -> float:
        return self.limit

    def demands(self) -> dict[str, bool]:
        rates, baseline = self.healthy_rates, self.baseline
        paired = len(rates) == len(self.anomaly_limits) > 0
        return {
            "two_step.limit must be positive": self.limit > 0,
            f"two_step.window must be 1 to {RECENT_DAYS} steps": 1 <= self.window <= RECENT_DAYS,
            "two_step needs a healthy rate between 0 and 1 for each anomaly limit": paired
            and all(0 < rate < 1 for rate in rates),
            "two_step.baseline has no spread": baseline.sd > 0 and any(baseline.scale),
            **baseline.shape_demands(),
        }

    def score(self, features: Features, models: Sequence[str] = ()) -> Floats:
        return self.score_deviation(features.series, self.baseline.deviation(features))

    def score_deviation(self, series: Series, deviation: Floats) -> Floats:
        anomaly = deviation > self.anomaly_limits[0]
        if len(self.anomaly_limits) == 1:
            return likelihood_ratio(series, anomaly, self.window, self.healthy_rates[0])
        score = np.zeros(len(series))
        rows = np.flatnonzero(series.window_sum(anomaly, self.window))
        trials = rows + 1 - series.window_start(self.window)[rows]
        back = np.arange(self.window)
        windows = np.where(
            back < trials[:, None], deviation[np.maximum(rows[:, None] - back, 0)], -np.inf
        )
        # The best limit for k anomalies is the window's k-th highest deviation.
        for hits, limit in enumerate(np.sort(windows)[:, ::-1].T, 1):
            rate = np.exp(np.interp(limit, self.anomaly_limits, np.log(self.healthy_rates)))
            ratio = np.where(limit > self.anomaly_limits[0], _log_ratio(hits, trials, rate), 0.0)
            score[rows] = np.maximum(score[rows], ratio)
        return score
