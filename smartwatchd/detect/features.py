"""Counters cleaned and differenced: the evidence that every detector and all training share."""

from functools import cached_property

import numpy as np

from smartwatchd.detect.series import Flags, Floats, Series

DAMAGE = ("reallocated", "pending", "offline_uncorrectable", "reported_uncorrectable")
RECENT_DAYS = 30
HOLD_DAYS = 14
# What a drive says of itself holds for whole days from the first reading without it.
OWN_WORD_STEPS = HOLD_DAYS + 1
_LARGEST_RAW = float(1 << 64)
_CARRY_STEPS = 7
_LONGEST_GAP = 90
_PEAK_ROWS = 3
_CAN_FALL = ("pending", "offline_uncorrectable")
# No feature depends on rows further back than this.
FEATURE_ROWS = RECENT_DAYS + _CARRY_STEPS + _PEAK_ROWS + 1


def possible(values: Floats) -> Floats:
    """Pinheiro's filter: negative and impossible counts are spurious, but huge ones are not."""
    return np.where((values >= 0) & (values <= _LARGEST_RAW), values, np.nan)


class Features:
    """Computed on demand and kept. Where a counter is unknown it gives no evidence."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self._kept: dict[tuple[str, str, int], Floats] = {}

    def known(self, counter: str) -> Floats:
        """The counter, with a missed value bridged by one from the past week; else NaN."""
        if (key := ("known", counter, 0)) not in self._kept:
            values = possible(self.series.column(counter))
            missing = np.isnan(values)
            if missing.any() and not missing.all():
                fresh = self.series.steps_since(~missing) <= _CARRY_STEPS
                values = np.where(fresh, values[self.series.last_row_where(~missing)], np.nan)
            self._kept[key] = values
        return self._kept[key]

    def count(self, counter: str) -> Floats:
        if (key := ("count", counter, 0)) not in self._kept:
            self._kept[key] = np.fmax(self.known(counter), 0.0)
        return self._kept[key]

    def joined_count(self, counter: str) -> Floats:
        """As `count`, but 197 and 198 as one: they often are, and a drive may report only one."""
        other = "offline_uncorrectable" if counter == "pending" else counter
        return np.maximum(self.count(counter), self.count(other))

    def increment(self, counter: str) -> Floats:
        """The rise since the previous sample. A fall, reset or wrap is no rise.

        A count that can only grow is measured from its recent peak, so that a value that drops
        out and comes back is no rise either.
        """
        if (key := ("increment", counter, 0)) not in self._kept:
            values = self.known(counter)
            before = self.series.previous(values)
            for back in range(2, 1 + (1 if counter in _CAN_FALL else _PEAK_ROWS)):
                before = np.fmax(before, self.series.previous(values, back))
            self._kept[key] = np.where(self._follows_on, np.fmax(values - before, 0.0), 0.0)
        return self._kept[key]

    @cached_property
    def _follows_on(self) -> Flags:
        """What grew during a very long gap cannot be called recent."""
        step = self.series.step
        return np.asarray(np.diff(step, prepend=step[:1]) <= _LONGEST_GAP)

    def growth(self, counter: str, days: int) -> Floats:
        if (key := ("growth", counter, days)) not in self._kept:
            # Bounded, so that sums stay exact and one drive's cannot disturb the next one's.
            rises = np.minimum(np.rint(self.increment(counter)), 1 << 24)
            self._kept[key] = self.series.window_sum(rises, days)
        return self._kept[key]

    def days_grown(self, counter: str, days: int) -> Floats:
        return self.series.window_sum(self.increment(counter) > 0, days)

    @cached_property
    def unseen(self) -> Floats:
        """The share of the last 30 days that lies before the drive's first sample."""
        watched = self.series.step - self.series.step[self.series.first_row]
        return np.asarray(np.maximum(0.0, 1 - watched / RECENT_DAYS))

    @cached_property
    def damaged(self) -> Flags:
        return np.asarray(sum(self.count(counter) for counter in DAMAGE)) > 0
