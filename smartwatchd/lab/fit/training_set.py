"""Recorded drives reduced to what fitting needs: few drives ever count anything."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.features import DAMAGE, Features
from smartwatchd.detect.policy import has_counters
from smartwatchd.detect.series import Flags, Floats
from smartwatchd.lab.data.batch import Batch, Names, folds_of, join_batches
from smartwatchd.lab.first_events import Exposure, first_events
from smartwatchd.lab.outcomes import healthy_years, peak, per_drive


@dataclass(frozen=True)
class Census:
    """One entry per drive, damaged or not. Clean days have a known outcome and no damage."""

    serials: Names
    models: Names
    failed: Flags
    years: Floats
    clean_days: Floats
    clean_days_in_time: Floats
    first_day: Floats
    last_day: Floats

    @classmethod
    def of(cls, batch: Batch, damaged: Flags) -> "Census":
        series = batch.series
        clean = ~damaged & has_counters(series) & batch.has_outcome
        return cls(
            batch.serials,
            batch.models,
            batch.failed,
            healthy_years(batch),
            per_drive(batch, clean),
            per_drive(batch, clean & batch.in_time),
            series.step[series.starts].astype(float),
            np.maximum.reduceat(series.step, series.starts).astype(float),
        )


@dataclass(frozen=True)
class TrainingSet:
    """`batch` has the whole lives of the drives with any damage; `census` counts them all."""

    census: Census
    batch: Batch
    exposures: dict[str, Exposure]

    @classmethod
    def of(cls, batches: Iterable[Batch], *, keep_clean: bool = False) -> "TrainingSet":
        censuses, kept = [], []
        exposures = {name: np.zeros(4) for name in DAMAGE}
        for whole in batches:
            if not whole.hard_disk.any():
                continue
            batch = whole.only(whole.hard_disk)
            counted = np.any([batch.series.column(name) > 0 for name in DAMAGE], axis=0)
            censuses.append(vars(Census.of(batch, counted)).values())
            kept.append(batch.only((per_drive(batch, counted) > 0) | keep_clean))
            for name in DAMAGE:
                exposures[name] += astuple(Exposure.of(first_events(batch, name)))
        if not censuses:
            raise SmartwatchError("the data has no hard disks to train on")
        census = Census(*map(np.concatenate, zip(*censuses, strict=True)))
        return cls(census, join_batches(kept), {n: Exposure(*e) for n, e in exposures.items()})

    def without_fold(self, fold: int, folds: int) -> "TrainingSet":
        """The exposures stay as they are: they only word a reason, and set no level."""
        drives = folds_of(self.census.serials, folds) != fold
        census = Census(*(column[drives] for column in vars(self.census).values()))
        return TrainingSet(census, self.batch.only(self.batch.folds(folds) != fold), self.exposures)

    @cached_property
    def features(self) -> Features:
        return Features(self.batch.series)

    @property
    def years(self) -> float:
        return float(self.census.years.sum())

    def healthy_peaks(self, score: Floats) -> Floats:
        return peak(self.batch, score, self.batch.healthy)

    def damaged_drives(self, rows: Flags) -> int:
        """How many drives show damage on the given rows."""
        return int(np.count_nonzero(per_drive(self.batch, rows & self.features.damaged)))
