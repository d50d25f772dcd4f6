"""Drives as the paper sees them: each is failed or healthy, and any alarm on it counts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from smartwatchd.detect.series import Flags, Floats, Series

TRAINING_SHARE = 0.6
_SHORTLIST_SIZES = (3, 5, 8)


class Outcome(NamedTuple):
    """`notice` has the alarm distance in hours for each failed drive; NaN where it was missed."""

    notice: Floats
    false_alarms: float

    @property
    def caught(self) -> float:
        return self.caught_by(0)

    def caught_by(self, hours: float) -> float:
        return float((self.notice >= hours).mean())


@dataclass(frozen=True)
class Drives:
    """A step of `series` is one sample."""

    series: Series
    failed: Flags  # per drive
    hours_left: Floats  # per row
    age: Floats  # per row, in hours

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.series.values)

    @property
    def rows(self) -> Floats:
        return np.column_stack(list(self.series.values.values()))

    @property
    def healthy(self) -> Flags:
        """Per row."""
        return self.series.spread(~self.failed)

    def only(self, drives: Flags) -> "Drives":
        rows = self.series.spread(drives)
        part = self.series.take(rows)
        return Drives(part, self.failed[drives], self.hours_left[rows], self.age[rows])

    def with_columns(self, names: Iterable[str]) -> "Drives":
        values = {name: self.series.values[name] for name in names}
        return replace(self, series=Series(self.series.drive, self.series.step, values))

    def split(self, seed: int) -> tuple["Drives", "Drives"]:
        """Training and test drives: 60% and 40% of each class."""
        random, training = np.random.default_rng(seed), np.zeros(len(self.failed), bool)
        for members in (np.flatnonzero(self.failed), np.flatnonzero(~self.failed)):
            training[random.permutation(members)[: round(TRAINING_SHARE * len(members))]] = True
        return self.only(training), self.only(~training)

    def peaks(self, score: Floats) -> Floats:
        return np.maximum.reduceat(score, self.series.starts)

    def outcome(self, alarm: Flags) -> Outcome:
        first = np.fmax.reduceat(np.where(alarm, self.hours_left, np.nan), self.series.starts)
        return Outcome(first[self.failed], float((~np.isnan(first[~self.failed])).mean()))


Scorer = Callable[[Drives], Floats]


def strict_outcome(scorer: Scorer, training: Drives, test: Drives) -> Outcome:
    """On the test drives, with the lowest threshold that no healthy training drive passes."""
    return test.outcome(scorer(test) > scorer(training.only(~training.failed)).max())


def shortlists(training: Drives) -> list[Drives]:
    """The drives with only their most telling attributes, for each of a few list lengths.

    An attribute tells by how many failed drives peak above 99% of the healthy ones.
    """

    def telling(name: str) -> int:
        peaks = training.peaks(training.series.values[name])
        return int((peaks[training.failed] > np.quantile(peaks[~training.failed], 0.99)).sum())

    ranked = sorted(training.columns, key=telling, reverse=True)
    return [training.with_columns(ranked[:size]) for size in _SHORTLIST_SIZES]
