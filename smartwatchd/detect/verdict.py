"""One drive's verdict: its own signs, and what the detectors make of its history."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from smartwatchd.detect.features import Features
from smartwatchd.detect.levels import Finding, Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.policy import NOTE_DAYS, Assessment, has_counters
from smartwatchd.detect.rules.counter_signs import WORDS, disk_signs, flash_signs, link_signs
from smartwatchd.detect.rules.own_signs import own_signs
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
    was_hot: bool = False,
    rule_series: Series | None = None,
) -> Verdict:
    """Judge a reading, which is the last row of `series`.

    The rules on growth, but not the detectors, use `rule_series` if there is one.
    """
    findings = own_signs(reading, ignore, was_hot=was_hot)
    features = Features(rule_series or series)
    if reading.kind != Kind.HDD:
        # SSDs count a timeout at each unclean power-off, and unknown ones may misuse 199.
        findings += flash_signs(features, reading)
        findings += link_signs(features, () if reading.names_guessed else ("crc_errors",))
        return Verdict(*_ranked(findings, reading, series))
    limits = model.policies[policy]
    judged = Assessment(model, limits, series, [reading.model or ""])
    # No SAS failure data backs a probability.
    counted = has_counters(series)[-1] or judged.level()[-1] > Level.OK
    with_risk = reading.protocol == "ATA" and bool(counted)
    findings += disk_signs(judged, reading, with_risk=with_risk)
    findings += link_signs(features, tuple(NOTE_DAYS))
    parts = model.risk.contributions(judged.features, [reading.model or ""])
    evidence = {term: float(part[-1]) for term, part in parts.items() if part[-1]}
    return Verdict(
        *_ranked(findings, reading, series),
        risk=float(judged.risk[-1]) if with_risk else None,
        base_risk=float(model.risk.base_risks([reading.model or ""])[0]) if with_risk else None,
        detectors=tuple(
            Score(detector.labels.name, float(judged.scores[key][-1]), detector.alarm_limit(limits))
            for key, detector in model.detectors.items()
        ),
        evidence=evidence,
    )


def _ranked(
    findings: list[Finding], reading: Reading, series: Series
) -> tuple[Level, tuple[Finding, ...]]:
    sample = reading.sample
    can_judge = sample.passed is not None or bool(sample.health) or has_counters(series)[-1]
    ranked = tuple(sorted(findings, key=lambda finding: -finding.level))
    return ranked[0].level if ranked else Level.OK if can_judge else Level.UNKNOWN, ranked


def first_verdict(reading: Reading, model: Model, policy: str = "balanced") -> Verdict:
    """Judge a drive with no history."""
    return assess(reading, series_of([(0, reading.counters)]), model, policy)
