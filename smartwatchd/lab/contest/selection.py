"""Candidate features, and the three tests that choose among them (Murray 2005)."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from smartwatchd.detect.features import RECENT_DAYS, Features
from smartwatchd.detect.series import Floats, Series
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.outcomes import peak

# Read and seek error rates, power-on hours, load cycles and temperature.
GAUGES = tuple(f"smart_{number}_raw" for number in (1, 7, 9, 193, 194))
STEPS_PER_E = 8  # a feature is ln(1 + x) in eighths, which fits a byte and makes rows repeat
SIGNIFICANT = 3.0
_PREFIX = "feature: "
_GROWTH_DAYS = (7, RECENT_DAYS)
# Where many drives lack a gauge, its absence would only tell the model or the year.
_REPORTED_BY = 0.9
_TREND = 1.96


class Candidate(NamedTuple):
    """Each test as a z value: how far failing drives differ from healthy ones."""

    name: str
    reverse_arrangements: float
    rank_sum: float
    z_score: float

    @property
    def strength(self) -> float:
        """The middle one, so that two tests of the three must agree."""
        return float(np.median(np.abs(self[1:])))


def with_features(batch: Batch) -> Batch:
    """The batch with every candidate as one more column. Unknown counts as zero."""
    series = batch.series
    columns: dict[str, Any] = dict(series.values)
    for name in (name for name in (*COUNTER_IDS, *GAUGES) if name in series.values):
        features = Features(series)
        found = {name: features.count(name)}
        if name in COUNTER_IDS:
            found |= {f"{name}, {d}-day rise": features.growth(name, d) for d in _GROWTH_DAYS}
        for title, values in found.items():
            coded = np.minimum(np.rint(np.log1p(values) * STEPS_PER_E), 255)
            columns[_PREFIX + title] = coded.astype(np.uint8)
    return replace(batch, series=Series(series.drive, series.step, columns))


def codes_of(batch: Batch, names: list[str]) -> Any:
    return np.column_stack([batch.series.values[_PREFIX + name] for name in names])


def trend(windows: Floats) -> Floats:
    """Per row, the reverse arrangements test as a z value; rising is positive, ties count half."""
    size = windows.shape[1]
    pairs = (np.sign(windows[:, gap:] - windows[:, :-gap]).sum(axis=1) for gap in range(1, size))
    return np.asarray(sum(pairs) / np.sqrt(size * (size - 1) * (2 * size + 5) / 18))


def z_score(failed: Floats, healthy: Floats) -> float:
    error = np.sqrt(failed.var() / len(failed) + healthy.var() / len(healthy))
    difference = failed.mean() - healthy.mean()
    return float(difference / max(error, 1e-3))


def _rank_sum_z(failed: Floats, healthy: Floats) -> float:
    both = np.concatenate([failed, healthy])
    ranks = stats.rankdata(both)
    spread = np.sqrt(ranks.var() * len(failed) * len(healthy) / (len(both) - 1))
    return float((ranks[: len(failed)] - ranks.mean()).sum() / spread) if spread else 0.0


def candidates(training: Batch) -> list[Candidate]:
    """One sample a drive, as its days are not independent: its last 30 judged ones."""
    series = training.series
    last = peak(training, np.arange(len(series), dtype=float), training.healthy | training.in_time)
    failed, ends = training.failed[last >= 0], last[last >= 0].astype(int)
    rows = np.maximum(ends[:, None] + np.arange(1 - RECENT_DAYS, 1), series.first_row[ends, None])
    found = []
    for column in (column for column in series.values if column.startswith(_PREFIX)):
        name = column.removeprefix(_PREFIX)
        if name in GAUGES and np.isfinite(series.values[name][ends]).mean() < _REPORTED_BY:
            continue
        windows = series.values[column][rows].astype(float)
        trending, latest = (np.abs(trend(windows)) > _TREND).astype(float), windows[:, -1]
        sides = latest[failed], latest[~failed]
        trends = z_score(trending[failed], trending[~failed])
        found.append(Candidate(name, trends, _rank_sum_z(*sides), z_score(*sides)))
    return found


def chosen(found: list[Candidate]) -> list[str]:
    """Those that are significant, or else the strongest."""
    least = min(SIGNIFICANT, max(candidate.strength for candidate in found))
    return [candidate.name for candidate in found if candidate.strength >= least]
