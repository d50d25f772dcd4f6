"""What follows each signal: survival, the 60-day risk ratio, and the critical threshold."""

import warnings
from typing import Any

import numpy as np
from scipy import stats

from smartwatchd.detect.features import DAMAGE
from smartwatchd.detect.series import Flags, Floats
from smartwatchd.fleet.study.lives import COUNTS, Lives
from smartwatchd.fleet.study.rates import FEW_FAILURES, Row, band_names
from smartwatchd.lab.first_events import HORIZON_DAYS, Exposure, FirstEvents

# The paper names no attributes. These are the nearest to its four signals.
PAPER_RATIOS = {
    "reported_uncorrectable": 39,
    "offline_uncorrectable": 21,
    "pending": 16,
    "reallocated": 14,
}
PAPER_SILENT = 0.56
CRITICAL_RATIO = 10
FEW_DRIVES = 10  # a survival curve ends where fewer than this are still watched
_AGE_EDGES = (1, 3)
_CURVE_COUNTS = (1, 10, 100)


def signals(lives: Lives) -> dict[str, Row]:
    return {counter: _signal(lives, counter) for counter in PAPER_RATIOS}


def _signal(lives: Lives, counter: str) -> Row:
    column = DAMAGE.index(counter)
    after = dict(zip(COUNTS, lives.days_after[:, column].T, strict=True))
    ratios = [{"count": n, **_risk_ratio(lives, column, days)} for n, days in after.items()]
    sure = (r["count"] for r in ratios if not r["too_thin"] and r["ratio"]["low"] >= CRITICAL_RATIO)
    age = lives.event_age[:, column]
    band = np.where(np.isnan(age), -1, np.digitize(age, _AGE_EDGES))
    ages = enumerate(band_names(_AGE_EDGES, "y"))
    curves = {
        "all": {"all drives": after[1]},
        "by_age": {name: np.where(band == index, after[1], np.nan) for index, name in ages},
        # From the day of reaching the count. Its final count would be known only to survivors.
        "by_count": {f"count of {count}": after[count] for count in _CURVE_COUNTS},
    }
    return {
        "drives_reporting": int(lives.reported[:, column].sum()),
        "paper_ratio": PAPER_RATIOS[counter],
        "critical_threshold": next(sure, None),
        "risk_ratios": ratios,
        "survival": {
            split: [{"group": name, **survival(days, lives.failed)} for name, days in parts.items()]
            for split, parts in curves.items()
        },
    }


def _risk_ratio(lives: Lives, column: int, days: Floats) -> Row:
    clean = lives.clean_days[:, column], lives.clean_failure[:, column]
    seen = Exposure.of(FirstEvents(np.arange(len(days)), days, lives.failed, *clean))
    return {
        "drives": int((~np.isnan(days)).sum()),
        "failures": int(seen.failures),
        "ratio": ratio_with_interval(seen),
        "too_thin": min(seen.failures, seen.clean_failures) < FEW_FAILURES,
    }


def ratio_with_interval(seen: Exposure) -> dict[str, float | None]:
    """Exact: given their sum, the failures fall on the two sides as a binomial count."""
    if not (seen.days and seen.clean_days and seen.clean_failures):
        return dict.fromkeys(("value", "low", "high"))
    ends = _share(int(seen.failures), int(seen.failures + seen.clean_failures))
    return {end: p / (1 - p) * seen.clean_days / seen.days for end, p in ends.items()}


def _share(part: int, whole: int) -> dict[str, float]:
    low, high = stats.binomtest(part, whole).proportion_ci()
    return {"value": part / whole, "low": float(low), "high": float(high)}


def survival(days: Floats, failed: Flags) -> Row:
    """Kaplan-Meier. A drive that leaves, or outlasts the data, counts for the time it was seen."""
    days, failed = days[~np.isnan(days)], failed[~np.isnan(days)]
    found: Row = {"drives": len(days), "failures": int(failed.sum()), "curve": []}
    if len(days) >= FEW_DRIVES and failed.any():
        last = np.sort(days)[-FEW_DRIVES]
        times = np.unique([0, *days[failed & (days <= last)], last])
        found["curve"] = _curve(days, failed, times)
    reached = found["curve"] and found["curve"][-1]["day"] >= HORIZON_DAYS
    at_horizon = [point for point in found["curve"] if reached and point["day"] <= HORIZON_DAYS]
    found["after_60_days"] = at_horizon[-1] | {"day": HORIZON_DAYS} if at_horizon else None
    return found | {"too_thin": not found["curve"] or found["failures"] < FEW_FAILURES}


def _curve(days: Floats, failed: Flags, times: Floats) -> list[Row]:
    curve = stats.ecdf(stats.CensoredData.right_censored(days, ~failed)).sf
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # undefined at 0 and 1
        band = curve.confidence_interval(method="log-log")
    value = curve.evaluate(times)
    ends = (np.where(np.isnan(e := end.evaluate(times)), value, e) for end in (band.low, band.high))
    return [
        {"day": int(day), "value": share, "low": low, "high": high}
        for day, share, low, high in np.column_stack([times, value, *ends]).tolist()
    ]


def silent_failures(lives: Lives) -> dict[str, Any]:
    """Of the failed drives that report any signal: those with none, ever or a day ahead."""
    failed = lives.failed & lives.reported.any(axis=1)
    total = int(failed.sum())
    counts = {"ever": lives.signalled, "a_day_ahead": lives.signalled_ahead}
    unknown = dict.fromkeys(("value", "low", "high"))
    return {
        "failures": total,
        "paper": PAPER_SILENT,
        "too_thin": total < FEW_FAILURES,
        **{
            when: _share(int((~signalled[failed].any(axis=1)).sum()), total) if total else unknown
            for when, signalled in counts.items()
        },
    }
