"""Score drives and turn the scores into levels: the code behind the daemon and `replay`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smartwatchd.detect.detectors.base import Limits
from smartwatchd.detect.features import DAMAGE, HOLD_DAYS, RECENT_DAYS, Features, possible
from smartwatchd.detect.flash import JUDGED, FlashAssessment, held_spare_levels
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.series import Flags, Floats, Levels, Series
from smartwatchd.detect.signs import sign_alarms

# Growth in these is a note about the link or the controller, for this many days.
NOTE_DAYS = {"crc_errors": 7, "command_timeouts": 7}
# This many is a warning on any disk, even of a family that the risk model finds tolerant.
MANY_REALLOCATED = 1000


@dataclass(frozen=True)
class Scores:
    """One value per row of the series. `risk` is NaN where no damage counter is known."""

    level: Levels
    risk: Floats
    detectors: Mapping[str, Floats]  # by their key in the model
    alarms: Mapping[str, Flags]

    def put(self, rows: Flags, part: "Scores") -> None:
        self.level[rows], self.risk[rows] = part.level, part.risk
        for key in self.detectors:
            self.detectors[key][rows], self.alarms[key][rows] = (
                part.detectors[key],
                part.alarms[key],
            )


class Assessment:
    """Every detector's view of some drives. `models` names each drive's model."""

    def __init__(self, model: Model, limits: Limits, series: Series, models: Sequence[str]) -> None:
        self.model, self.limits, self._models = model, limits, models
        self.features = features = Features(series)
        self.scores = {key: d.score(features, models) for key, d in model.detectors.items()}
        self.evidence = self.scores["risk"]
        self.risk = model.risk.probability(series, self.evidence, models)

    def alarm(self, key: str) -> Flags:
        return self._alarm(key, self.limits)

    @cached_property
    def contributions(self) -> dict[str, Floats]:
        return self.model.risk.contributions(self.features, self._models)

    @cached_property
    def damage_today(self) -> Levels:
        return self._earned(self.limits)

    @cached_property
    def damage_level(self) -> Levels:
        return self._held(self.damage_today)

    def level(self) -> Levels:
        return _with_link_notes(self.damage_level, self.features, is_disk=True)

    def level_under(self, limits: Limits) -> Levels:
        """From the same scores, held to other limits."""
        return _with_link_notes(self._held(self._earned(limits)), self.features, is_disk=True)

    def _alarm(self, key: str, limits: Limits) -> Flags:
        return self.scores[key] > self.model.detectors[key].alarm_limit(limits)

    def _earned(self, limits: Limits) -> Levels:
        """The level that each day's own evidence earns."""
        warning = self.features.count("reallocated") >= MANY_REALLOCATED
        for key in self.scores:
            warning |= self._alarm(key, limits)
        earned = [self.evidence > limits.critical, warning, self.features.damaged]
        levels = np.select(earned, [Level.CRITICAL, Level.WARNING, Level.WATCH], Level.OK)
        return levels.astype(np.int8)

    def _held(self, today: Levels) -> Levels:
        """A level holds for two weeks after it was last earned, so that it does not flap."""
        held = np.zeros(len(today), np.int8)
        for level in (Level.WATCH, Level.WARNING, Level.CRITICAL):
            held[self.features.series.held(today >= level, HOLD_DAYS)] = level
        return held


def link_growth(features: Features, *, is_disk: bool) -> dict[str, Floats]:
    """Of each counter of link errors. SSDs count a timeout at each unclean power-off."""
    trusted = NOTE_DAYS if is_disk else ("crc_errors",)
    return {name: features.growth(name, NOTE_DAYS[name]) for name in trusted}


def _with_link_notes(level: Levels, features: Features, *, is_disk: bool) -> Levels:
    grew = np.any(list(link_growth(features, is_disk=is_disk).values()), axis=0)
    return np.where(grew, np.maximum(level, Level.WATCH), level).astype(np.int8)


def has_counters(series: Series, names: Sequence[str] = DAMAGE) -> Flags:
    """Per row: whether there is any damage counter to judge by."""
    known = np.zeros(len(series), bool)
    for name in names:
        if name in series.values and not known.all():
            known |= ~np.isnan(possible(series.values[name]))
    return known


def eventful_rows(series: Series, counters: Sequence[str]) -> Flags:
    """Rows that detectors must look at. Most drives never count anything, and need none.

    A drive's rows are kept from two months before its first count, which changes no feature.
    """
    counted = np.zeros(len(series), bool)
    for name in counters:
        if name in series.values:
            counted |= series.values[name] > 0
    rows = np.flatnonzero(counted)
    first = np.full(len(series.starts), np.iinfo(np.int64).max)
    np.minimum.at(first, np.searchsorted(series.starts, rows, "right") - 1, rows)
    return np.asarray(np.arange(len(series)) >= series.spread(first - 2 * RECENT_DAYS))


def score_series(model: Model, policy: str, series: Series, models: Sequence[str]) -> Scores:
    """What the daemon would say of each hard disk on each day."""
    count = len(series)
    risk = series.spread(model.risk.base_risks(models))
    scores = blank_scores(model, count)
    scores.level[:], scores.risk[:] = Level.OK, risk
    for values in scores.detectors.values():
        values[:] = 0
    rows, damaged = eventful_rows(series, (*DAMAGE, *NOTE_DAYS)), np.zeros(count, bool)
    if model.two_step.baseline.form == "literal":
        rows[:] = True  # there, zero is a distance like any other
    if rows.any():
        drives = np.flatnonzero(np.logical_or.reduceat(rows, series.starts))
        names = [models[drive] for drive in drives.tolist()]
        judged = Assessment(model, model.policies[policy], series.take(rows), names)
        scores.level[rows], scores.risk[rows] = judged.level(), judged.risk
        for key, score in judged.scores.items():
            scores.detectors[key][rows], scores.alarms[key][rows] = score, judged.alarm(key)
        damaged[rows] = judged.features.damaged
    signed = sign_alarms(model.signs, series, models, damaged)
    scores.level[signed] = np.maximum(scores.level[signed], Level.WARNING)
    blind = ~has_counters(series) & (scores.level == Level.OK)
    scores.level[blind], scores.risk[blind] = Level.UNKNOWN, np.nan
    return scores


def score_flash(model: Model, series: Series, group: Sequence[str], names_guessed: Flags) -> Scores:
    """What the daemon would say of each flash drive's counts on each day. They get no risk."""
    judged = FlashAssessment(model.flash, series, group, names_guessed)
    scores = blank_scores(model, len(series))
    level = np.maximum(judged.damage_level(), held_spare_levels(series))
    level[(level == Level.OK) & ~has_counters(series, JUDGED)] = Level.UNKNOWN
    scores.level[:] = _with_link_notes(level, judged.features, is_disk=False)
    for key, score in judged.scores.items():
        scores.detectors[key][:], scores.alarms[key][:] = score, judged.alarm(key)
    return scores


def blank_scores(model: Model, rows: int) -> Scores:
    return Scores(
        np.full(rows, Level.UNKNOWN, np.int8),
        np.full(rows, np.nan),
        {key: np.full(rows, np.nan) for key in model.detectors},
        {key: np.zeros(rows, bool) for key in model.detectors},
    )
