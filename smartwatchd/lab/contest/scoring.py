"""Measure an entrant: the validation drives set its threshold, and the test drives judge it."""

from dataclasses import dataclass

import numpy as np

from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.recurrent import VOTERS
from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.lab.contest.entrants import Judge, Said
from smartwatchd.lab.contest.voting import voted
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.evaluate.figures import Figure, bootstrap, rule_figures
from smartwatchd.lab.evaluate.tally import Alarms
from smartwatchd.lab.fit.network import BUDGET
from smartwatchd.lab.outcomes import BUDGETS, Peaks, healthy_years, limit_for, peak, per_drive
from smartwatchd.lab.replay import Replayer


@dataclass(frozen=True)
class Result:
    """One entrant with one number of voters, on one set of test drives."""

    voters: int
    merit: float  # on the validation drives: the mean caught at the three budgets
    peaks: Peaks
    figures: dict[str, float]


def measure(validation: Batch, heard: Said, test: Batch, said: Said, voters: int) -> Result:
    """`heard` is what the entrant said of the validation drives, and `said` of the test drives."""
    tuning = Peaks.of(validation, voted(validation.series, heard.score, voters))
    merit = float(np.mean([tuning.caught_at(budget) for budget in BUDGETS]))
    score = voted(test.series, said.score, voters)
    alarms = Alarms.of(test, score > tuning.limit_at(BUDGET), said.speed)
    peaks = Peaks.of(test, score)
    figures = rule_figures(alarms, peaks.failed, peaks.years, np.arange(len(peaks.failed)))
    return Result(voters, merit, peaks, figures)


def _warned(model: Model, batch: Batch) -> tuple[Flags, Floats]:
    scores = Replayer(model).scores(batch)
    return scores.level >= Level.WARNING, scores.risk


def _health_alarm(health: Judge, batch: Batch) -> Flags:
    speed = health(batch).speed
    assert speed is not None
    return voted(batch.series, speed, VOTERS) > 0


def alert_level_gain(
    model: Model, health: Judge, validation: Batch, test: Batch
) -> dict[str, dict[str, Figure]]:
    """Would the health levels help `warning`? Only if they beat a lower limit on the risk.

    That limit adds as many false alarms on the validation drives as the health levels do.
    """
    warned, risk = _warned(model, validation)
    spared = per_drive(validation, warned & validation.healthy) == 0
    added = per_drive(validation, _health_alarm(health, validation) & validation.healthy) > 0
    limit = limit_for(peak(validation, risk, validation.healthy)[spared], (added & spared).sum())
    warned, risk = _warned(model, test)
    rules = {
        "warning or worse": warned,
        "or the health levels' alarm": warned | _health_alarm(health, test),
        "or a lower limit on the risk": warned | (risk > limit),
    }
    return _paired(test, {name: Alarms.of(test, alarm) for name, alarm in rules.items()})


def _paired(test: Batch, rules: dict[str, Alarms]) -> dict[str, dict[str, Figure]]:
    """`gain` is in failures caught, over the last rule on the same drives."""
    years, rival = healthy_years(test), list(rules.values())[-1]

    def figures(alarms: Alarms) -> dict[str, Figure]:
        def on(drives: Ints) -> dict[str, float]:
            own, other = (rule_figures(a, test.failed, years, drives) for a in (alarms, rival))
            return {**own, "gain": own["caught"] - other["caught"]}

        return bootstrap(len(years), on)

    return {name: figures(alarms) for name, alarms in rules.items()}
