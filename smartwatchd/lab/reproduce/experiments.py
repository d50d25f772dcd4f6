"""Each experiment on one split: fit and set thresholds on one side, and measure on the other."""

from dataclasses import dataclass, replace

import numpy as np

from smartwatchd.detect.features import Features
from smartwatchd.lab.fit.two_step import Validation
from smartwatchd.lab.reproduce import rivals
from smartwatchd.lab.reproduce.drives import Drives, Outcome, strict_outcome
from smartwatchd.lab.reproduce.synthetic import weibull_drives
from smartwatchd.lab.reproduce.two_step import (
    COSTS,
    STRICTEST,
    refinements,
    scorer_of,
    tuned,
    validation_of,
)
from smartwatchd.lab.reproduce.ucsd import SAMPLE_NUMBER

SWEEP_WINDOWS = (10, 20, 30, 40, 50)
SWEEP_THRESHOLDS = (5, 10, 20, 30, 40, 60, 80)
_DOUBTFUL_HOURS = 10  # the data's authors warn of garbage before this age


@dataclass(frozen=True)
class Split:
    """What one split of the real drives gave on its test side."""

    weightings: dict[str, Outcome]
    variants: dict[str, Outcome]
    rivals: dict[str, Outcome]
    sweep: dict[tuple[int, int], Outcome]  # by window and threshold


def real_split(drives: Drives, seed: int) -> Split:
    training, test = drives.split(seed)
    validation = validation_of(training)
    published = {cost: tuned(validation, cost) for cost in COSTS}
    weightings = {
        f"two-step, c1 = {cost.miss:g}, c2 = {cost.false_alarm:g}": found.outcome(test)
        for cost, found in published.items()
    }
    variants = {name: t.outcome(test) for name, t in refinements(training, validation).items()}
    unnumbered = training.with_columns(n for n in training.columns if n != SAMPLE_NUMBER)
    variants[f"without {SAMPLE_NUMBER}"] = tuned(validation_of(unnumbered), STRICTEST).outcome(test)
    variants[f"first {_DOUBTFUL_HOURS} hours ignored"] = _without_first_hours(
        validation, drives, seed
    )
    others = _rivals(unnumbered, test.with_columns(unnumbered.columns))
    return Split(weightings, variants, others, _sweep(validation, test))


def _without_first_hours(validation: Validation, drives: Drives, seed: int) -> Outcome:
    """Doubtful samples are put at the healthy centre. A drive with no others counts as missed."""
    baseline, trusted = validation.baseline, drives.age >= _DOUBTFUL_HOURS
    values = {
        name: np.where(trusted, drives.series.values[name], centre)
        for name, centre in zip(baseline.columns, baseline.centre, strict=True)
    }
    training, test = replace(drives, series=replace(drives.series, values=values)).split(seed)
    return tuned(validation_of(training, baseline), STRICTEST).outcome(test)


def _rivals(training: Drives, test: Drives) -> dict[str, Outcome]:
    scorers = {
        "rank-sum test": rivals.rank_sum_test(training),
        "SVM": rivals.on_best_shortlist(rivals.svm, training),
        "hidden Markov model": rivals.on_best_shortlist(rivals.hidden_markov, training),
    }
    return {name: strict_outcome(scorer, training, test) for name, scorer in scorers.items()}


def _sweep(validation: Validation, test: Drives) -> dict[tuple[int, int], Outcome]:
    deviation = validation.baseline.deviation(Features(test.series))
    sweep: dict[tuple[int, int], Outcome] = {}
    for window in SWEEP_WINDOWS:
        score = validation.detector(window, 0).score_deviation(test.series, deviation)
        sweep |= {(window, limit): test.outcome(score > limit) for limit in SWEEP_THRESHOLDS}
    return sweep


def synthetic_split(seed: int) -> dict[str, Outcome]:
    training, test = weibull_drives(seed).split(seed)
    validation = validation_of(training)
    scorers = {f"two-step, window {w}": scorer_of(validation.detector(w, 0)) for w in (10, 50, 100)}
    scorers["SVM"] = rivals.svm(training)
    for window in (10, 50):
        scorers[f"hidden Markov model, window {window}"] = rivals.hidden_markov(training, window)
    return {name: strict_outcome(scorer, training, test) for name, scorer in scorers.items()}
