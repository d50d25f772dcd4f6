"""The checks in docs/accuracy.md beyond plain cross-validation. Give it the Backblaze folder.

With a second folder, it also writes the out-of-fold verdicts and the README's plot there.
"""

import sys
from datetime import date
from pathlib import Path

import numpy as np

from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import shipped_model
from smartwatchd.drives.makers import family_of
from smartwatchd.lab.data.batch import Batch, join_batches
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.data.output import write_tables
from smartwatchd.lab.evaluate.figures import ranking_figures, rule_figures, summarise
from smartwatchd.lab.evaluate.page import trade_off_chart
from smartwatchd.lab.evaluate.peers import LOG_SUM
from smartwatchd.lab.evaluate.tally import LEVEL_RULES, Tally, join_tallies, tally
from smartwatchd.lab.fit.train import Recipe, train
from smartwatchd.lab.fit.training_set import TrainingSet
from smartwatchd.lab.replay import Replayer

LARGE = ("st4000dm000-2018.parquet", "fleet-2013.parquet")
JUNE_2018 = (date(2018, 6, 1) - date(1970, 1, 1)).days


def fitted(batch: Batch) -> Replayer:
    return Replayer(train(TrainingSet.of([batch]), Recipe()))


def show(title: str, result: Tally) -> None:
    everyone, calibration = np.arange(len(result.failed)), result.calibration
    print(f"\n{title}: {result.failed.sum()} failures")
    for name in LEVEL_RULES:
        caught, false, *_ = rule_figures(
            result.rules[name], result.failed, result.years, everyone
        ).values()
        print(f"  {name}: {caught:.1%} caught, {false:.2f} false alarms")
    for name, peaks in result.rankings.items():
        figures = ranking_figures(peaks, result.rankings[LOG_SUM], everyone)
        print(f"  {name}: " + ", ".join(f"{key} {share:.1%}" for key, share in figures.items()))
    print(
        f"  predicted over observed: {calibration.predicted.sum() / calibration.observed.sum():.2f}"
    )


def later_dates(batch: Batch) -> Tally:
    """Fitted before June 2018, and judged from then on, on other drives that are met afresh."""
    past, future = (
        batch.take(rows) for rows in (batch.series.step < JUNE_2018, batch.series.step >= JUNE_2018)
    )
    models = [fitted(past.only(past.folds(3) != fold)) for fold in range(3)]
    return join_tallies([tally(m, future.only(future.folds(3) == f)) for f, m in enumerate(models)])


def other_files(folder: Path) -> None:
    shipped = Replayer(shipped_model())
    last = Data([str(folder / "last-day-2019.parquet")]).load()
    alarm = shipped.scores(last).level >= Level.WARNING
    print("\nlast-day-2019, at warning or worse")
    for model in sorted(set(last.models)):
        healthy, failed = (
            alarm[(last.models == model) & (last.failed == f)] for f in (False, True)
        )
        print(f"  {model}: {healthy.mean():.2%} of healthy, {failed.mean():.0%} of failed")
    for name in ("st4000dm000-2016-sample.parquet", "st4000dm000-2023-sample.parquet"):
        sample = Data([str(folder / name)]).load()
        result = tally(shipped, sample)
        caught = {rule: (result.rules[rule].lead[result.failed] > 0).mean() for rule in LEVEL_RULES}
        print(
            f"{name}: of {result.failed.sum()} failures,",
            {k: f"{v:.1%}" for k, v in caught.items()},
        )


def write_cross_validated(files: list[Batch], out: Path) -> None:
    batch = join_batches(files)
    models = dict(enumerate(fitted(batch.only(batch.folds(5) != fold)) for fold in range(5)))
    for name, file in zip(LARGE, files, strict=True):
        write_tables(
            out / name, (m.table(file.only(file.folds(5) == f)) for f, m in models.items())
        )
    result = join_tallies([tally(m, batch.only(batch.folds(5) == f)) for f, m in models.items()])
    trade_off_chart(result, summarise(result)).savefig(out / "trade-off.png", dpi=110)


def main(folder: Path, out: Path | None = None) -> None:
    files = [Data([str(folder / name)]).load() for name in LARGE]
    batch = join_batches(files)
    design = batch.folds(3) != 0
    show(
        "The third on which no forms were compared",
        tally(fitted(batch.only(design)), batch.only(~design)),
    )
    show("Later dates", later_dates(batch))
    families = np.array([family_of(model) for model in batch.models])
    # ST4000DM000 is the only family with attributes 187 and 198, so it cannot be left out.
    others = np.unique(families, return_inverse=True)[1] % 4 + 1
    groups = np.where(families == "ST4000DM000", 0, others)
    tallies = [tally(fitted(batch.only(groups != g)), batch.only(groups == g)) for g in range(1, 5)]
    show("Drive models left out of fitting", join_tallies(tallies))
    other_files(folder)
    if out:
        write_cross_validated(files, out)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
