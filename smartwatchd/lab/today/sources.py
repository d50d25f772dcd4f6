"""The public data behind the shipped model, and the model that comes of any part of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from smartwatchd.detect.model import Model
from smartwatchd.detect.series import Flags
from smartwatchd.lab.data.batch import Batch, Names
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.data.survey import SurveyedDrive, read_survey
from smartwatchd.lab.data.totals import Total, read_totals
from smartwatchd.lab.today.flash import fit_flash
from smartwatchd.lab.today.rates import SAMPLE_COLUMNS, fit_current
from smartwatchd.lab.today.signs import SIGN_COLUMNS, choose_signs, surveyed_disks
from smartwatchd.lab.today.wear import fit_spread

HISTORIES = ("backblaze/fleet-2013.parquet", "backblaze/st4000dm000-2018.parquet")


@dataclass(frozen=True)
class Sources:
    """`sample` is a weighted one of a current fleet, and `failed` has disks on their last day."""

    totals: Sequence[Total]
    sample: Batch
    failed: Batch
    survey: Sequence[SurveyedDrive]

    @classmethod
    def read(cls, folder: Path) -> "Sources":
        backblaze = folder / "backblaze"
        failed = Data([str(backblaze / "failed-2020-2025.parquet")]).load(SIGN_COLUMNS)
        return cls(
            read_totals(backblaze / "model-totals.csv", backblaze / "model-totals-2025.csv"),
            Data([str(backblaze / "sample-2026.parquet")]).load((*SAMPLE_COLUMNS, *SIGN_COLUMNS)),
            failed.only(failed.hard_disk),
            read_survey(folder / "survey/reports.parquet"),
        )

    def only(self, chooses: Callable[[Names], Flags]) -> "Sources":
        """The drives with the chosen serials. The totals cannot leave any out."""
        kept = chooses(np.array([drive.serial for drive in self.survey], dtype=object))
        return replace(
            self,
            sample=self.sample.only(chooses(self.sample.serials)),
            failed=self.failed.only(chooses(self.failed.serials)),
            survey=[drive for drive, keep in zip(self.survey, kept, strict=True) if keep],
        )

    def complete(self, model: Model) -> Model:
        """Add to a model that was fitted on the lives of older hard disks."""
        risk = replace(model.risk, current=fit_current(model.risk, self.totals, self.sample))
        healthy = self.sample.only(np.isnan(self.sample.highest("days_left")))
        return replace(
            model,
            detectors={**model.detectors, "risk": risk},
            signs=choose_signs(model, self.failed, healthy, surveyed_disks(self.survey)),
            flash=fit_flash(self.survey),
            wear_spread=fit_spread(self.survey),
        )
