"""What the daemon would have said of each recorded drive on each day."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from smartwatchd.detect.detectors.base import Detector
from smartwatchd.detect.flash import NVME, SATA, group_of
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.policy import Scores, blank_scores, score_flash, score_series
from smartwatchd.detect.recurrent import Network
from smartwatchd.detect.series import Floats
from smartwatchd.lab.data.batch import SAS, Batch
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.data.flash_columns import FLASH_COLUMNS, NAMES_GUESSED, flash_series
from smartwatchd.lab.data.output import check_target, day_table, labels, write_tables
from smartwatchd.lab.parallel import map_batches

_LEVEL_NAMES = [str(level) for level in Level]


@dataclass(frozen=True)
class Replayer:
    model: Model
    policy: str = "balanced"
    network: Network | None = None

    @property
    def extra_columns(self) -> tuple[str, ...]:
        """What it reads beyond the counters."""
        return (SAS, *FLASH_COLUMNS, *(sign.column for sign in self.model.signs))

    def scores(self, batch: Batch) -> Scores:
        if batch.hard_disk.all():
            return self._of_disks(batch)
        scores = blank_scores(self.model, len(batch.series))
        for drives, judge in (
            (batch.hard_disk, self._of_disks),
            (~batch.hard_disk, self._of_flash),
        ):
            if drives.any():
                scores.put(batch.series.spread(drives), judge(batch.only(drives)))
        return scores

    def _of_disks(self, batch: Batch) -> Scores:
        scores = score_series(self.model, self.policy, batch.series, list(batch.models))
        if (is_sas := batch.highest(SAS) > 0).any():
            scores.risk[batch.series.spread(is_sas)] = np.nan
        return scores

    def _of_flash(self, batch: Batch) -> Scores:
        interfaces = np.where(np.isnan(batch.highest("media_errors")), SATA, NVME).tolist()
        named = zip(batch.models, interfaces, strict=True)
        groups = [group_of(self.model.flash, model, interface) for model, interface in named]
        return score_flash(
            self.model, flash_series(batch), groups, batch.highest(NAMES_GUESSED) > 0
        )

    @property
    def tests(self) -> dict[str, Detector]:
        """The detectors that are reported by their score. The risk model has its probability."""
        return {key: d for key, d in self.model.detectors.items() if key != "risk"}

    def columns(self, scores: Scores) -> dict[str, Floats]:
        tests = {f"{d.labels.name}_score": scores.detectors[key] for key, d in self.tests.items()}
        return {"risk_30d": scores.risk, **tests}

    def table(self, batch: Batch) -> pa.Table:
        scores = self.scores(batch)
        columns = {
            "level": labels(scores.level - Level.UNKNOWN, _LEVEL_NAMES),
            **self.columns(scores),
        }
        if self.network:
            health, unjudged = self.network.run(batch.series), np.isnan(scores.risk)
            columns["rnn_score"] = np.where(unjudged, np.nan, health.score)
            columns["health_level"] = pa.array(health.level, mask=unjudged)
        return day_table(batch, columns)


def replay(data: Data, replayer: Replayer, out: Path) -> int:
    """Write the verdicts and return how many rows they are."""
    check_target(out, data.paths)
    with data.open(replayer.extra_columns) as dataset:
        return write_tables(out, map_batches(replayer.table, dataset.batches(), data.cluster))
