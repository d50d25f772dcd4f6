"""Run the contest: every entrant on the main split, then through the practical trials."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.recurrent import VOTERS
from smartwatchd.lab.contest.entrants import ENTRANTS, HEALTH_LEVELS, RISK, Judge, Training
from smartwatchd.lab.contest.scoring import Result, alert_level_gain, measure
from smartwatchd.lab.contest.selection import GAUGES, Candidate, with_features
from smartwatchd.lab.contest.trials import Trial, legend, main_trial, practical_trials
from smartwatchd.lab.contest.voting import VOTER_COUNTS
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.evaluate.figures import Figure, ranking_table
from smartwatchd.lab.fit.network import STEPS
from smartwatchd.lab.outcomes import per_drive
from smartwatchd.lab.progress import Progress

_ENOUGH_TO_TRAIN = 5


@dataclass(frozen=True)
class Rules:
    seed: int = 0
    trials: bool = True
    network_steps: int = STEPS


@dataclass
class Standings:
    """`voting` is by entrant and voters; `trials` by the trial's title and entrant."""

    notes: list[str] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    voting: dict[str, dict[int, Result]] = field(default_factory=dict)
    rankings: dict[str, dict[str, Figure]] = field(default_factory=dict)
    alert_level: dict[str, dict[str, Figure]] = field(default_factory=dict)
    trials: dict[str, dict[str, Result]] = field(default_factory=dict)

    def best(self, entrant: str) -> Result:
        """With the voters that did best on the validation drives."""
        return max(self.voting[entrant].values(), key=lambda result: result.merit)


def compare(data: Data, rules: Rules) -> Standings:
    batch = data.load(GAUGES, labelled=True)
    if not batch.hard_disk.any():
        raise SmartwatchError(f"{data.name}: no hard disks to compare on")
    return Contest(with_features(batch.only(batch.hard_disk)), rules, data.progress).run()


class Contest:
    def __init__(self, batch: Batch, rules: Rules, progress: Progress) -> None:
        self.batch, self.rules, self.progress = batch, rules, progress
        self.standings = Standings()
        self._failing = per_drive(batch, batch.in_time) > 0
        self._healthy = per_drive(batch, batch.healthy) > 0

    def run(self) -> Standings:
        main = main_trial(self.batch, self.rules.seed)
        if why := self._too_few(main):
            raise SmartwatchError(f"too little data for a contest: {why}")
        trials = practical_trials(self.batch, main, self.rules.seed) if self.rules.trials else []
        self.standings.notes += [self._extent(main), *([legend(self.batch)] if trials else [])]
        with self.progress.task(
            "Entrants, over all trials", len(ENTRANTS) * (1 + len(trials))
        ) as done:
            self._main(main, done)
            for trial in trials:
                self._practical(trial, done)
        return self.standings

    def _extent(self, trial: Trial) -> str:
        parts = {
            "training": trial.training,
            "validation": trial.validation,
            "test": trial.tests["all"],
        }
        counts = (
            f"{name} {drives.sum():,} ({self.batch.failed[drives].sum():,} failed)"
            for name, drives in parts.items()
        )
        return f"Drives: {', '.join(counts)}."

    def _too_few(self, trial: Trial) -> str | None:
        parts = [
            ("training", trial.training, _ENOUGH_TO_TRAIN),
            ("validation", trial.validation, 1),
        ]
        for name, drives, least in parts + [("test", drives, 1) for drives in trial.tests.values()]:
            failing, healthy = np.sum(self._failing & drives), np.sum(self._healthy & drives)
            if min(failing, healthy) < least:
                return (
                    f"the {name} side has {failing} drives seen before their failure and {healthy} "
                    f"healthy for over 30 days, and it takes {least} of each"
                )
        return None

    def _judges(
        self, training: Training, where: str, done: Callable[[], None]
    ) -> Iterator[tuple[str, Judge]]:
        """An entrant that cannot be fitted on these drives sits the trial out."""
        for name, entrant in ENTRANTS.items():
            try:
                judge = entrant(training)
            except SmartwatchError as error:
                self.standings.notes.append(f"No {name} in {where}: {error}.")
            else:
                yield name, judge
            done()

    def _main(self, trial: Trial, done: Callable[[], None]) -> None:
        standings = self.standings
        training = Training(self.batch.only(trial.training), self.rules.network_steps)
        validation, test = self.batch.only(trial.validation), self.batch.only(trial.tests["all"])
        standings.candidates = training.candidates
        for name, judge in self._judges(training, "the main trial", done):
            sides = validation, judge(validation), test, judge(test)
            standings.voting[name] = {voters: measure(*sides, voters) for voters in VOTER_COUNTS}
            if name == HEALTH_LEVELS:
                self._alert_level(training, judge, validation, test)
        if RISK not in standings.voting:
            raise SmartwatchError("too little data for a contest: no failure showed damage in time")
        peaks = {name: standings.best(name).peaks for name in standings.voting}
        shipped = "as shipped, without voting"
        standings.rankings = ranking_table(
            peaks | {shipped: standings.voting[RISK][1].peaks}, shipped
        )
        del standings.rankings[shipped]

    def _alert_level(
        self, training: Training, health: Judge, validation: Batch, test: Batch
    ) -> None:
        try:
            model = training.own_model("risk", "two-step", "rank-sum", "alarm limits")
        except SmartwatchError as error:
            self.standings.notes.append(f"The alert level is not tested: {error}.")
        else:
            self.standings.alert_level = alert_level_gain(model, health, validation, test)

    def _practical(self, trial: Trial, done: Callable[[], None]) -> None:
        where = f"trial {', '.join(trial.tests)}"
        if why := self._too_few(trial):
            self.standings.notes.append(f"No {where}: {why}.")
            return
        training = Training(self.batch.only(trial.training), self.rules.network_steps)
        validation = self.batch.only(trial.validation)
        tests = {title: self.batch.only(drives) for title, drives in trial.tests.items()}
        for name, judge in self._judges(training, where, done):
            heard = judge(validation)
            for title, test in tests.items():
                result = measure(validation, heard, test, judge(test), VOTERS)
                self.standings.trials.setdefault(title, {})[name] = result
