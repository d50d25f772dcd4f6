"""One drive's verdict: its own signs, and what the detectors make of its history."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from smartwatchd.detect.flash import JUDGED, NVME, SATA, FlashAssessment, group_of
from smartwatchd.detect.levels import Finding, Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.policy import Assessment, has_counters
from smartwatchd.detect.rules.base import NO_HEAT_LIMITS, Case, HeatLimits
from smartwatchd.detect.rules.counts import WORDS
from smartwatchd.detect.rules.table import RULES
from smartwatchd.detect.series import Series
from smartwatchd.detect.signs import signs_in
from smartwatchd.detect.wear_forecast import HoursLeft
from smartwatchd.drives.flash_counts import SPARE_IDS, SPARE_USED, all_counts
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Kind, Reading

Day = tuple[int, Mapping[str, int]]
_SPARE_CLAIMS = {"spare", *map(str, SPARE_IDS)}


class Score(NamedTuple):
    name: str
    score: float
    limit: float

    @property
    def alarm(self) -> bool:
        return self.score > self.limit


@dataclass(frozen=True)
class Verdict:
    """`findings` come worst first. `evidence` is each risk term's share of the damage evidence."""

    level: Level = Level.UNKNOWN
    findings: tuple[Finding, ...] = ()
    risk: float | None = None
    base_risk: float | None = None
    detectors: tuple[Score, ...] = ()
    evidence: Mapping[str, float] = field(default_factory=dict)
    health_level: int | None = None
    notes: tuple[str, ...] = ()
    wear_out: HoursLeft | None = None

    def with_findings(self, findings: Iterable[Finding]) -> "Verdict":
        """These in place of its own, with the level that they earn."""
        ranked = tuple(sorted(findings, key=lambda finding: -finding.level))
        level = ranked[0].level if ranked else min(self.level, Level.OK)
        return replace(self, level=level, findings=ranked)


def series_of(days: Sequence[Day], ignore: Collection[int] = ()) -> Series:
    """One drive's daily counters, oldest first, as a series."""
    present = {name for _, counters in days for name in counters}
    values = {
        name: np.array([counters.get(name, np.nan) for _, counters in days], dtype=np.float64)
        for name in WORDS
        if name in present and COUNTER_IDS.get(name) not in ignore
    }
    return Series(np.zeros(len(days), np.int32), np.array([day for day, _ in days]), values)


def assess(
    reading: Reading,
    series: Series,
    model: Model,
    policy: str = "balanced",
    *,
    ignore: Collection[int] = (),
    overrule: Collection[str] = (),
    heat: HeatLimits = NO_HEAT_LIMITS,
) -> Verdict:
    """Judge a reading, whose day is the last row of `series`. `ignore` holds ATA attribute ids."""
    if not _SPARE_CLAIMS.isdisjoint(overrule):
        series = replace(series, values={k: v for k, v in series.values.items() if k != SPARE_USED})
    case = replace(_case(reading, series, model, policy), heat=heat)
    found = [f for rule in RULES for f in rule(case) if set(f.attributes).isdisjoint(ignore)]
    trouble = [f for f in found if f.level > Level.OK and not f.is_overruled(overrule)]
    notes = tuple(
        f"overruled in the config: {f.text}" if f.level > Level.OK else f.text
        for f in found
        if f not in trouble
    )
    sample = reading.sample
    can_judge = sample.passed is not None or bool(sample.health) or has_counters(series)[-1]
    verdict = Verdict(Level.OK if can_judge else Level.UNKNOWN, notes=notes).with_findings(trouble)
    if (judged := case.assessment) is None:
        return replace(verdict, detectors=_flash_scores(case.flash, model))
    base_risk = float(model.risk.base_risks([reading.model or ""])[0])
    return replace(
        verdict,
        risk=float(judged.risk[-1]) if case.has_risk else None,
        base_risk=base_risk if case.has_risk else None,
        detectors=tuple(
            Score(d.labels.name, float(judged.scores[key][-1]), d.alarm_limit(judged.limits))
            for key, d in model.detectors.items()
        ),
        evidence={term: float(part[-1]) for term, part in judged.contributions.items() if part[-1]},
    )


def _flash_scores(judged: FlashAssessment | None, model: Model) -> tuple[Score, ...]:
    if judged is None or not has_counters(judged.features.series, JUDGED)[-1]:
        return ()
    return tuple(
        Score(model.detectors[key].labels.name, float(score[-1]), float(judged.limits[key][-1]))
        for key, score in judged.scores.items()
    )


def _case(reading: Reading, series: Series, model: Model, policy: str) -> Case:
    name = reading.model or ""
    if reading.kind != Kind.HDD:
        group = group_of(model.flash, name, NVME if reading.kind == Kind.NVME else SATA)
        flash = FlashAssessment(model.flash, series, [group], np.array([reading.names_guessed]))
        return Case(reading, flash.features, flash=flash)
    judged = Assessment(model, model.policies[policy], series, [name])
    counted = bool(has_counters(series)[-1] or judged.level()[-1] > Level.OK)
    return Case(
        reading,
        judged.features,
        judged,
        has_risk=reading.protocol == "ATA" and counted,  # no SAS failure data backs a probability
        signs=signs_in(model.signs, name, reading.sample, damaged=judged.features.damaged[-1]),
        watch_ratios=model.watch_ratios.get(policy, {}) if model.risk.has_history(name) else {},
    )


def first_verdict(
    reading: Reading, model: Model, policy: str = "balanced", overrule: Collection[str] = ()
) -> Verdict:
    """Judge a drive with no history."""
    series = series_of([(0, all_counts(reading, reading.sample))])
    return assess(reading, series, model, policy, overrule=overrule)
