"""Fit the two tests to each maker's flash drives. They need no failures; the survey has none."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from smartwatchd.detect.detectors.rank_sum import RankSum, rank_sum
from smartwatchd.detect.detectors.two_step import Baseline, TwoStep, inputs
from smartwatchd.detect.flash import BLOCKS, NVME, SATA, FlashTests, group_name
from smartwatchd.detect.series import Series
from smartwatchd.drives.makers import maker_of
from smartwatchd.lab.data.survey import HOURS_A_YEAR, SurveyedDrive
from smartwatchd.lab.fit.rank_sum import REFERENCE_SIZE, reference_set
from smartwatchd.lab.fit.two_step import ANOMALY_LIMITS, fit_baseline
from smartwatchd.lab.outcomes import allowed_alarms, limit_for
from smartwatchd.lab.today.episodes import INTERFACES, Episodes

BUDGET = 2.1  # warnings per 100 drive-years, as for hard disks
_COUNTS = {SATA: (*BLOCKS, "reported_uncorrectable"), NVME: ("spare_used", "media_errors")}
_OWN_GROUP_YEARS, _SURE_YEARS = 100, 500
_OWN_REFERENCE_RISES = 15
_LADDER = tuple(limit for limit in ANOMALY_LIMITS["counters"] if limit >= 2)
_LEAST_SPREAD = 0.5  # in the logarithm of a count
_RANK_SUM_DAYS, _TWO_STEP_DAYS = 7, 2
_TWO_STEP_SHARE = 0.002  # of a group's reports, as this test also fires on counts that stand still


def fit_flash(drives: Sequence[SurveyedDrive]) -> dict[str, FlashTests]:
    tests = {}
    for kind, interface in INTERFACES.items():
        alike = [drive for drive in drives if drive.kind == kind]
        everyone = Episodes.of(alike)
        baseline = _baseline(everyone, _COUNTS[interface])
        for maker, members in _groups(alike).items():
            own = Episodes.of(members)
            two_step = _two_step(own, baseline)
            tests[group_name(interface, maker)] = _within_budget(own, everyone, interface, two_step)
    return tests


def years_seen(drive: SurveyedDrive) -> float:
    return (drive.visits[-1].hours - drive.visits[0].hours) / HOURS_A_YEAR


def _groups(drives: Sequence[SurveyedDrive]) -> dict[str, list[SurveyedDrive]]:
    """Makers that were seen for too short a time share the group without a name."""
    years, groups = defaultdict[str, float](float), defaultdict(list)
    for drive in drives:
        years[maker_of(drive.model)] += years_seen(drive)
    for drive in drives:
        maker = maker_of(drive.model)
        groups[maker if years[maker] >= _OWN_GROUP_YEARS else ""].append(drive)
    return dict(sorted(groups.items()))


def _baseline(everyone: Episodes, counts: tuple[str, ...]) -> Baseline:
    """Most makers have too few damaged drives for one of their own."""
    rows = inputs(everyone.features, "counters", counts)
    return fit_baseline(rows, "counters", counts, least_spread=_LEAST_SPREAD)


def _two_step(own: Episodes, baseline: Baseline) -> TwoStep:
    deviation = baseline.deviation(own.features)
    rates = tuple(float(((deviation > at).sum() + 0.5) / (len(deviation) + 1)) for at in _LADDER)
    test = TwoStep(baseline, _LADDER, rates, _TWO_STEP_DAYS, 1.0)
    limit = limit_for(own.peaks(test.score(own.features)), int(_TWO_STEP_SHARE * len(own.years)))
    # One odd day is no alarm, and a full window at the top of the ladder always is.
    odd_day = -np.log(rates[-1])
    return replace(test, limit=float(np.clip(limit, odd_day, 0.99 * _TWO_STEP_DAYS * odd_day)))


def _reference(own: Episodes, everyone: Episodes, count: str) -> tuple[float, ...]:
    rises = own.features.increment(count)
    is_enough = np.count_nonzero(rises) >= _OWN_REFERENCE_RISES
    return reference_set(rises if is_enough else everyone.features.increment(count))


def _sum_for_one(reference: tuple[float, ...]) -> float:
    """What a rise by one scores. That alone is never a warning."""
    one = np.zeros(1, np.int32)
    return float(rank_sum(Series(one, one, {}), np.ones(1), reference, 1)[0])


def _allowed_warnings(years: float) -> int:
    """A small group gives up sensitivity only if it is over the budget beyond chance."""
    if years >= _SURE_YEARS:
        return allowed_alarms(BUDGET, years)
    return int(stats.poisson.ppf(0.95, BUDGET / 100 * years))


def _within_budget(
    own: Episodes, everyone: Episodes, interface: str, two_step: TwoStep
) -> FlashTests:
    """The lowest rank-sum limit at which all warnings together keep the budget."""
    growing = [count for count in _COUNTS[interface] if everyone.features.increment(count).any()]
    references = {count: _reference(own, everyone, count) for count in growing}
    allowed = _allowed_warnings(float(own.years.sum()))

    def tests_at(limit: float) -> FlashTests:
        limits = {count: max(limit, _sum_for_one(values)) for count, values in references.items()}
        return FlashTests(two_step, RankSum("or", _RANK_SUM_DAYS, references, limits))

    def keeps_budget(limit: int) -> bool:
        return bool(own.warnings({group_name(interface): tests_at(limit)}).sum() <= allowed)

    return tests_at(bisect_left(range(REFERENCE_SIZE + 1), True, key=keeps_budget))
