"""Every entrant behind one interface: it gets the training drives and returns a judge."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from sklearn.cluster import KMeans

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.features import RECENT_DAYS
from smartwatchd.detect.model import Model
from smartwatchd.detect.policy import Scores
from smartwatchd.detect.recurrent import Health, speeds_of
from smartwatchd.detect.series import Floats, Ints
from smartwatchd.lab.contest import learners
from smartwatchd.lab.contest.distinct import distinct
from smartwatchd.lab.contest.markov import MarkovPair
from smartwatchd.lab.contest.selection import STEPS_PER_E, Candidate, candidates, chosen, codes_of
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.evaluate.peers import LOG_SUM, log_sum
from smartwatchd.lab.fit.network import STEPS, Lives, fit_network
from smartwatchd.lab.fit.risk import fit_risk
from smartwatchd.lab.fit.train import Recipe, train
from smartwatchd.lab.fit.training_set import TrainingSet
from smartwatchd.lab.replay import Replayer

RISK, HEALTH_LEVELS = "risk_30d", "health levels"
_FAILING_WEIGHT = 10.0
_SYMBOLS, _MARKOV_DAYS = 16, 7


class Said(NamedTuple):
    """Per row. Higher scores are worse. Only the networks have migration speeds of their own."""

    score: Floats
    speed: Floats | None = None


@dataclass(frozen=True)
class Training:
    """The training drives, and what several entrants need of them."""

    batch: Batch
    network_steps: int = STEPS

    @cached_property
    def candidates(self) -> list[Candidate]:
        return candidates(self.batch)

    @cached_property
    def features(self) -> list[str]:
        return chosen(self.candidates)

    def inputs(self, batch: Batch) -> Floats:
        return np.asarray(codes_of(batch, self.features) / STEPS_PER_E)

    def each_row(self, score: learners.RowScorer, batch: Batch) -> Floats:
        rows, index = distinct(codes_of(batch, self.features))
        return score(rows / STEPS_PER_E)[index]

    @cached_property
    def examples(self) -> learners.Examples:
        batch = self.batch
        judged = batch.healthy | batch.in_time
        rows, index = distinct(codes_of(batch, self.features)[judged])
        failing = batch.in_time[judged]
        cell = 2 * index.astype(np.int64) + np.where(failing, 1, 0)
        days = np.bincount(cell)
        urgency = np.bincount(cell, np.where(failing, 2 - batch.days_left[judged] / RECENT_DAYS, 0))
        seen = np.flatnonzero(days)
        failing = seen % 2 == 1
        weight = days[seen].astype(float) * np.where(failing, _FAILING_WEIGHT, 1.0)
        return learners.Examples(
            rows[seen // 2] / STEPS_PER_E, failing, urgency[seen] / days[seen], weight
        )

    @cached_property
    def lives(self) -> Lives:
        return Lives.of([self.batch])

    @cached_property
    def model(self) -> Model:
        """`train` keeps the shipped risk when failures are few; here it is refitted regardless."""
        data = TrainingSet.of([self.batch])
        if not data.damaged_drives(data.batch.in_time):
            raise SmartwatchError("no failure showed damage in time")
        model = train(data, Recipe())
        if _borrowed(model, "risk"):
            return replace(model, detectors={**model.detectors, "risk": fit_risk(data)})
        return model

    def own_model(self, *parts: str) -> Model:
        """The shipped model may have seen the test drives, so no part of it may compete."""
        for part in parts:
            if borrowed := _borrowed(self.model, part):
                raise SmartwatchError(f"too little data to refit the {borrowed[0]}")
        return self.model


def _borrowed(model: Model, part: str) -> list[str]:
    return [kept for kept in model.about["kept_from_shipped_model"] if kept.startswith(part)]


Judge = Callable[[Batch], Said]
Entrant = Callable[[Training], Judge]


def _daily(learn: Callable[[learners.Examples], learners.RowScorer], training: Training) -> Judge:
    score = learn(training.examples)
    return lambda batch: Said(training.each_row(score, batch))


def _hidden_markov(training: Training) -> Judge:
    rows, batch = np.unique(training.examples.rows, axis=0), training.batch
    coder = KMeans(min(_SYMBOLS, len(rows)), n_init=1, random_state=0).fit(rows)

    def symbols(drives: Batch) -> Ints:
        return training.each_row(coder.predict, drives).astype(np.uint8)

    labels = batch.in_time, batch.healthy
    pair = MarkovPair.fit(batch.series, symbols(batch), *labels, _SYMBOLS, _MARKOV_DAYS)
    return lambda drives: Said(pair.score(drives.series, symbols(drives)))


def _said(health: Health) -> Said:
    return Said(health.score, speeds_of(health.level))


def _network(training: Training, *, modified: bool) -> Judge:
    lives, steps = training.lives, training.network_steps
    network = fit_network(lives, training.inputs(lives.batch), modified=modified, steps=steps)

    def judge(batch: Batch) -> Said:
        inputs = network.scaled(training.inputs(batch))
        return _said(network.health(network.outputs(inputs, batch.series.starts)))

    return judge


def _health_levels(training: Training) -> Judge:
    """The modified network on the daemon's inputs, as it is shipped."""
    network = fit_network(training.lives, steps=training.network_steps)
    return lambda batch: _said(network.run(batch.series))


def _ours(score: Callable[[Scores], Floats], parts: tuple[str, ...], training: Training) -> Judge:
    replayer = Replayer(training.own_model(*parts))
    return lambda batch: Said(score(replayer.scores(batch)))


ENTRANTS: dict[str, Entrant] = {
    "naive Bayes": partial(_daily, learners.naive_bayes),
    "Bayesian network": partial(_daily, learners.bayesian_network),
    "SVM": partial(_daily, learners.svm),
    "classification tree": partial(_daily, learners.classification_tree),
    "regression tree": partial(_daily, learners.regression_tree),
    "gradient-boosted trees": partial(_daily, learners.boosted_trees),
    "XGBoost": partial(_daily, learners.xgboost),
    "hidden Markov model": _hidden_markov,
    "plain network": partial(_network, modified=False),
    "modified network": partial(_network, modified=True),
    HEALTH_LEVELS: _health_levels,
    RISK: partial(_ours, lambda scores: scores.risk, ()),
    "two-step": partial(_ours, lambda scores: scores.detectors["two_step"], ("two-step",)),
    "rank-sum": partial(_ours, lambda scores: scores.detectors["rank_sum"], ("rank-sum",)),
    LOG_SUM: lambda _: lambda batch: Said(log_sum(batch.series)),
}
