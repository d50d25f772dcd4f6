"""One drive's verdict: its own signs, and what the detectors make of its history."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from smartwatchd.detect.features import Features
from smartwatchd.detect.levels import Finding, Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.policy import Assessment, has_counters
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.counts import WORDS
from smartwatchd.detect.rules.table import RULES
from smartwatchd.detect.series import Series
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Kind, Reading

Day = tuple[int, Mapping[str, int]]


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
) -> Verdict:
    """Judge a reading, whose day is the last row of `series`. `ignore` holds ATA attribute ids."""
    case = _case(reading, series, model, policy)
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
        return verdict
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


def _case(reading: Reading, series: Series, model: Model, policy: str) -> Case:
    if reading.kind != Kind.HDD:
        return Case(reading, Features(series))
    judged = Assessment(model, model.policies[policy], series, [reading.model or ""])
    counted = bool(has_counters(series)[-1] or judged.level()[-1] > Level.OK)
    # No SAS failure data backs a probability.
    return Case(reading, judged.features, judged, has_risk=reading.protocol == "ATA" and counted)


def first_verdict(
    reading: Reading, model: Model, policy: str = "balanced", overrule: Collection[str] = ()
) -> Verdict:
    """Judge a drive with no history."""
    return assess(reading, series_of([(0, reading.counters)]), model, policy, overrule=overrule)
