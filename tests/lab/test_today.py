"""Fitting for current drives, on simulated ones whose right answers are known."""

import numpy as np
import pytest

from smartwatchd.detect.model import shipped_model
from smartwatchd.detect.series import Series
from smartwatchd.drives.makers import is_flash_name, maker_of
from smartwatchd.drives.reading import Kind
from smartwatchd.lab.data.batch import Batch
from smartwatchd.lab.data.survey import SurveyedDrive, Visit
from smartwatchd.lab.data.totals import Total
from smartwatchd.lab.today.episodes import Episodes
from smartwatchd.lab.today.flash import BUDGET, fit_flash
from smartwatchd.lab.today.norms import build_norms
from smartwatchd.lab.today.rates import fit_current
from smartwatchd.lab.today.signs import choose_signs
from smartwatchd.lab.today.wear import fit_spread


def one_day(model, drives, **columns):
    """Each column is given for its first drives, and is filled with its last value."""
    columns = {"reallocated": [0]} | columns
    values = {
        k: np.pad(np.array(v, float), (0, drives - len(v)), "edge") for k, v in columns.items()
    }
    series = Series(np.arange(drives), np.zeros(drives, int), values)
    serials, models = np.arange(drives).astype(str).astype(object), np.full(drives, model, object)
    return Batch(serials, models, series, np.zeros(drives, bool))


def surveyed(model, kind, *counts, wear=None):
    """A report a year."""
    used = wear or [None] * len(counts)
    visits = (Visit(8766 * (n + 1), c, used[n], {}) for n, c in enumerate(counts))
    return lambda serial: SurveyedDrive(f"{model}{serial}", model, kind, False, tuple(visits))


def test_rates_follow_the_totals_where_they_are_many_and_the_maker_where_not():
    totals = [
        Total("ST1", Kind.HDD, 4000, 36_000_000, True),
        Total("ST2", Kind.HDD, 0, 3000, True),
        Total("WDC WUH1", Kind.HDD, 1000, 36_000_000, True),
    ]
    sample = one_day("ST1", 6000, weight=[1], days_left=[30] * 10 + [np.nan])
    current = fit_current(shipped_model().risk, totals, sample)
    rates = current.families
    assert rates["ST1"] == pytest.approx(10 / 6000, rel=0.05)
    assert rates["ST1"] / rates["WUH1"] == pytest.approx(4, rel=0.05)
    assert rates["ST2"] == pytest.approx(current.makers["Seagate"], rel=0.05)


@pytest.mark.parametrize(("among_healthy", "chosen"), [(0, [2]), (100, [])])
def test_a_sign_must_be_rare_on_the_same_operators_healthy_disks(among_healthy, chosen):
    def disks(drives, slow):
        return one_day("TOSHIBA MG07ACA14TA", drives, smart_2_normalized=[80] * slow + [100])

    signs = choose_signs(
        shipped_model(), disks(100, 20), disks(1000, among_healthy), disks(1000, 0)
    )
    assert [sign.attribute for sign in signs] == chosen


def test_a_noisy_maker_gets_a_higher_limit_and_keeps_the_budget():
    random, drives = np.random.default_rng(0), []
    for model, kind, counter, share in (
        ("Samsung SSD", Kind.SSD, "reallocated", 0.2),
        ("INTEL SSD", Kind.SSD, "reallocated", 0.015),
        ("Samsung NVMe", Kind.NVME, "spare_used", 0.1),
    ):
        for serial in range(600):
            rise = int(random.geometric(0.1)) if random.random() < share else 0
            drives.append(surveyed(model, kind, {counter: 0}, {counter: rise})(serial))
    tests = fit_flash(drives)
    limits = {name: test.rank_sum.attribute_limits for name, test in tests.items()}
    assert limits["sata Samsung"]["reallocated"] > 40 > 10 > limits["sata Intel"]["reallocated"]
    assert 0 < Episodes.of(drives[:600]).warnings(tests).sum() <= BUDGET * 6


def test_norms_leave_out_small_groups():
    counts = [0] * 57 + [1, 12, 5000]
    drives = [surveyed("ST1", Kind.HDD, {"pending": n})(i) for i, n in enumerate(counts)]
    drives.append(surveyed("ST2", Kind.HDD, {"pending": 1})(0))
    totals = [Total("ST1", Kind.HDD, 9, 200_000, True), Total("ST2", Kind.HDD, 1, 90, True)]
    norms = build_norms(drives, totals)
    assert norms.counts == {
        "hdd model ST1": {"pending": (60, 3, 2, 1, 1)},
        "hdd maker Seagate": {"pending": (61, 4, 2, 1, 1)},
    }
    assert norms.failures == {"hdd model ST1": (9, 200_000), "hdd maker Seagate": (10, 200_090)}


@pytest.mark.parametrize(("last", "spread"), [(50, 1), (72, 2)])
def test_the_forecasts_range_widens_until_it_holds_what_came(last, spread):
    drive = surveyed("SSD", Kind.SSD, {}, {}, {}, wear=[10, 30, last])(0)
    assert fit_spread([drive]) == pytest.approx(spread, abs=0.06)


@pytest.mark.parametrize(
    ("model", "maker", "is_flash"),
    [
        ("WDC  WUS721010ALE6L4", "WDC", False),
        ("WUS4BB019D7P3E3", "WDC", True),
        ("Hitachi HDS722020ALA330", "HGST", False),
        ("Seagate IronWolf ZA250NM10002", "Seagate", True),
        ("CT500MX500SSD1", "Crucial", True),
        ("MTFDDAV240TCB", "Micron", True),
        ("ST12000NM0008", "Seagate", False),
    ],
)
def test_what_a_name_tells(model, maker, is_flash):
    assert (maker_of(model), is_flash_name(model)) == (maker, is_flash)
