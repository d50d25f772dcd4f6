"""Pinheiro's risk ratio: how much likelier is failure in the 60 days after a first event?"""

from dataclasses import dataclass

import numpy as np

from smartwatchd.detect.features import possible
from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.outcomes import per_drive

HORIZON_DAYS = 60


@dataclass(frozen=True)
class FirstEvents:
    """Per drive, for one counter reaching one count. `days` is NaN where it was never seen to."""

    row: Ints
    days: Floats  # from the event to failure or to the last sight of the drive
    failed: Flags
    clean_days: Floats  # time spent with the counter at zero
    clean_failure: Flags


def first_events(batch: Batch, counter: str, threshold: float = 1) -> FirstEvents:
    """A drive that had the count when it was first seen has no event: its date is unknown.

    An event on the day of the failure gave no warning, so that failure counts as a clean one.
    """
    series = batch.series
    values = possible(series.column(counter))
    before_failure = ~(batch.days_left <= 0)
    first_row = np.minimum.reduceat(
        np.where((values >= threshold) & before_failure, np.arange(len(series)), len(series)),
        series.starts,
    )
    row = np.minimum(first_row, len(series) - 1)
    was_below = series.last_row_where(values < threshold)[row] >= 0
    last_day = np.maximum.reduceat(series.step, series.starts)
    days = np.where(batch.failed, batch.days_left[row], last_day - series.step[row])
    never_counted = series.last_row_where((values > 0) & before_failure) < 0
    clean = never_counted & ~np.isnan(values)
    return FirstEvents(
        row=row,
        days=np.where((first_row < len(series)) & was_below, days, np.nan),
        failed=batch.failed,
        clean_days=per_drive(batch, clean & before_failure),
        clean_failure=per_drive(batch, clean & (batch.days_left == 0)) > 0,
    )


@dataclass(frozen=True)
class Exposure:
    """Failures and days at risk, after the event and without one. Adds up over batches."""

    failures: float
    days: float
    clean_failures: float
    clean_days: float

    @classmethod
    def of(cls, events: FirstEvents) -> "Exposure":
        return cls(
            float((events.failed & (events.days <= HORIZON_DAYS)).sum()),
            float(np.nansum(np.minimum(events.days, HORIZON_DAYS))),
            float(events.clean_failure.sum()),
            float(events.clean_days.sum()),
        )

    @property
    def ratio(self) -> float:
        """Of failure rates, so that drives that leave early count for the time they were seen."""
        if not (self.days and self.clean_failures):
            return np.nan
        return (self.failures / self.days) / (self.clean_failures / self.clean_days)
