"""Fit the two-step method: a healthy baseline, then window and threshold by the paper's cost."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize, stats

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.detectors.two_step import Baseline, Form, TwoStep, box_cox
from smartwatchd.detect.series import Flags, Floats, Series

ANOMALY_LIMITS: dict[Form, tuple[float, ...]] = {
    "literal": (3.0,),
    "counters": tuple(step / 10 for step in range(12, 31)),
}
_BOX_COX_SAMPLE = 50_000
_CANNOT_FIRE = (
    "the two-step detector could never fire on this data: {}. "
    "Counters that are nearly always zero need the `counters` form"
)


def fit_baseline(
    healthy: Floats, form: Form, columns: tuple[str, ...], *, least_spread: float = 0
) -> Baseline:
    """The counter form measures from zero, and leaves out all-zero rows: they are normal.

    `least_spread` keeps a small value of an input that seldom varies from counting as far out.
    """
    rows = np.nan_to_num(healthy)
    if form == "counters":
        rows = rows[rows.any(axis=1)]
    # Rounding leaves a constant's standard deviation above zero, so test its range.
    varies = np.ptp(rows, axis=0) > 0 if len(rows) else np.zeros(0, bool)
    if not varies.any():
        raise SmartwatchError(_CANNOT_FIRE.format("no healthy value varies"))
    scale = np.divide(1, rows.std(axis=0), out=np.zeros(len(varies)), where=varies)
    standard = (rows - rows.mean(axis=0)) * scale
    correlation = standard.T @ standard / len(rows) + np.diag((least_spread * scale) ** 2)
    inverse = np.linalg.pinv(correlation, rcond=1e-10, hermitian=True)
    centre = rows.mean(axis=0) if form == "literal" else np.zeros(rows.shape[1])
    matrix = tuple(map(tuple, inverse.tolist()))
    space = Baseline(form, columns, tuple(centre.tolist()), tuple(scale.tolist()), matrix, 0, 0, 1)
    distance = np.sort(space.distance(rows))
    distance = distance[distance > 0][:: 1 + len(rows) // _BOX_COX_SAMPLE]
    if not len(distance) or distance[0] == distance[-1]:
        raise SmartwatchError(_CANNOT_FIRE.format("all healthy distances are equal"))
    power = float(stats.boxcox_normmax(distance, method="mle"))
    normal = box_cox(distance, power)
    baseline = replace(space, power=power, mean=float(normal.mean()), sd=float(normal.std()))
    _refuse_if_it_cannot_fire(baseline)
    return baseline


def _refuse_if_it_cannot_fire(baseline: Baseline) -> None:
    """A negative Box-Cox power puts a ceiling on the transformed distance."""
    ceiling = -1 / baseline.power if baseline.power < 0 else np.inf
    if not baseline.mean + ANOMALY_LIMITS[baseline.form][0] * baseline.sd < ceiling:
        why = f"with a Box-Cox power of {baseline.power:.1f}, no distance reaches the limit"
        raise SmartwatchError(_CANNOT_FIRE.format(why))


@dataclass(frozen=True)
class Cost:
    """The paper's c1, c2 and c3, and optionally a cap on how many healthy drives may alarm."""

    miss: float = 0.5
    false_alarm: float = 0.5
    alarm_distance: float = 1e-6
    most_false_alarms: float = np.inf


@dataclass(frozen=True)
class Validation:
    """Drives to tune on. Those that can never be anomalous need only be counted in the totals."""

    baseline: Baseline
    series: Series
    deviation: Floats
    notice: Floats  # per row: the alarm distance of an alarm here, or NaN if it catches nothing
    healthy: Flags  # per row: an alarm here is false
    failed_drives: int
    all_drives: int
    healthy_samples: float
    anomaly_limits: tuple[float, ...] = ()  # by default, those of the baseline's form

    def detector(self, window: int, limit: float) -> TwoStep:
        limits = self.anomaly_limits or ANOMALY_LIMITS[self.baseline.form]
        healthy = self.deviation[self.healthy]
        rates = [float(((healthy > at).sum() + 0.5) / (self.healthy_samples + 1)) for at in limits]
        return TwoStep(self.baseline, limits, tuple(rates), window, float(limit))

    def score(self, window: int) -> Floats:
        return self.detector(window, 0).score_deviation(self.series, self.deviation)

    def outcome(self, alarm: Flags) -> tuple[Floats, int]:
        """The alarm distance of each caught drive, and the number of false alarms."""
        notice = np.fmax.reduceat(np.where(alarm, self.notice, np.nan), self.series.starts)
        false = np.logical_or.reduceat(alarm & self.healthy, self.series.starts)
        return notice[~np.isnan(notice)], int(false.sum())

    def cost(self, alarm: Flags, weights: Cost) -> float:
        """A class's share times its error rate is its errors over all drives."""
        notice, false = self.outcome(alarm)
        errors = weights.miss * (self.failed_drives - len(notice)) + weights.false_alarm * false
        reward = weights.alarm_distance * notice.sum() / max(self.failed_drives, 1)
        return float(errors / self.all_drives - reward + max(0, false - weights.most_false_alarms))


def tune(validation: Validation, weights: Cost, windows: tuple[int, int]) -> TwoStep:
    """Differential evolution over the window, and the threshold as a share of its highest score."""
    score = cache(validation.score)
    if not len(validation.series) or not score(windows[0]).any():
        raise SmartwatchError(_CANNOT_FIRE.format("no sample, failed or not, is an anomaly"))

    def setting(point: Floats) -> tuple[int, float]:
        window = round(point[0])
        return window, point[1] * score(window).max()

    def cost(point: Floats) -> float:
        window, limit = setting(point)
        return validation.cost(score(window) > limit, weights)

    best = optimize.differential_evolution(
        cost,
        [windows, (0.001, 0.999)],
        integrality=[True, False],
        popsize=20,
        maxiter=30,
        tol=0,
        polish=False,
        rng=0,
    )
    return validation.detector(*setting(best.x))
