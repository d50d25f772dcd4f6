"""One drive's verdict: its own signs, and what the detectors make of its history."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from smartwatchd.detect.levels import Finding, Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.rules.base import NO_HEAT_LIMITS, Case, HeatLimits
from smartwatchd.detect.rules.counts import WORDS
from smartwatchd.detect.rules.table import RULES
from smartwatchd.detect.series import Series
from smartwatchd.detect.signs import signs_in
from smartwatchd.detect.wear_forecast import HoursLeft
from smartwatchd.detect.weighing import Score, Weighing, weigh
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Kind, Reading

Day = tuple[int, Mapping[str, int]]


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
    columns = {name: [counters.get(name, np.nan) for _, counters in days] for name in present}
    return series_of_columns([day for day, _ in days], columns, ignore)


def series_of_columns(
    days: Sequence[int], columns: Mapping[str, Sequence[float]], ignore: Collection[int]
) -> Series:
    values = {
        name: np.array(columns[name], dtype=np.float64)
        for name in WORDS
        if name in columns and COUNTER_IDS.get(name) not in ignore
    }
    return Series(np.zeros(len(days), np.int32), np.array(days), values)


def assess(
    reading: Reading,
    counts: Weighing,
    model: Model,
    *,
    ignore: Collection[int] = (),
    overrule: Collection[str] = (),
    heat: HeatLimits = NO_HEAT_LIMITS,
) -> Verdict:
    """`ignore` holds ATA attribute ids."""
    sample, signs = reading.sample, []
    if reading.kind == Kind.HDD:
        signs = signs_in(model.signs, reading.model or "", sample, damaged=counts.is_damaged_disk)
    case = Case(reading, counts.damage, counts.link_errors, counts.uncorrectable_grew, signs, heat)
    found = [f for rule in RULES for f in rule(case) if set(f.attributes).isdisjoint(ignore)]
    trouble = [f for f in found if f.level > Level.OK and not f.is_overruled(overrule)]
    notes = tuple(
        f"overruled in the config: {f.text}" if f.level > Level.OK else f.text
        for f in found
        if f not in trouble
    )
    can_judge = sample.passed is not None or bool(sample.health) or counts.has_counters
    return Verdict(
        Level.OK if can_judge else Level.UNKNOWN,
        risk=counts.risk,
        base_risk=counts.base_risk,
        detectors=counts.detectors,
        evidence=counts.evidence,
        notes=notes,
    ).with_findings(trouble)


def first_verdict(
    reading: Reading, model: Model, policy: str = "balanced", overrule: Collection[str] = ()
) -> Verdict:
    """Judge a drive with no history."""
    series = series_of([(0, all_counts(reading, reading.sample))])
    counts = weigh(reading, series, model, policy, overrule)
    return assess(reading, counts, model, overrule=overrule)
