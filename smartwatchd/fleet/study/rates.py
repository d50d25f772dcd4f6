"""Annualised failure rates: failures over the drive-years observed, with exact intervals."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats

from smartwatchd.detect.series import Flags, Ints
from smartwatchd.fleet.study.lives import AGE_EDGES, Lives
from smartwatchd.lab.outcomes import DAYS_PER_YEAR

Row = dict[str, Any]

FEW_FAILURES = 5  # below this, an interval spans a factor of ten or more
_TEMPERATURE_EDGES = (20, 25, 30, 35, 40, 45)
_LOADS = ("low", "medium", "high")


def rate(group: str, drives: int, failures: int, days: float) -> Row:
    """The interval is Garwood's, for a Poisson count."""
    years = days / DAYS_PER_YEAR
    low = stats.gamma.ppf(0.025, failures) if failures else 0.0
    high = stats.gamma.ppf(0.975, failures + 1)
    return {
        "group": group,
        "drives": drives,
        "drive_years": years,
        "failures": failures,
        "afr": {"value": failures / years, "low": float(low / years), "high": float(high / years)},
        "too_thin": failures < FEW_FAILURES,
    }


def _rate_of(lives: Lives, group: str, drives: Flags) -> Row:
    failures, days = int(lives.failed[drives].sum()), float(lives.days_at_age[drives].sum())
    return rate(group, int(drives.sum()), failures, days)


def overall(lives: Lives) -> Row:
    return _rate_of(lives, "all", np.ones(len(lives.failed), bool))


def models_of(lives: Lives) -> dict[str, Flags]:
    """Each model's drives, the most numerous first."""
    names, code, counts = np.unique(lives.models, return_inverse=True, return_counts=True)
    return {names[index]: code == index for index in np.argsort(-counts, kind="stable")}


def by_model(lives: Lives) -> list[Row]:
    return [_rate_of(lives, model, drives) for model, drives in models_of(lives).items()]


def band_names(edges: Sequence[float], unit: str) -> list[str]:
    middle = [f"{low:g} to {high:g} {unit}" for low, high in pairwise(edges)]
    return [f"under {edges[0]:g} {unit}", *middle, f"{edges[-1]:g} {unit} or more"]


def by_age(lives: Lives) -> list[Row]:
    """Each day counts at the age that the drive then had."""
    names = [*band_names(AGE_EDGES, "y"), "unknown"]
    failures = np.bincount(lives.last_age_band[lives.failed], minlength=len(names))
    return [
        rate(name, int((days > 0).sum()), int(failed), float(days.sum()))
        for name, days, failed in zip(names, lives.days_at_age.T, failures, strict=True)
        if days.any()
    ]


def _by_band(lives: Lives, names: Sequence[str], band: Ints, known: Flags) -> list[Row]:
    groups = {name: known & (band == index) for index, name in enumerate(names)}
    groups["unknown"] = ~known
    return [_rate_of(lives, name, drives) for name, drives in groups.items() if drives.any()]


def by_temperature(lives: Lives) -> list[Row]:
    """By each drive's mean, as in the paper."""
    band = np.digitize(lives.temperature, _TEMPERATURE_EDGES)
    return _by_band(lives, band_names(_TEMPERATURE_EDGES, "°C"), band, ~np.isnan(lives.temperature))


def by_utilisation(lives: Lives) -> list[Row]:
    """The least and the most busy quarter of each model, and the half between."""
    known, band = ~np.isnan(lives.load), np.zeros(len(lives.load), int)
    for drives in models_of(lives).values():
        if len(load := lives.load[drives & known]):
            low, high = np.percentile(load, [25, 75])
            band[drives & known] = np.select([load > high, load >= low], [2, 1], 0)
    return _by_band(lives, _LOADS, band, known)
