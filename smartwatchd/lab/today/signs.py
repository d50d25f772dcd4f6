"""Choose each maker's signs: common among its failures, and rare among disks that go on working."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smartwatchd.detect.features import Features
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.signs import LINES, Sign, line_of
from smartwatchd.detect.verdict import series_of
from smartwatchd.drives.reading import Kind
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.survey import SurveyedDrive
from smartwatchd.lab.outcomes import per_drive
from smartwatchd.lab.replay import Replayer

# Read and seek errors, throughput, reallocation, and helium. Read errors without other damage
# are too common on Backblaze's healthy disks.
CANDIDATES = (
    Sign("", 1, "raw", needs_damage=True),
    *(Sign("", number, "normalized") for number in (2, 5, 7, 22, 23, 24)),
)
SIGN_COLUMNS = tuple(dict.fromkeys(sign.column for sign in CANDIDATES))
_FEWEST_GAINED = 8
_TIMES_AS_COMMON = 5  # among the failures that we miss as among the quiet disks in service


class _Disks:
    """One line's disks, and which of them the counts alone already warn of."""

    def __init__(self, batch: Batch, line: str, model: Model) -> None:
        self.batch = batch.only(np.array([line_of(name) == line for name in batch.models]))
        self.weight = np.nan_to_num(self.batch.highest("weight"), nan=1)
        self.quiet = np.zeros(0, bool)
        if len(self.weight):
            level = Replayer(replace(model, signs=())).scores(self.batch).level
            self.quiet = per_drive(self.batch, level >= Level.WARNING) == 0

    def showing(self, sign: Sign, *, only_quiet: bool = False) -> int:
        if not len(self.weight):
            return 0
        series = self.batch.series
        shows = per_drive(
            self.batch, sign.shows(series.column(sign.column), Features(series).damaged)
        )
        counted = (shows > 0) & self.quiet if only_quiet else shows > 0
        return round(float(self.weight[counted].sum()))

    def added_share(self, sign: Sign) -> float:
        """One is added, as a sign that was never seen may yet occur."""
        return (self.showing(sign, only_quiet=True) + 1) / (float(self.weight.sum()) + 1)


def choose_signs(model: Model, failed: Batch, healthy: Batch, survey: Batch) -> tuple[Sign, ...]:
    """`healthy` are the disks of the same operator as `failed`, and less clean than the survey's.

    They cover only some lines, so what they refute on one line is used on none.
    """
    chosen, refuted = [], set()
    for line in LINES:
        dead, alive, surveyed = (_Disks(batch, line, model) for batch in (failed, healthy, survey))
        for candidate in CANDIDATES:
            gained = dead.showing(candidate, only_quiet=True)
            if gained < _FEWEST_GAINED:
                continue
            most = gained / len(dead.weight) / _TIMES_AS_COMMON
            if len(alive.weight) and alive.added_share(candidate) > most:
                refuted.add(candidate)
            elif surveyed.added_share(candidate) <= most:
                chosen.append((candidate, _with_figures(candidate, line, dead, surveyed)))
    return tuple(sign for candidate, sign in chosen if candidate not in refuted)


def _with_figures(sign: Sign, line: str, dead: _Disks, surveyed: _Disks) -> Sign:
    return replace(
        sign,
        line=line,
        among_failed=round(dead.showing(sign) / len(dead.weight), 4),
        in_service=surveyed.showing(sign),
        surveyed=len(surveyed.weight),
    )


def surveyed_disks(drives: Sequence[SurveyedDrive]) -> Batch:
    """Each hard disk's last report, as a recording of one day."""
    disks = [drive for drive in drives if drive.kind == Kind.HDD]
    last = [disk.visits[-1] for disk in disks]
    counts = series_of([(0, visit.counts) for visit in last])
    columns = {c: np.array([v.attributes.get(c, np.nan) for v in last]) for c in SIGN_COLUMNS}
    series = replace(counts, drive=np.arange(len(disks)), values={**counts.values, **columns})
    serials, models = np.array([(disk.serial, disk.model) for disk in disks], dtype=object).T
    return Batch(serials, models, series, np.zeros(len(disks), bool))
