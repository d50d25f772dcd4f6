"""Score SSDs and NVMe drives, and turn the scores into levels: for the daemon and `replay`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smartwatchd.detect.detectors.rank_sum import RankSum
from smartwatchd.detect.detectors.two_step import TwoStep
from smartwatchd.detect.features import HOLD_DAYS, OWN_WORD_STEPS, RECENT_DAYS, Features
from smartwatchd.detect.levels import Level
from smartwatchd.detect.series import Flags, Floats, Levels, Series
from smartwatchd.drives.flash_counts import NVME_SPARE, NVME_SPARE_THRESHOLD
from smartwatchd.drives.makers import maker_of

LOST_DATA = ("media_errors", "reported_uncorrectable", "offline_uncorrectable")
BLOCKS = ("reallocated", "program_fails", "erase_fails", "spare_used")
JUDGED = (*LOST_DATA, "pending", *BLOCKS)
DOUBTFUL_IF_GUESSED = frozenset({"offline_uncorrectable", "crc_errors"})
SATA, NVME = "sata", "nvme"
_MANY_LOST = 100
_HALF_SPARE, _SPARE_MARGIN, _MOST_SPARE = 50, 10, 80
# Some firmware shows one pending sector in passing, and a few retired blocks are normal wear.
_NOTED_FROM = {"pending": 2, "reallocated": 10, "program_fails": 100, "erase_fails": 100}
_NOTED_FROM |= dict.fromkeys(LOST_DATA, 1)


@dataclass(frozen=True)
class FlashTests:
    """Both tests, as fitted to one maker's drives. The rank-sum test has the OR form."""

    two_step: TwoStep
    rank_sum: RankSum

    @property
    def limits(self) -> dict[str, float]:
        return {"two_step": self.two_step.limit, "rank_sum": 1.0}

    def scores(self, features: Features) -> dict[str, Floats]:
        return {
            "two_step": self.two_step.score(features),
            "rank_sum": self.rank_sum.score(features),
        }


def group_name(interface: str, maker: str = "") -> str:
    """Without a maker, it is the group of all those that have none of their own."""
    return f"{interface} {maker}".strip()


def group_of(groups: Mapping[str, object], model: str, interface: str) -> str:
    own = group_name(interface, maker_of(model))
    return own if own in groups else group_name(interface)


def trusted(series: Series, names_guessed: Flags) -> Series:
    """On an SSD that smartctl does not know, 198 and 199 may as well be gigabytes."""
    rows = series.spread(names_guessed)
    doubtful = DOUBTFUL_IF_GUESSED & series.values.keys()
    hidden = {name: np.where(rows, np.nan, series.values[name]) for name in doubtful}
    return replace(series, values={**series.values, **hidden})


def spare_levels(spare: Floats, threshold: Floats) -> Levels:
    """Of NVMe's spare, in percent. Virtual drives leave both figures at 0."""
    low = (spare <= _HALF_SPARE) & (spare + threshold > 0)
    earned = [spare < threshold, low & (spare <= threshold + _SPARE_MARGIN), low]
    return np.select(earned, [Level.CRITICAL, Level.WARNING, Level.WATCH]).astype(np.int8)


def held_spare_levels(series: Series) -> Levels:
    """For a recording, which may lack the threshold."""
    threshold = series.column(NVME_SPARE_THRESHOLD)
    today = spare_levels(series.column(NVME_SPARE), np.where(threshold <= 100, threshold, 0))
    held = np.zeros(len(series), np.int8)
    for level in (Level.WATCH, Level.WARNING, Level.CRITICAL):
        held[series.held(today >= level, OWN_WORD_STEPS)] = level
    return held


class FlashAssessment:
    """`group` and `names_guessed` have an entry per drive. A group with no tests scores 0."""

    def __init__(
        self,
        tests: Mapping[str, FlashTests],
        series: Series,
        group: Sequence[str],
        names_guessed: Flags,
    ) -> None:
        series = trusted(series, names_guessed)
        self.features, self._guessed = Features(series), series.spread(names_guessed)
        self._sata = series.spread(np.array([name.startswith(SATA) for name in group], bool))
        self.scores = {key: np.zeros(len(series)) for key in ("two_step", "rank_sum")}
        self.limits = {key: np.ones(len(series)) for key in self.scores}
        for name in tests.keys() & set(group):
            rows = series.spread(np.array(group) == name)
            features = self.features if rows.all() else Features(series.take(rows))
            for key, score in tests[name].scores(features).items():
                self.scores[key][rows], self.limits[key][rows] = score, tests[name].limits[key]

    def alarm(self, key: str) -> Flags:
        return self.scores[key] > self.limits[key]

    def held_alarm(self, key: str) -> Flags:
        return self.features.series.held(self.alarm(key), HOLD_DAYS)

    def counter_level(self, counter: str) -> Levels:
        """What one count earns without the tests. Lost data that grows is a warning."""
        grew = self.features.growth(counter, RECENT_DAYS) > 0
        noted = self._reached(counter, _NOTED_FROM.get(counter, np.inf))
        level = np.where(noted if counter == "pending" else noted | grew, Level.WATCH, Level.OK)
        if counter in LOST_DATA:
            level[(grew | self._reached(counter, _MANY_LOST)) & ~self._guessed] = Level.WARNING
        if counter == "spare_used":  # NVMe's goes by its own threshold
            level[self._reached(counter, _HALF_SPARE) & self._sata] = Level.WATCH
            level[self._reached(counter, _MOST_SPARE) & self._sata] = Level.WARNING
        return level.astype(np.int8)

    def _reached(self, counter: str, count: float) -> Flags:
        """On that day, or so lately that it still holds."""
        return self.features.series.held(self.features.count(counter) >= count, HOLD_DAYS)

    def damage_level(self) -> Levels:
        level = np.zeros(len(self.features.series), np.int8)
        for counter in JUDGED:
            level = np.maximum(level, self.counter_level(counter))
        for key in self.scores:
            level[self.held_alarm(key)] = Level.WARNING
        return level
