"""Figures from a tally, with 95% intervals from resampling the drives."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.lab.evaluate.peers import LOG_SUM
from smartwatchd.lab.evaluate.tally import RISK_EDGES, Alarms, Tally
from smartwatchd.lab.evaluate.thin import CALIBRATION, RANKINGS, shortages, thin_figures
from smartwatchd.lab.outcomes import BUDGETS, Peaks

Figure = dict[str, float | None]  # value, low, high, and whether the data is too thin for it
RESAMPLES = 200
HIGH_RISK = 0.05
_MODEL_DRIVES = 30  # smaller groups are pooled as "other"


def _ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom else np.nan


def known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _resamples(count: int) -> Iterator[Ints]:
    random = np.random.default_rng(0)
    return (random.integers(count, size=count) for _ in range(RESAMPLES))


def bootstrap(count: int, measure: Callable[[Ints], dict[str, float]]) -> dict[str, Figure]:
    """Each figure that `measure` gives for a choice of drives, with its interval."""
    draws = [measure(drives) for drives in _resamples(count)]
    figures = {}
    for name, value in measure(np.arange(count)).items():
        spread = [draw[name] for draw in draws if not np.isnan(draw[name])]
        low, high = np.percentile(spread, [2.5, 97.5]) if spread else (np.nan, np.nan)
        figures[name] = {"value": known(value), "low": known(low), "high": known(high)}
    return figures


def rule_figures(alarms: Alarms, failed: Flags, years: Floats, drives: Ints) -> dict[str, float]:
    failures, healthy = drives[failed[drives]], drives[years[drives] > 0]
    lead = alarms.lead[failures]
    lead, false = lead[lead > 0], alarms.false[healthy].sum()
    return {
        "caught": _ratio(len(lead), len(failures)),
        "false_alarms_per_100_drive_years": _ratio(100 * false, years[healthy].sum()),
        "false_alarm_rate": _ratio(false, len(healthy)),
        "precision": _ratio(len(lead), len(lead) + false),
        "median_lead_days": float(np.median(lead)) if len(lead) else np.nan,
        "time_in_advance_hours": _ratio(24 * lead.sum(), len(lead)),
        "migration_rate": _ratio(alarms.moved[failures].sum(), len(failures)),
        "mismigration_rate": _ratio(alarms.moved[healthy].sum(), len(healthy)),
    }


def _caught(peaks: Peaks, drives: Ints) -> list[float]:
    chosen = Peaks(*(column[drives] for column in vars(peaks).values()))
    return [chosen.caught_at(budget) for budget in BUDGETS]


def ranking_figures(peaks: Peaks, rival: Peaks, drives: Ints) -> dict[str, float]:
    """`gain` is over the rival on the same drives, so that its interval is a paired one."""
    caught = _caught(peaks, drives)
    at_budgets = {f"caught_at_{b:g}": share for b, share in zip(BUDGETS, caught, strict=True)}
    mean = float(np.mean(caught))
    return {**at_budgets, "mean": mean, "gain": mean - float(np.mean(_caught(rival, drives)))}


def _rules(tally: Tally) -> dict[str, dict[str, Figure]]:
    def figures(alarms: Alarms) -> dict[str, Figure]:
        failed, years = tally.failed, tally.years
        found = bootstrap(len(failed), lambda drives: rule_figures(alarms, failed, years, drives))
        return _marked(_widened(found, tally), thin_figures(tally))

    return {name: figures(alarms) for name, alarms in tally.rules.items()}


def _widened(figures: dict[str, Figure], tally: Tally) -> dict[str, Figure]:
    """Resampling gives none or all of the drives an interval of no width. This is the exact one."""
    widened = dict(figures)
    for name, among in (("caught", tally.failed), ("false_alarm_rate", tally.years > 0)):
        if (value := figures[name]["value"]) in (0, 1):
            reach = 1 - 0.025 ** (1 / int(among.sum()))
            widened[name] = figures[name] | ({"low": 1 - reach} if value else {"high": reach})
    if figures[name := "false_alarms_per_100_drive_years"]["value"] == 0:
        widened[name] = figures[name] | {"high": float(-100 * np.log(0.025) / tally.years.sum())}
    return widened


def _marked(figures: dict[str, Figure], thin: Collection[str]) -> dict[str, Figure]:
    return {name: figure | {"thin": name in thin} for name, figure in figures.items()}


def ranking_table(rankings: dict[str, Peaks], rival: str) -> dict[str, dict[str, Figure]]:
    def figures(peaks: Peaks) -> dict[str, Figure]:
        return bootstrap(len(peaks.failed), lambda d: ranking_figures(peaks, rankings[rival], d))

    return {name: figures(peaks) for name, peaks in rankings.items()}


def _calibration(tally: Tally) -> dict[str, Any]:
    table, high = tally.calibration, np.array(RISK_EDGES[:-1]) >= HIGH_RISK
    sums = {
        "overall": (table.predicted.sum(axis=1), table.observed.sum(axis=1)),
        "high_risk": (table.predicted[:, high].sum(axis=1), table.observed[:, high].sum(axis=1)),
    }

    def measure(drives: Ints) -> dict[str, float]:
        return {name: _ratio(p[drives].sum(), o[drives].sum()) for name, (p, o) in sums.items()}

    days, predicted, observed = (column.sum(axis=0) for column in vars(table).values())
    bands = [
        {
            "from": RISK_EDGES[band],
            "days": int(days[band]),
            "predicted": float(predicted[band] / days[band]),
            "observed": float(observed[band] / days[band]),
        }
        for band in np.flatnonzero(days)
    ]
    thin = list(sums) if CALIBRATION in thin_figures(tally) else []
    return {**_marked(bootstrap(len(tally.failed), measure), thin), "bands": bands}


def _counts(tally: Tally) -> dict[str, Any]:
    return {
        "drives": len(tally.failed),
        "failures": int(tally.failed.sum()),
        "healthy_drive_years": float(tally.years.sum()),
    }


def _by_model(tally: Tally) -> Iterator[tuple[str, Tally]]:
    common = [name for name, n in Counter(tally.models).most_common() if n >= _MODEL_DRIVES]
    for name in common:
        yield name or "not stated", tally.only(tally.models == name)
    if (rest := ~np.isin(tally.models, common)).any():
        yield "other", tally.only(rest)


def _by_kind(tally: Tally) -> Iterator[tuple[str, Tally]]:
    for name, drives in (("hard disks", tally.hard_disk), ("flash", ~tally.hard_disk)):
        if drives.any():
            yield name, tally.only(drives)


def _rankings(tally: Tally) -> dict[str, dict[str, Figure]]:
    thin = RANKINGS in thin_figures(tally)
    table = ranking_table(tally.rankings, LOG_SUM)
    if not tally.hard_disk.any():
        table["risk_30d"] = {name: dict.fromkeys(f) for name, f in table["risk_30d"].items()}
    return {name: _marked(figures, figures if thin else ()) for name, figures in table.items()}


def summarise(tally: Tally, notes: Sequence[str] = ()) -> dict[str, Any]:
    """Everything that `evaluate` prints, as plain data."""
    kinds, rules = dict(_by_kind(tally)), _rules(tally)
    flash = ["Flash drives get levels and scores, but no risk_30d."] if "flash" in kinds else []
    return {
        **_counts(tally),
        "notes": [*notes, *flash, *(shortage.text for shortage in shortages(tally))],
        "rules": rules,
        "rankings": _rankings(tally),
        "calibration": _calibration(tally),
        "kinds": {
            name: {**_counts(of), "rules": _rules(of) if len(kinds) > 1 else rules}
            for name, of in kinds.items()
        },
        "models": {name: {**_counts(of), "rules": _rules(of)} for name, of in _by_model(tally)},
    }
