"""The survey's flash drives as short daily series, which the daemon's own code can judge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from smartwatchd.detect.features import Features
from smartwatchd.detect.flash import NVME, SATA, FlashAssessment, FlashTests, group_of, trusted
from smartwatchd.detect.levels import Level
from smartwatchd.detect.series import Flags, Floats, Series
from smartwatchd.detect.verdict import series_of
from smartwatchd.drives.reading import Kind
from smartwatchd.lab.data.survey import HOURS_A_YEAR, SurveyedDrive

INTERFACES = {Kind.SSD: SATA, Kind.NVME: NVME}
_DAYS_BEFORE, _DAYS_AFTER = 2, 3  # enough to fill the two-step test's window
_DAYS = _DAYS_BEFORE + _DAYS_AFTER


@dataclass(frozen=True)
class Episodes:
    """One for each two reports in a row, with all growth between them on one day.

    `drives` has each episode's drive. A drive with a single report has an episode of no length.
    """

    drives: Sequence[SurveyedDrive]
    series: Series
    years: Floats
    is_first: Flags

    @classmethod
    def of(cls, drives: Sequence[SurveyedDrive]) -> "Episodes":
        pairs = [
            (drive, *pair)
            for drive in drives
            for pair in list(pairwise(drive.visits)) or [(drive.visits[0], drive.visits[0])]
        ]
        days = [
            (day, (before if day < _DAYS_BEFORE else after).counts)
            for _, before, after in pairs
            for day in range(_DAYS)
        ]
        series = replace(series_of(days), drive=np.repeat(np.arange(len(pairs)), _DAYS))
        return cls(
            [drive for drive, _, _ in pairs],
            series,
            np.array([(after.hours - before.hours) / HOURS_A_YEAR for _, before, after in pairs]),
            np.array([before is drive.visits[0] for drive, before, _ in pairs]),
        )

    @cached_property
    def names_guessed(self) -> Flags:
        return np.array([drive.names_guessed for drive in self.drives])

    @cached_property
    def features(self) -> Features:
        return Features(trusted(self.series, self.names_guessed))

    def peaks(self, values: Floats) -> Floats:
        return np.asarray(values.reshape(-1, _DAYS).max(axis=1))

    def warned(self, tests: Mapping[str, FlashTests]) -> tuple[Flags, Flags]:
        """Per episode: whether its counts earn a warning at its start, and at its end."""
        groups = [group_of(tests, drive.model, INTERFACES[drive.kind]) for drive in self.drives]
        level = FlashAssessment(tests, self.series, groups, self.names_guessed).damage_level()
        by_day = level.reshape(-1, _DAYS) >= Level.WARNING
        return by_day[:, _DAYS_BEFORE - 1], by_day[:, -1]

    def warnings(self, tests: Mapping[str, FlashTests]) -> Flags:
        """The episodes that count against the budget: each that raises a warning or adds damage to
        one, and a drive's first if it starts with one.
        """
        before, after = self.warned(tests)
        rises = sum(
            self.features.increment(name) for name in self.series.values if name != "crc_errors"
        )
        is_news = ~before | (self.peaks(np.asarray(rises)) > 0) | self.is_first
        return after & is_news & (self.years > 0)
