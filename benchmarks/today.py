"""Measure the model on current drives, each judged by a model that was fitted without it.

    python -m benchmarks.today ../shared/data [--verdicts FOLDER]

`--verdicts` also writes each recording's left-out verdicts, as `replay` would.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.budget import Budgets
from smartwatchd.ctl.display import print_table
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.policy import Scores, blank_scores
from smartwatchd.detect.series import Flags
from smartwatchd.drives.makers import maker_of
from smartwatchd.lab.data.batch import Batch, folds_of
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.data.output import write_tables
from smartwatchd.lab.evaluate.run import FOLDS, fold_models
from smartwatchd.lab.fit.train import Recipe
from smartwatchd.lab.fit.training_set import TrainingSet
from smartwatchd.lab.outcomes import per_drive
from smartwatchd.lab.progress import Progress
from smartwatchd.lab.replay import Replayer
from smartwatchd.lab.today.episodes import INTERFACES, Episodes
from smartwatchd.lab.today.rates import known_share, mean_per_drive
from smartwatchd.lab.today.signs import surveyed_disks
from smartwatchd.lab.today.sources import HISTORIES, Sources
from smartwatchd.lab.today.wear import telling_trials, trials

_LAST_DAY_TARGETS = {"HGST": 42, "Seagate": 64, "Toshiba": 19, "WDC": 35}
_LISTED_YEARS, _TARGET_YEARS = 150, 500


def left_out_models(sources: Sources, folder: Path) -> list[Model]:
    with Data([str(folder / name) for name in HISTORIES]).open() as dataset:
        older = fold_models(TrainingSet.of(dataset.batches()), Recipe(), FOLDS, Progress())
    return [
        sources.only(lambda serials, fold=fold: folds_of(serials, FOLDS) != fold).complete(model)
        for fold, model in enumerate(older)
    ]


def judged(models: Sequence[Model], batch: Batch) -> Scores:
    scores = blank_scores(models[0], len(batch.series))
    for fold, model in enumerate(models):
        drives = batch.folds(FOLDS) == fold
        scores.put(batch.series.spread(drives), Replayer(model).scores(batch.only(drives)))
    return scores


def warned(models: Sequence[Model], batch: Batch, rows: Flags | bool = True) -> Flags:
    return per_drive(batch, (judged(models, batch).level >= Level.WARNING) & rows) > 0


def without_signs(models: Sequence[Model]) -> list[Model]:
    return [replace(model, signs=()) for model in models]


def makers_of(batch: Batch) -> np.ndarray:
    return np.array([maker_of(model) for model in batch.models])


def share(flags: Flags) -> str:
    low, high = stats.binomtest(int(flags.sum()), len(flags)).proportion_ci()
    return f"{flags.mean():.1%} [{100 * low:.1f}, {100 * high:.1f}] of {len(flags):,}"


def poisson(count: int) -> tuple[float, float]:
    """The exact 95% interval."""
    return (stats.gamma.ppf(0.025, count) if count else 0.0), stats.gamma.ppf(0.975, count + 1)


def fleet_of_2026(models: Sequence[Model], sample: Batch, budgets: Budgets) -> None:
    weight, soonest = sample.highest("weight"), sample.series.column("days_left")
    fails, due = per_drive(sample, soonest >= 0) > 0, per_drive(sample, soonest <= 7) > 0
    risk = weight * mean_per_drive(sample, judged(models, sample).risk) * known_share(sample)
    caught, ever, rows = warned(models, sample, soonest <= 7), warned(models, sample), []
    groups = {maker: makers_of(sample) == maker for maker in sorted(set(makers_of(sample)))}
    for name, own in (groups | {"all": np.ones(len(weight), bool)}).items():
        failures, others = int(fails[own].sum()), own & ~fails
        ratios = (risk[own].sum() / n for n in (failures, *poisson(failures)[::-1]))
        alarmed = np.average(ever[others], weights=weight[others])
        ratio = "{:.2f} [{:.2f}, {:.2f}]".format(*ratios)
        rows.append((name, share(caught[own & due]), f"{alarmed:.2%}", ratio))
    print_table(("2026", ">caught", ">others warned", ">predicted over observed"), rows)
    budgets.check_within("predicted over observed", risk.sum() / fails.sum(), 0.7, 1.4)
    added = ever & ~warned(without_signs(models), sample)
    price = 100 * np.average(added[~fails], weights=weight[~fails])
    budgets.check("healthy disks of 2026 that the signs add", price, 0.3, " points")


def last_days(models: Sequence[Model], sources: Sources, budgets: Budgets) -> None:
    failed, survey = sources.failed, surveyed_disks(sources.survey)
    failed = failed.only(per_drive(failed, judged(models, failed).level > Level.UNKNOWN) > 0)
    dead, alive = warned(models, failed), warned(models, survey)
    by_counts, rows = warned(without_signs(models), failed), []
    for maker in _LAST_DAY_TARGETS:
        own, surveyed = makers_of(failed) == maker, makers_of(survey) == maker
        rows.append(
            (maker, share(dead[own]), f"{by_counts[own].mean():.1%}", share(alive[surveyed]))
        )
    print_table(("At warning", ">on their last day", ">by counts alone", ">in service"), rows)
    for maker, least in _LAST_DAY_TARGETS.items():
        found = 100 * dead[makers_of(failed) == maker].mean()
        budgets.check_within(f"{maker} on the last day", found, least, 100)
    price = 100 * (alive & ~warned(without_signs(models), survey)).mean()
    budgets.check("disks of the survey that the signs add", price, 0.3, " points")


def flash_in_service(models: Sequence[Model], sources: Sources, budgets: Budgets) -> None:
    sums = defaultdict(lambda: np.zeros(2))
    for fold, model in enumerate(models):
        left_out = sources.only(lambda serials, fold=fold: folds_of(serials, FOLDS) == fold).survey
        episodes = Episodes.of([drive for drive in left_out if drive.kind in INTERFACES])
        outcomes = np.column_stack([episodes.warnings(model.flash), episodes.years])
        for drive, outcome in zip(episodes.drives, outcomes, strict=True):
            for maker in (maker_of(drive.model) or "not named", "all"):
                sums[str(drive.kind), maker] += outcome
    rows, rates = [], {}
    for (kind, maker), (count, years) in sorted(sums.items()):
        rate, low, high = (100 * n / years for n in (count, *poisson(int(count))))
        if years >= _LISTED_YEARS:
            rows.append((kind, maker, f"{years:,.0f}", f"{rate:.2f} [{low:.2f}, {high:.2f}]"))
        if years >= _TARGET_YEARS:
            rates[f"{kind}, {maker}"] = rate
    print_table(("Kind", "Maker", ">drive-years", ">warnings per 100"), rows)
    for name, rate in rates.items():
        budgets.check(f"warnings of {name}", rate, 3)


def failed_ssds(models: Sequence[Model], ssds: Batch, budgets: Budgets) -> None:
    """Their maker is not stated, so they are also judged as if it were each of the large ones."""
    days_left = ssds.series.column("days_left")
    fails, rows = per_drive(ssds, days_left >= 0) > 0, []
    for maker in ("", "Samsung", "Intel", "Micron"):
        alarmed = warned(models, replace(ssds, models=f"{maker} " + ssds.models), ~(days_left < 1))
        rows.append((maker or "not named", share(alarmed[fails]), share(alarmed[~fails])))
    print_table(("Alibaba's SSDs as", ">caught", ">healthy ones warned"), rows)
    alarmed = warned(models, ssds, ~(days_left < 1))
    budgets.check_within("failed SSDs caught", 100 * alarmed[fails].mean(), 42, 100)
    budgets.check("healthy SSDs warned", 100 * alarmed[~fails].mean(), 1, "%")


def wear_forecast(models: Sequence[Model], sources: Sources) -> None:
    in_range, errors, wore_out = [], [], []
    for fold, model in enumerate(models):
        left_out = sources.only(lambda serials, fold=fold: folds_of(serials, FOLDS) == fold).survey
        for trial in telling_trials(left_out):
            in_range.append(trial.is_in_range(model.wear_spread))
            errors.append(abs(trial.true_rise - trial.forecast_rise) / trial.forecast_rise)
        wore_out += [trial.wore_out_in_range(model.wear_spread) for trial in trials(left_out)]
    median, worst = np.percentile(errors, [50, 90])
    print(f"Later wear lay in the forecast's range: {share(np.array(in_range))}")
    print(f"Its error, of the forecast rise: {median:.0%} at the median, {worst:.0%} at the 90th")
    known = np.array([outcome for outcome in wore_out if outcome is not None])
    print(f"Of those that wore out, the reports allow a date in the range: {share(known)}")


def write_verdicts(models: Sequence[Model], batches: dict[str, Batch], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, batch in batches.items():
        folds = (batch.only(batch.folds(FOLDS) == fold) for fold in range(FOLDS))
        tables = (Replayer(model).table(part) for model, part in zip(models, folds, strict=True))
        write_tables(folder / f"{name}.parquet", tables)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--verdicts", type=Path)
    arguments, budgets = parser.parse_args(), Budgets()
    sources = Sources.read(arguments.data)
    models = left_out_models(sources, arguments.data)
    columns = ("days_left", *Replayer(models[0]).extra_columns)
    ssds = Data([str(arguments.data / "alibaba/ssd-windows.parquet")]).load(columns)
    fleet_of_2026(models, sources.sample, budgets)
    last_days(models, sources, budgets)
    flash_in_service(models, sources, budgets)
    failed_ssds(models, ssds, budgets)
    wear_forecast(models, sources)
    if arguments.verdicts:
        batches = {"sample-2026": sources.sample, "failed-2020-2025": sources.failed}
        write_verdicts(models, batches | {"ssd-windows": ssds}, arguments.verdicts)
    return 1 if budgets.missed else 0


if __name__ == "__main__":
    sys.exit(main())
