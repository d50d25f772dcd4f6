"""Fit every part that the data allows, and take the rest from the shipped model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from smartwatchd.detect.detectors import rank_sum, two_step
from smartwatchd.detect.detectors.base import Detector, Limits
from smartwatchd.detect.detectors.risk import Risk
from smartwatchd.detect.detectors.table import DETECTORS
from smartwatchd.detect.features import DAMAGE
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import Model, shipped_model
from smartwatchd.detect.policy import MANY_REALLOCATED, Assessment
from smartwatchd.detect.series import Flags
from smartwatchd.lab.first_events import Exposure, FirstEvents, first_events
from smartwatchd.lab.fit.rank_sum import REFERENCE_SIZE, fit_rank_sum, reference_set
from smartwatchd.lab.fit.risk import evidence_of, fit_risk
from smartwatchd.lab.fit.training_set import TrainingSet
from smartwatchd.lab.fit.two_step import ANOMALY_LIMITS, Cost, Validation, fit_baseline, tune
from smartwatchd.lab.outcomes import DAYS_PER_YEAR, allowed_alarms, limit_for, per_drive

DEFAULT_BUDGET = 2.1
# Each policy's budget as a multiple of the balanced one, and the shares of it that others get.
_POLICY_BUDGETS = {"cautious": 0.6, "balanced": 1.0, "sensitive": 2.25}
_TWO_STEP_SHARE, _RANK_SUM_SHARE, _CRITICAL_SHARE = 0.3, 0.25, 0.2
_CRITICAL_MARGIN = 0.5  # over the warning limit
_RANK_SUM_DAYS = 7
_TWO_STEP_DAYS = (2, 14)
# Less than this, and a part is better taken from the shipped model.
_ENOUGH_FAILURES, _ENOUGH_DAMAGED, _ENOUGH_ALARMS, _ENOUGH_EVENTS = 40, 50, 3, 10
_NO_LIMITS = Limits(np.inf, np.inf, np.inf)
_PLAUSIBLE_FAILURES_PER_YEAR = 0.25


@dataclass(frozen=True)
class Recipe:
    """`budget` is the balanced policy's false alarms per 100 drive-years at warning or worse."""

    budget: float = DEFAULT_BUDGET
    two_step_form: two_step.Form = "counters"
    rank_sum_form: rank_sum.Form = "multivariate"


def train(data: TrainingSet, recipe: Recipe) -> Model:
    return _Trainer(data, recipe).model()


def has_enough_failures(data: TrainingSet) -> bool:
    return _why_no_risk_fit(data) is None


def _why_no_risk_fit(data: TrainingSet) -> str | None:
    failures = data.damaged_drives(data.batch.in_time)
    if failures < _ENOUGH_FAILURES:
        return f"{failures} failures showed damage in time, and it takes {_ENOUGH_FAILURES}"
    if data.census.failed.sum() > _PLAUSIBLE_FAILURES_PER_YEAR * data.years:
        return "failures look over-sampled: over 25 per 100 healthy drive-years"
    return None


