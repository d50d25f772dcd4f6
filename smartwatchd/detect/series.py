"""Many drives' samples in flat arrays, and the window arithmetic that detectors share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Levels = NDArray[np.int8]


@dataclass(frozen=True)
class Series:
    """One row per drive and step, sorted by both. A gap has no row; an unknown value is NaN.

    A step is a day for the daemon and for Backblaze data. Every method looks only backwards.
    """

    drive: Ints
    step: Ints
    values: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.step)

    def take(self, rows: Flags | Ints) -> "Series":
        """The chosen rows, in order."""
        values = {name: column[rows] for name, column in self.values.items()}
        return Series(self.drive[rows], self.step[rows], values)

    def column(self, name: str) -> Floats:
        """A named column; all unknown if the drives do not have it."""
        return self.values[name] if name in self.values else np.full(len(self), np.nan)

    @cached_property
    def starts(self) -> Ints:
        """The first row of each drive."""
        return np.flatnonzero(np.diff(self.drive, prepend=-1))

    @cached_property
    def first_row(self) -> Ints:
        """For each row, the first row of its drive."""
        return self.spread(self.starts)

    def spread(self, per_drive: NDArray[Any]) -> NDArray[Any]:
        """One value per drive, repeated over that drive's rows."""
        return np.repeat(per_drive, np.diff(self.starts, append=len(self)), axis=0)

    @cached_property
    def _key(self) -> Ints:
        return (self.drive.astype(np.int64) << 32) + self.step

    @cached_property
    def _window_starts(self) -> dict[int, Ints]:
        return {}

    def window_start(self, steps: int) -> Ints:
        """For each row, its drive's first row within the last `steps` steps, today included."""
        if steps not in self._window_starts:
            self._window_starts[steps] = np.searchsorted(self._key, self._key - (steps - 1))
        return self._window_starts[steps]

    def window_sum(self, values: Floats | Flags, steps: int) -> Floats:
        """The sum over the last `steps` steps. Exact for whole numbers."""
        total = np.concatenate(([0.0], np.cumsum(values, dtype=np.float64)))
        return total[1:] - total[self.window_start(steps)]

    def last_row_where(self, condition: Flags) -> Ints:
        """For each row, its drive's latest row so far that meets the condition, or -1."""
        latest = np.maximum.accumulate(np.where(condition, np.arange(len(self)), -1))
        return np.where(latest >= self.first_row, latest, -1)

    def steps_since(self, condition: Flags) -> Floats:
        """Steps since the condition last held for the drive; infinite if it never has."""
        latest = self.last_row_where(condition)
        return np.where(latest >= 0, self.step - self.step[latest], np.inf)

    def held(self, condition: Flags, steps: int) -> Flags:
        """The condition, kept true until it has been false for `steps` steps.

        Those count from the first row that lacks it, so that a gap alone clears nothing.
        """
        latest = self.last_row_where(condition)
        first_clean = np.minimum(latest + 1, np.arange(len(self)))
        return np.asarray((latest >= 0) & (self.step - self.step[first_clean] < steps - 1))

    def previous(self, values: Floats, back: int = 1) -> Floats:
        """The value `back` rows earlier in the same drive, or NaN."""
        rows = np.arange(len(self)) - back
        return np.where(rows >= self.first_row, values[np.maximum(rows, 0)], np.nan)
