"""Hold the wear forecast against the survey's later reports."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smartwatchd.detect.wear_forecast import WearStep, hours_left, pace_of, with_reading
from smartwatchd.drives.wear import WORN_OUT
from smartwatchd.lab.data.survey import SurveyedDrive, Visit

COVERAGE = 0.8
_SPREADS = np.arange(1, 5, 0.05).round(2).tolist()
_FEWEST_POINTS_AHEAD = 3  # a smaller step would fit any range


class Trial(NamedTuple):
    """The first report at which a drive has a forecast, and its later reports."""

    steps: tuple[WearStep, ...]
    hours: int
    later: tuple[Visit, ...]

    @property
    def _ahead(self) -> tuple[int, int]:
        """The hours and the wear from then to the last report that is short of 100%."""
        last = [v for v in self.later if (v.wear or 0) < WORN_OUT][-1:]
        return (
            (last[0].hours - self.hours, (last[0].wear or 0) - self.steps[-1].used)
            if last
            else (0, 0)
        )

    @property
    def forecast_rise(self) -> float:
        pace = pace_of(self.steps, self.hours, 1)
        return pace.likely * self._ahead[0] if pace else 0

    @property
    def true_rise(self) -> int:
        return self._ahead[1]

    def is_in_range(self, spread: float) -> bool:
        pace, (hours, rise) = pace_of(self.steps, self.hours, spread), self._ahead
        return pace is not None and pace.slowest * hours <= rise <= pace.fastest * hours

    def wore_out_in_range(self, spread: float) -> bool | None:
        """None unless it wore out. The reports only bracket the day on which it did."""
        worn = next((v for v in self.later if (v.wear or 0) >= WORN_OUT), None)
        left = hours_left(self.steps, self.hours, spread)
        if worn is None or left is None:
            return None
        return left.fewest <= worn.hours - self.hours and self._ahead[0] <= left.most


def trials(drives: Sequence[SurveyedDrive]) -> Iterator[Trial]:
    """At most one for each drive."""
    for drive in drives:
        visits = tuple(visit for visit in drive.visits if visit.wear is not None)
        steps: tuple[WearStep, ...] = ()
        for index, visit in enumerate(visits[:-1], 1):
            steps = with_reading(steps, visit.hours, visit.wear)
            if hours_left(steps, visit.hours, 1):
                yield Trial(steps, visit.hours, visits[index:])
                break


def telling_trials(drives: Sequence[SurveyedDrive]) -> list[Trial]:
    """Chosen by the forecast and not by the outcome, so drives that stopped wearing count."""
    return [trial for trial in trials(drives) if trial.forecast_rise >= _FEWEST_POINTS_AHEAD]


def fit_spread(drives: Sequence[SurveyedDrive]) -> float:
    found = telling_trials(drives)
    enough = (s for s in _SPREADS if np.mean([trial.is_in_range(s) for trial in found]) >= COVERAGE)
    return float(next(enough, _SPREADS[-1]))
