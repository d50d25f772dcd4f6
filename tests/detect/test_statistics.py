import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.detectors.rank_sum import RankSum, rank_sum
from smartwatchd.detect.detectors.two_step import likelihood_ratio
from smartwatchd.detect.features import DAMAGE, Features
from smartwatchd.detect.model import parse_model, shipped_model
from smartwatchd.detect.policy import Assessment, score_series
from smartwatchd.detect.series import Series


def series(days=None, **columns):
    count = len(next(iter(columns.values())))
    values = {name: np.array(column, float) for name, column in columns.items()}
    return Series(np.zeros(count, int), np.array(days or range(count)), values)


def scores(drive, model="UNSEEN"):
    return score_series(shipped_model(), "balanced", drive, [model])


def test_the_rank_sum_papers_worked_example():
    drive, reference = series(errors=[1, 2, 2, 3, 5, 7]), [1] * 8 + [2] * 3 + [4]
    assert rank_sum(drive, drive.values["errors"], reference, 6)[-1] == 79
    alike = series(errors=[1] * 6)  # a drive that is like the reference gets the expected sum
    assert rank_sum(alike, alike.values["errors"], [1] * 12, 6)[-1] == 57


@given(*[st.lists(st.integers(0, 6), min_size=1, max_size=12)] * 2)
def test_rank_sums_equal_scipys_with_zeros_dropped(window, reference):
    mine, theirs = ([value for value in values if value] for values in (window, reference))
    drive = series(errors=window)
    found = rank_sum(drive, drive.values["errors"], sorted(reference), len(window))[-1]
    assert found == stats.rankdata(mine + theirs)[: len(mine)].sum()


def test_the_or_form_takes_the_worst_attribute_and_the_multivariate_form_adds():
    features = Features(series(a=[0, 5], b=[0, 1]))
    parts = (2, {"a": (1, 2), "b": (1, 2)}, {"a": 2, "b": 6})
    assert RankSum("multivariate", *parts).score(features)[-1] == 3 + 1.5
    assert RankSum("or", *parts).score(features)[-1] == 3 / 2


def test_the_likelihood_ratio_counts_only_observed_samples():
    drive, anomaly = series([0, 1, 2, 3, 20], x=[0] * 5), np.array([0, 1, 0, 1, 1], bool)
    ratio = likelihood_ratio(drive, anomaly, 4, 0.01)
    assert ratio[0] == 0
    assert ratio[3] == pytest.approx(2 * math.log(0.5 / 0.01) + 2 * math.log(0.5 / 0.99))
    assert ratio[4] == pytest.approx(math.log(1 / 0.01))


@pytest.mark.parametrize(
    "counts",
    [
        [40, 0, 0, 0],
        [40, 0, 40, 40],
        [65530, 65530, 3, 3],
        [40, -1, 40, 40],
        [40, np.nan, 40, 1e30],
    ],
    ids=["reset", "drop-out", "wrap", "negative", "impossible"],
)
def test_what_is_not_growth(counts):
    assert not Features(series(reallocated=counts)).growth("reallocated", 30).any()


HISTORY = st.lists(st.tuples(*[st.sampled_from([0, 0, 0, 1, 8, 500])] * 4), min_size=1, max_size=40)


@given(
    HISTORY, st.sampled_from(DAMAGE), st.integers(1, 10**6), st.sampled_from(["X", "ST3000DM001"])
)
def test_more_damage_today_never_lowers_the_risk(rises, counter, more, model):
    counts = dict(zip(DAMAGE, np.cumsum(rises, axis=0).T, strict=True))
    before = scores(series(**counts), model).risk[-1]
    counts[counter][-1] += more
    assert 0 < before <= scores(series(**counts), model).risk[-1] < 1


@given(HISTORY, st.integers(0, 150))
def test_skipping_quiet_rows_and_later_days_changes_nothing(rises, quiet):
    counts = np.cumsum([(0, 0, 0, 0)] * quiet + rises, axis=0).T
    drive, model = series(**dict(zip(DAMAGE, counts, strict=True))), shipped_model()
    full, fast = Assessment(model, model.policies["balanced"], drive, ["UNSEEN"]), scores(drive)
    assert (full.risk.tolist(), full.level().tolist()) == (fast.risk.tolist(), fast.level.tolist())
    assert full.scores["two_step"].tolist() == fast.detectors["two_step"].tolist()
    half = np.arange(len(drive) // 2 + 1)
    assert scores(drive.take(half)).risk.tolist() == fast.risk[half].tolist()


def test_a_level_holds_for_two_weeks_and_so_cannot_flap():
    levels = scores(series(pending=[0] * 40 + [900, 0] * 5 + [0] * 60)).level
    assert levels[40:62].min() >= 2
    assert levels[-1] == 0
    assert (np.diff(levels[49:]) <= 0).all()


def test_a_disk_with_no_counters_is_unknown_and_one_without_187_is_judged():
    assert scores(series(pending=[np.nan])).level[0] == -1
    absent, zero = (scores(series(pending=[8], reported_uncorrectable=[v])) for v in (np.nan, 0))
    assert absent.risk[0] == zero.risk[0] > 0


def test_the_model_file_survives_a_round_trip():
    assert parse_model(shipped_model().to_json().encode("utf-16"), "m") == shipped_model()


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        ("format", 3, "newer"),
        ("format", None, "no format"),
        ("two_step", None, "two_step"),
        ("two_step/window", "7", "two_step.window"),
        ("two_step/limit", float("nan"), "two_step.limit"),
        ("two_step/baseline/centre", [1.0, 2.0], "centre must have 4 numbers"),
        ("policies/balanced/warning", 99, "must not be above the critical"),
        ("risk/weights/pending.count", -1, "negative"),
        ("risk/curve_hazard", [1, 0], "rise"),
        ("step_hours", 2, "daily"),
    ],
)
def test_a_bad_model_is_refused_with_the_reason(path, value, said):
    node = plain = json.loads(shipped_model().to_json())
    *parents, last = path.split("/")
    for key in parents:
        node = node[key]
    node[last] = value
    with pytest.raises(SmartwatchError, match=said):
        parse_model(json.dumps(plain).encode(), "model.json")
