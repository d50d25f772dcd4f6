"""The yardstick: what counts as a caught failure, and what as a false alarm.

A failure is caught by an alarm from 30 days to 1 day before it. A false alarm is a drive that
never failed yet had an alarm at least 30 days before its last row, counted once.
"""

from dataclasses import dataclass

import numpy as np

from smartwatchd.detect.series import Flags, Floats
from smartwatchd.lab.data.batch import Batch

BUDGETS = (0.5, 1.0, 2.0)
DAYS_PER_YEAR = 365.25


def peak(batch: Batch, score: Floats, rows: Flags) -> Floats:
    """Each drive's highest score on the given rows; minus infinity if it has none."""
    counted = np.where(rows & ~np.isnan(score), score, -np.inf)
    return np.maximum.reduceat(counted, batch.series.starts)


def per_drive(batch: Batch, values: Floats | Flags) -> Floats:
    return np.add.reduceat(values, batch.series.starts, dtype=np.float64)


def healthy_years(batch: Batch) -> Floats:
    """Per drive: the time in which an alarm would be false."""
    return per_drive(batch, batch.healthy) / DAYS_PER_YEAR


def allowed_alarms(budget: float, years: float) -> int:
    """How many healthy drives may alarm, at `budget` false alarms per 100 drive-years."""
    return int(budget / 100 * years)


def limit_for(healthy_peaks: Floats, allowed: int) -> float:
    """The lowest limit that at most `allowed` of the peaks exceed."""
    if allowed >= len(healthy_peaks):
        return -np.inf
    return float(-np.partition(-healthy_peaks, max(allowed, 0))[max(allowed, 0)])


@dataclass(frozen=True)
class Peaks:
    """A score reduced to what the yardstick needs. Every array has one entry per drive."""

    in_time: Floats
    healthy: Floats
    failed: Flags
    years: Floats

    @classmethod
    def of(cls, batch: Batch, score: Floats) -> "Peaks":
        in_time, healthy = peak(batch, score, batch.in_time), peak(batch, score, batch.healthy)
        return cls(in_time, healthy, batch.failed, healthy_years(batch))

    def limit_at(self, budget: float) -> float:
        return limit_for(self.healthy[~self.failed], allowed_alarms(budget, self.years.sum()))

    def caught_at(self, budget: float) -> float:
        """The share of failures caught, with the best limit that keeps the budget."""
        if not self.failed.any() or not self.years.any():
            return np.nan
        return float((self.in_time[self.failed] > self.limit_at(budget)).mean())
