"""What a drive's counts over time show: the costly part of a verdict, which seldom changes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from smartwatchd.detect.flash import JUDGED, NVME, SATA, FlashAssessment, group_of
from smartwatchd.detect.levels import Finding, Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.policy import Assessment, has_counters
from smartwatchd.detect.rules.base import CountsCase
from smartwatchd.detect.rules.counts import grew
from smartwatchd.detect.rules.disk_damage import disk_damage
from smartwatchd.detect.rules.flash_damage import flash_damage
from smartwatchd.detect.rules.link import link_errors
from smartwatchd.detect.series import Series
from smartwatchd.drives.counts import with_counts_only
from smartwatchd.drives.flash_counts import SPARE_IDS, SPARE_USED
from smartwatchd.drives.reading import Kind, Reading

_SPARE_CLAIMS = {"spare", *map(str, SPARE_IDS)}


class Score(NamedTuple):
    name: str
    score: float
    limit: float

    @property
    def alarm(self) -> bool:
        return self.score > self.limit


@dataclass(frozen=True)
class Weighing:
    """`reading` is all that it saw of the latest one."""

    reading: Reading
    damage: tuple[Finding, ...]
    link_errors: tuple[Finding, ...]
    has_counters: bool
    uncorrectable_grew: bool
    is_damaged_disk: bool = False
    risk: float | None = None
    base_risk: float | None = None
    detectors: tuple[Score, ...] = ()
    evidence: Mapping[str, float] = field(default_factory=dict)

    def holds_for(self, reading: Reading) -> bool:
        """Given the same series and settings."""
        return self.reading == with_counts_only(reading)


def weigh(
    reading: Reading,
    series: Series,
    model: Model,
    policy: str = "balanced",
    overrule: Collection[str] = (),
) -> Weighing:
    """The reading's day is the last row of `series`."""
    if not _SPARE_CLAIMS.isdisjoint(overrule):
        series = replace(series, values={k: v for k, v in series.values.items() if k != SPARE_USED})
    case = _case(with_counts_only(reading), series, model, policy)
    weighing = Weighing(
        case.reading,
        (*disk_damage(case), *flash_damage(case)),
        tuple(link_errors(case)),
        has_counters=bool(has_counters(series)[-1]),
        uncorrectable_grew=grew(case, "reported_uncorrectable"),
    )
    if (judged := case.assessment) is None:
        return replace(weighing, detectors=_flash_scores(case.flash, model))
    base_risk = float(model.risk.base_risks([reading.model or ""])[0])
    return replace(
        weighing,
        is_damaged_disk=bool(judged.features.damaged[-1]),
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


def _case(reading: Reading, series: Series, model: Model, policy: str) -> CountsCase:
    name = reading.model or ""
    if reading.kind != Kind.HDD:
        group = group_of(model.flash, name, NVME if reading.kind == Kind.NVME else SATA)
        flash = FlashAssessment(model.flash, series, [group], np.array([reading.names_guessed]))
        return CountsCase(reading, flash.features, flash=flash)
    judged = Assessment(model, model.policies[policy], series, [name])
    counted = bool(has_counters(series)[-1] or judged.level()[-1] > Level.OK)
    return CountsCase(
        reading,
        judged.features,
        judged,
        has_risk=reading.protocol == "ATA" and counted,  # no SAS failure data backs a probability
        watch_ratios=model.watch_ratios.get(policy, {}) if model.risk.has_history(name) else {},
    )
