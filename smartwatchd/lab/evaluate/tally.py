"""Reduce each drive's daily verdicts to the few numbers that every figure is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smartwatchd.detect.levels import Level
from smartwatchd.detect.recurrent import alarms_of, speeds_of
from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.lab.data.batch import Batch, Names
from smartwatchd.lab.evaluate.peers import LOG_SUM, log_sum, peer_alarms
from smartwatchd.lab.outcomes import Peaks, healthy_years, peak, per_drive
from smartwatchd.lab.replay import Replayer

# A detector that only says yes or no is taken to move a seventh of the drive on each alarm day.
ALARM_SPEED = 1 / 7
RISK_EDGES = (0.0, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 1.0)
LEVEL_RULES = {
    "watch or worse": Level.WATCH,
    "warning or worse": Level.WARNING,
    "critical": Level.CRITICAL,
}


@dataclass(frozen=True)
class Alarms:
    """Per drive, for one yes-or-no rule."""

    lead: Floats  # days from the first alarm in time to the failure; minus infinity if missed
    false: Flags
    moved: Floats  # the share of the drive's data migrated before it failed, or needlessly

    @classmethod
    def of(cls, batch: Batch, alarm: Flags, speed: Floats | None = None) -> "Alarms":
        moving = np.where(alarm, ALARM_SPEED, 0) if speed is None else speed
        return cls(
            lead=peak(batch, batch.days_left, alarm & batch.in_time),
            false=per_drive(batch, alarm & batch.healthy) > 0,
            moved=np.minimum(per_drive(batch, np.where(batch.has_outcome, moving, 0)), 1),
        )


@dataclass(frozen=True)
class Calibration:
    """Per drive and band of risk: days with a known outcome, their summed risk, and failures."""

    days: Floats
    predicted: Floats
    observed: Floats

    @classmethod
    def of(cls, batch: Batch, risk: Floats) -> "Calibration":
        rows = batch.has_outcome & ~np.isnan(risk)
        bands = len(RISK_EDGES) - 1
        cell = batch.series.drive[rows] * bands + np.digitize(risk[rows], RISK_EDGES[1:-1])
        size = len(batch.serials) * bands
        days, predicted, observed = (
            np.bincount(cell, weights, size).reshape(-1, bands).astype(float)
            for weights in (None, risk[rows], batch.in_time[rows])
        )
        return cls(days, predicted, observed)


@dataclass(frozen=True)
class Tally:
    """Every array in it, however deep, has one entry per drive."""

    serials: Names
    models: Names
    hard_disk: Flags
    failed: Flags
    seen_in_time: Flags
    years: Floats
    rules: dict[str, Alarms]
    rankings: dict[str, Peaks]
    calibration: Calibration

    def only(self, drives: Flags | Ints) -> "Tally":
        chosen: Tally = _combine([self], lambda arrays: arrays[0][drives])
        return chosen


def join_tallies(tallies: Sequence[Tally]) -> Tally:
    """In order of serial, so that figures do not depend on how the drives were batched."""
    joined: Tally = _combine(tallies, np.concatenate)
    return joined.only(np.argsort(joined.serials, kind="stable"))


def _combine(parts: Sequence[Any], merge: Any) -> Any:
    first = parts[0]
    if isinstance(first, np.ndarray):
        return merge(parts)
    if isinstance(first, dict):
        return {key: _combine([part[key] for part in parts], merge) for key in first}
    return type(first)(**_combine([vars(part) for part in parts], merge))


def tally(replayer: Replayer, batch: Batch) -> Tally:
    scores = replayer.scores(batch)
    alarms = {name: scores.level >= level for name, level in LEVEL_RULES.items()}
    for key, detector in replayer.tests.items():
        alarms[f"{detector.labels.title} alarm"] = scores.alarms[key]
    rules = {name: Alarms.of(batch, alarm) for name, alarm in alarms.items()}
    ranked = replayer.columns(scores)
    if replayer.network:
        health, judged = replayer.network.run(batch.series), ~np.isnan(scores.risk)
        voted, speed = alarms_of(batch.series, health.level), speeds_of(health.level)
        rules["health levels"] = Alarms.of(batch, voted & judged, np.where(judged, speed, 0))
        ranked["rnn_score"] = np.where(judged, health.score, np.nan)
    rules |= {name: Alarms.of(batch, alarm) for name, alarm in peer_alarms(batch.series).items()}
    ranked[LOG_SUM] = log_sum(batch.series)
    rankings = {name: Peaks.of(batch, score) for name, score in ranked.items()}
    calibration = Calibration.of(batch, scores.risk)
    years = healthy_years(batch)
    return Tally(
        batch.serials,
        batch.models,
        batch.hard_disk,
        batch.failed,
        per_drive(batch, batch.in_time) > 0,
        years,
        rules,
        rankings,
        calibration,
    )