class _Trainer:
    def __init__(self, data: TrainingSet, recipe: Recipe) -> None:
        self.data, self.recipe = data, recipe
        self.kept: list[str] = []

    def _shipped(self, part: str, why: str) -> Model:
        self.kept.append(f"{part}: {why}")
        return shipped_model()

    def _allowed(self, share: float) -> int:
        return allowed_alarms(self.recipe.budget * share, self.data.years)

    def _why_no_limit(self, share: float) -> str | None:
        if self._allowed(share) >= _ENOUGH_ALARMS:
            return None
        needed = _ENOUGH_ALARMS * 100 / (self.recipe.budget * share)
        return f"{self.data.years:,.1f} healthy drive-years, and this budget takes {needed:,.0f}"

    def model(self) -> Model:
        detectors = {key: fit(self) for key, fit in _FITTERS.items()}
        model = Model(24.0, {key: detectors[key] for key in DETECTORS}, {}, {})
        model = replace(model.with_parts_of(shipped_model()), policies=self._policies(model))
        return replace(model, watch_ratios=self._watch_ratios(model), about=self._about())

    def _risk(self) -> Risk:
        why = _why_no_risk_fit(self.data)
        return self._shipped("risk model", why).risk if why else fit_risk(self.data)

    def _two_step(self) -> two_step.TwoStep:
        data, form = self.data, self.recipe.two_step_form
        damaged = data.damaged_drives(data.batch.healthy)
        why = self._why_no_limit(_TWO_STEP_SHARE)
        if not why and damaged < _ENOUGH_DAMAGED:
            why = f"{damaged} healthy drives have counts, and it takes {_ENOUGH_DAMAGED}"
        if why and form == "counters":
            return self._shipped("two-step detector", why).two_step
        rows = two_step.inputs(data.features, form, two_step.COUNTER_INPUTS)
        baseline = fit_baseline(rows[data.batch.healthy], form, two_step.COUNTER_INPUTS)
        validation, allowed = self._validation(baseline), self._allowed(_TWO_STEP_SHARE)
        if not (why := _why_no_risk_fit(data)):
            return tune(validation, Cost(most_false_alarms=allowed), _TWO_STEP_DAYS)
        # Without failures there is no cost to minimise, but healthy drives can set the threshold.
        shipped = self._shipped("two-step window", why).two_step
        detector = validation.detector(shipped.window, shipped.limit)
        limit = limit_for(data.healthy_peaks(detector.score(data.features)), allowed)
        return replace(detector, limit=limit if limit > 0 else shipped.limit)

    def _validation(self, baseline: two_step.Baseline) -> Validation:
        batch, census = self.data.batch, self.data.census
        deviation = baseline.deviation(self.data.features)
        anomalous = per_drive(batch, deviation > ANOMALY_LIMITS[baseline.form][0]) > 0
        rows = batch.series.spread(anomalous)
        return Validation(
            baseline,
            batch.series.take(rows),
            deviation[rows],
            notice=np.where(batch.in_time, batch.days_left, np.nan)[rows],
            healthy=batch.healthy[rows],
            failed_drives=int(census.failed.sum()),
            all_drives=len(census.failed),
            healthy_samples=self.data.years * DAYS_PER_YEAR,
        )

    def _rank_sum(self) -> rank_sum.RankSum:
        data, form = self.data, self.recipe.rank_sum_form
        if why := self._why_no_limit(self._least_share(_RANK_SUM_SHARE)):
            return self._shipped("rank-sum test", why).rank_sum
        increments = {name: data.features.increment(name) for name in DAMAGE}
        references = {}
        for name, values in increments.items():
            healthy = values[data.batch.healthy]
            if (count := np.count_nonzero(healthy)) >= REFERENCE_SIZE:
                references[name] = reference_set(healthy)
            else:
                why = f"{count} healthy increments, and it takes {REFERENCE_SIZE}"
                shipped = self._shipped(f"rank-sum reference for {name}", why)
                references[name] = shipped.rank_sum.references[name]
        series, allowed = data.batch.series, self._allowed(_RANK_SUM_SHARE)
        return fit_rank_sum(
            series, increments, data.batch.healthy, references,
            form=form, window=_RANK_SUM_DAYS, allowed=allowed,
        )  # fmt: skip

    @staticmethod
    def _least_share(share: float) -> float:
        return share * min(_POLICY_BUDGETS.values())

    def _policies(self, model: Model) -> dict[str, Limits]:
        """Detectors with a limit of their own spend their false alarms first."""
        data, risk, ranks = self.data, model.risk, model.rank_sum
        if why := self._why_no_limit(self._least_share(_RANK_SUM_SHARE)):
            shipped = self._shipped("alarm limits, scaled to this budget", why)
            return {
                name: _scaled_limits(shipped, self.recipe.budget * share)
                for name, share in _POLICY_BUDGETS.items()
            }
        evidence = data.healthy_peaks(evidence_of(data, risk))
        rank_sums = data.healthy_peaks(ranks.score(data.features))
        always = data.healthy_peaks(data.features.count("reallocated")) >= MANY_REALLOCATED
        for key in model.detectors.keys() - {"risk", "rank_sum"}:
            scores = model.detectors[key].score(data.features, list(data.batch.models))
            always |= data.healthy_peaks(scores) > model.detectors[key].alarm_limit(_NO_LIMITS)
        # In a fleet with almost no damage, the budget alone would let one bad sector alarm.
        least_rank_sum = 0.5 if ranks.form == "or" else REFERENCE_SIZE / 2
        policies = {}
        for name, share in _POLICY_BUDGETS.items():
            allowed = self._allowed(share * _RANK_SUM_SHARE)
            rank_limit = max(limit_for(rank_sums, allowed), least_rank_sum)
            spent = always | (rank_sums > rank_limit)
            warning = max(limit_for(evidence[~spent], self._allowed(share) - spent.sum()), 1.0)
            critical = limit_for(evidence, self._allowed(share * _CRITICAL_SHARE))
            policies[name] = Limits(rank_limit, warning, max(critical, warning + _CRITICAL_MARGIN))
        return policies

    def _watch_ratios(self, model: Model) -> dict[str, dict[str, float]]:
        """Only first events that leave a disk at watch count, as only those are shown the ratio."""
        if not has_enough_failures(self.data):
            return {policy: {} for policy in model.policies}
        batch = self.data.batch
        events = {name: first_events(batch, name) for name in self.data.exposures}
        scored = Assessment(model, model.policies["balanced"], batch.series, list(batch.models))
        return {
            policy: self._ratios_among(events, scored.level_under(limits) == Level.WATCH)
            for policy, limits in model.policies.items()
        }

    def _ratios_among(self, first: Mapping[str, FirstEvents], rows: Flags) -> dict[str, float]:
        ratios = {}
        for name, events in first.items():
            days = np.where(rows[events.row], events.days, np.nan)
            mild = Exposure.of(replace(events, days=days))
            exposure = replace(self.data.exposures[name], failures=mild.failures, days=mild.days)
            if min(exposure.failures, exposure.clean_failures) >= _ENOUGH_EVENTS:
                ratios[name] = round(float(exposure.ratio), 1)
        return ratios

    def _about(self) -> dict[str, Any]:
        census, epoch = self.data.census, date(1970, 1, 1)
        return {
            "drives": len(census.failed),
            "failures": int(census.failed.sum()),
            "healthy_drive_years": round(self.data.years, 1),
            "first_day": str(epoch + timedelta(census.first_day.min())),
            "last_day": str(epoch + timedelta(census.last_day.max())),
            "false_alarm_budget": self.recipe.budget,
            "kept_from_shipped_model": self.kept,
        }


# How each entry of DETECTORS is fitted.
_FITTERS: dict[str, Callable[[_Trainer], Detector]] = {
    "risk": _Trainer._risk,
    "two_step": _Trainer._two_step,
    "rank_sum": _Trainer._rank_sum,
}


def _scaled_limits(model: Model, budget: float) -> Limits:
    """Limits fall about evenly with the logarithm of the budget, along the model's policies."""
    budgets = [model.about["false_alarm_budget"] * share for share in _POLICY_BUDGETS.values()]
    known = np.array([list(vars(model.policies[name]).values()) for name in _POLICY_BUDGETS])
    slope = (known[-1] - known[0]) / np.log(budgets[-1] / budgets[0])
    limits = known[1] + slope * np.log(budget / budgets[1])
    rank_sum, warning, critical = np.maximum(limits, known[-1] / 2).tolist()
    return Limits(rank_sum, warning, max(critical, warning + _CRITICAL_MARGIN))
