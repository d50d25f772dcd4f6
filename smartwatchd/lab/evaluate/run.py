"""Evaluate a model on recorded drives, or cross-validate the way that models are fitted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from smartwatchd.detect.model import POLICIES, Model, shipped_model
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.dataset import Data, Dataset
from smartwatchd.lab.evaluate.figures import known, ranking_figures, rule_figures, summarise
from smartwatchd.lab.evaluate.peers import LOG_SUM
from smartwatchd.lab.evaluate.tally import LEVEL_RULES, Tally, join_tallies, tally
from smartwatchd.lab.fit.train import Recipe, has_enough_failures, train
from smartwatchd.lab.fit.training_set import TrainingSet
from smartwatchd.lab.parallel import map_batches
from smartwatchd.lab.progress import Progress
from smartwatchd.lab.replay import Replayer

FOLDS = 5


def fold_models(data: TrainingSet, recipe: Recipe, folds: int, progress: Progress) -> list[Model]:
    """For each fold of drives, a model that was fitted and tuned without it."""
    models = []
    with progress.task("Fitting without each fold", folds) as done:
        for fold in range(folds):
            models.append(train(data.without_fold(fold, folds), recipe))
            done()
    return models


def _tallies(panels: Sequence[Sequence[Replayer]], batch: Batch) -> list[list[Tally]]:
    """By fold, and then by panel."""
    fold = batch.folds(len(panels[0]))
    parts = ((index, batch.only(fold == index)) for index in np.unique(fold))
    return [[tally(panel[index], part) for panel in panels] for index, part in parts]


def _evaluate_each(dataset: Dataset, panels: Sequence[Sequence[Replayer]]) -> list[Tally]:
    """In one pass over the data. A panel has a replayer for each fold."""
    dataset.require_labels()
    batches = map_batches(partial(_tallies, panels), dataset.batches(), dataset.data.cluster)
    parts = [part for batch in batches for part in batch]
    return [join_tallies(of_panel) for of_panel in zip(*parts, strict=True)]


def evaluate(dataset: Dataset, replayers: Sequence[Replayer]) -> Tally:
    """Each fold of drives is judged by its own replayer. One replayer judges them all."""
    return _evaluate_each(dataset, [replayers])[0]


def evaluation(data: Data, replayer: Replayer, folds: int | None) -> tuple[Tally, dict[str, Any]]:
    """The tally and its figures. With `folds`, the replayer's model gives way to refitted ones."""
    with data.open(replayer.extra_columns) as dataset:
        dataset.require_labels()
        if folds:
            drives = TrainingSet.of(dataset.batches())
            models = fold_models(drives, Recipe(), folds, data.progress)
            notes = [f"Each drive is judged by a model fitted without it ({folds} folds)."]
            if replayer.network or any(m.about["kept_from_shipped_model"] for m in models):
                notes.append("The network, or parts that this data cannot fit, are not refitted.")
        else:
            models, source = [replayer.model], replayer.model.about.get("data", "other data")
            notes = [f"The model was fitted on {source}. If these are those drives, use --folds 5."]
        result = evaluate(dataset, [replace(replayer, model=model) for model in models])
    return result, summarise(result, [f"Policy: {replayer.policy}.", *notes])


def train_and_measure(data: Data, recipe: Recipe, description: str | None) -> Model:
    """A model fitted on all drives, which carries the accuracy of its cross-validated twins."""
    with data.open(Replayer(shipped_model()).extra_columns) as dataset:
        drives = TrainingSet.of(dataset.batches(), keep_clean=recipe.two_step_form == "literal")
        model = train(drives, recipe)
        names = ", ".join(PurePath(path).name for path in data.paths[:5])
        about = {"data": description or names, **model.about}
        if has_enough_failures(drives):
            models = fold_models(drives, recipe, FOLDS, data.progress)
            about["accuracy"] = _measured_accuracy(dataset, models)
    return replace(model, about=about)


def _measured_accuracy(dataset: Dataset, models: Sequence[Model]) -> dict[str, Any]:
    """The cross-validated figures that a model file carries."""
    accuracy: dict[str, Any] = {"method": f"{len(models)}-fold cross-validation over drives"}
    panels = [[Replayer(model, policy) for model in models] for policy in POLICIES]
    for policy, result in zip(POLICIES, _evaluate_each(dataset, panels), strict=True):
        everyone = np.flatnonzero(result.hard_disk)
        accuracy[policy] = {
            name: _rounded(rule_figures(result.rules[name], result.failed, result.years, everyone))
            for name in LEVEL_RULES
        }
    accuracy["rankings"] = {
        name: _rounded(ranking_figures(peaks, result.rankings[LOG_SUM], everyone))
        for name, peaks in result.rankings.items()
    }
    return accuracy


def _rounded(figures: dict[str, float]) -> dict[str, float | None]:
    wanted = ("caught", "false_alarms", "mean")
    return {name: known(round(v, 4)) for name, v in figures.items() if name.startswith(wanted)}
