"""Today's failure rates: by model from the totals, and split between clean and damaged disks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize

from smartwatchd.detect.detectors.risk import Current, Risk
from smartwatchd.detect.features import RECENT_DAYS, Features
from smartwatchd.detect.series import Floats
from smartwatchd.drives.makers import family_of, maker_of
from smartwatchd.drives.reading import Kind
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.totals import Total, summed
from smartwatchd.lab.outcomes import per_drive

SAMPLE_COLUMNS = ("weight", "days_left")
_PRIOR_FAILURES = 10  # a group's rate starts from this many failures' worth of its parent's


def fit_current(risk: Risk, totals: Sequence[Total], sample: Batch) -> Current:
    """Two numbers come from the sample: the share of a model's rate that clean disks have, and
    how much of the old disks' hazard damage still adds. They make its failures most likely.
    """
    whole = _whole_rates(totals)
    evidence = risk.score(Features(sample.series), list(sample.models))
    rates = np.array([whole.base_risk_of(model) for model in sample.models])
    hazards = np.array([rates, mean_per_drive(sample, risk.hazard(evidence))])
    expected, weight = hazards * known_share(sample), sample.highest("weight")
    fails = ~np.isnan(sample.highest("days_left"))

    def loss(shares: Floats) -> float:
        each = shares @ expected
        return float(weight[~fails] @ each[~fails] - np.log(-np.expm1(-each[fails])).sum())

    clean, damage = optimize.minimize(loss, [0.5, 0.5], bounds=[(0.01, 1)] * 2).x.tolist()
    makers, families = _scaled(whole.makers, clean), _scaled(whole.families, clean)
    return Current(whole.base_risk * clean, makers, families, damage)


def mean_per_drive(sample: Batch, values: Floats) -> Floats:
    return per_drive(sample, values) / per_drive(sample, np.ones(len(values)))


def known_share(sample: Batch) -> float:
    """Of the 30 days that a risk is for, how many the sample knows the failures of."""
    series = sample.series
    return float(np.nanmax(series.step + series.column("days_left")) - series.step.min()) / 30


def _scaled(rates: Mapping[str, float], share: float) -> dict[str, float]:
    return {name: rate * share for name, rate in rates.items()}


def _whole_rates(totals: Sequence[Total]) -> Current:
    """Per 30 days, damaged disks included. Only current models speak for a maker and the fleet."""
    disks = [total for total in totals if total.kind == Kind.HDD]
    current = [total for total in disks if total.is_current]
    fleet = RECENT_DAYS * sum(t.failures for t in current) / sum(t.days for t in current)
    by_maker = summed((maker_of(total.model), total) for total in current)
    makers = {maker: _shrunk(*record, fleet) for maker, record in by_maker.items() if maker}
    rates = Current(fleet, makers, {}, 1.0)
    parents = {family_of(total.model): rates.base_risk_of(total.model) for total in disks}
    by_family = summed((family_of(total.model), total) for total in disks)
    families = {name: _shrunk(*record, parents[name]) for name, record in by_family.items()}
    return replace(rates, families=families)


def _shrunk(failures: int, days: int, parent: float) -> float:
    return (failures + _PRIOR_FAILURES) / (days / RECENT_DAYS + _PRIOR_FAILURES / parent)
