"""Rombach's six features: three error counts, and how much each rose since the sample before."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smartwatchd.detect.features import Features, possible
from smartwatchd.detect.series import Flags, Floats, Series
from smartwatchd.lab.data.batch import Batch

COUNTERS = ("reallocated", "reported_uncorrectable", "pending")
_WORDS = ("reallocated sectors", "uncorrectable errors", "pending sectors")
_CAN_WRAP = ("reallocated", "reported_uncorrectable")
_WORD = 1 << 16


@dataclass(frozen=True)
class Evidence:
    """Per row of a batch. Only hard disks with a known count are `ranked`."""

    values: Floats
    ranked: Flags

    @classmethod
    def of(cls, batch: Batch) -> "Evidence":
        series = batch.series
        counts = {name: possible(series.column(name)) for name in COUNTERS}
        counts |= {name: unwrapped(series, counts[name]) for name in _CAN_WRAP}
        features = Features(Series(series.drive, series.step, counts))
        columns = [*map(features.count, COUNTERS), *map(features.increment, COUNTERS)]
        unknown = np.logical_and.reduce([np.isnan(features.known(name)) for name in COUNTERS])
        return cls(np.column_stack(columns), series.spread(batch.hard_disk) & ~unknown)

    @cached_property
    def damaged(self) -> Flags:
        return np.asarray(self.ranked & self.values.any(axis=1))


def unwrapped(series: Series, counts: Floats) -> Floats:
    """A fall from the top quarter of 16 bits into the bottom quarter is a count passing 65,535."""
    if not (counts >= 0.75 * _WORD).any():
        return counts
    latest = series.last_row_where(~np.isnan(counts))
    before = series.previous(np.where(latest >= 0, counts[latest], np.nan))
    wraps = np.cumsum((before >= 0.75 * _WORD) & (before < _WORD) & (counts < 0.25 * _WORD))
    return np.asarray(counts + _WORD * (wraps - wraps[series.first_row]))


def reason(row: Floats) -> str:
    """One row of values in words, such as `pending sectors 24 (+8)`."""
    return ", ".join(
        f"{words} {count:,.0f}" + (f" (+{rise:,.0f})" if rise else "")
        for words, count, rise in zip(_WORDS, *np.split(row, 2), strict=True)
        if count
    )
