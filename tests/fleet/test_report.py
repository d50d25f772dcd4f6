import json
import re

import numpy as np
import pytest

from smartwatchd.fleet.study.rates import rate
from smartwatchd.fleet.study.signals import survival
from smartwatchd.fleet.study.spares import Record, forecast
from tests.support.commands import SHARED, needs_shared
from tests.support.recordings import COLUMNS, life, write_csv

CLEAN, YEAR_HOURS = (0, 0, 0), 8766


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Pending sectors of 8 are deadly and of 1 harmless. Hot, busy drives fail with no signal."""
    groups = {
        "clean": (300, [CLEAN] * 100, False),
        "harmless": (200, [CLEAN] * 10 + [(0, 0, 1)] * 90, False),
        "deadly": (12, [CLEAN] * 10 + [(0, 0, 8)] * 21, True),
        "leaves": (12, [CLEAN] * 10 + [(0, 0, 8)] * 6, False),
        "late": (2, [CLEAN] * 49 + [(4, 0, 0)], True),
        "silent": (6, [CLEAN] * 50, True),
    }
    rows = []
    for name, (count, counts, failed) in groups.items():
        model = "<b>$x$" if name == "silent" else "SIM"
        age = 3 * YEAR_HOURS - 24 * 20 if name == "deadly" else 10_000
        for n in range(count):
            days = life(f"{name}{n}", counts, failed=failed, model=model, age=age)
            heat, load = (47 if name == "silent" else 30), (9000 if failed else 100 + n)
            rows += [(*row[:-1], heat, load * day) for day, row in enumerate(days)]
    path = tmp_path_factory.mktemp("report") / "d.csv"
    return write_csv(path, rows, (*COLUMNS, "smart_241_raw"))


@pytest.fixture(scope="module")
def study(fleet, recording):
    return fleet("report", recording, "--json")


def by_group(rows):
    return {row["group"]: (row["failures"], round(row["drive_years"] * 365.25)) for row in rows}


def test_a_rates_interval_is_the_tabulated_poisson_one():
    afr = rate("x", 1, 10, 100 * 365.25)["afr"]
    assert list(afr.values()) == pytest.approx([0.1, 0.04795, 0.18390], abs=1e-5)


def test_failures_and_days_go_to_the_right_groups(study):
    assert by_group(study["by_model"]) == {"SIM": (14, 50664), "<b>$x$": (6, 300)}
    assert by_group(study["by_temperature"])["45 °C or more"] == (6, 300)
    ages = by_group(study["by_age"])
    assert (ages["2 to 3 y"], ages["3 to 4 y"]) == ((0, 12 * 20), (12, 12 * 11))
    loads = {name: failures for name, (failures, _) in by_group(study["by_utilisation"]).items()}
    assert loads == {"low": 0, "medium": 6, "high": 14}  # busy is relative to the model


def test_risk_ratio_and_critical_threshold(study):
    pending = study["signals"]["pending"]
    clean_rate = 8 / (300 * 100 + 224 * 10 + 8 * 49)
    first, second = (row["ratio"] for row in pending["risk_ratios"][:2])
    assert first["value"] == pytest.approx(12 / (200 * 60 + 12 * 20 + 12 * 5) / clean_rate)
    assert second["value"] == pytest.approx(12 / (12 * 20 + 12 * 5) / clean_rate)
    assert first["low"] < first["value"] < 10 < second["low"] < second["value"] < second["high"]
    assert pending["critical_threshold"] == 2
    assert study["signals"]["reallocated"]["critical_threshold"] is None


def test_drives_that_leave_are_censored_not_survivors(study):
    [curve] = study["signals"]["pending"]["survival"]["all"]
    assert curve["after_60_days"]["value"] == pytest.approx(200 / 212)


def test_survival_is_the_product_limit_and_ends_where_few_are_left():
    days = np.array([5.0] * 2 + [8] * 8 + [10] * 5 + [40] * 10 + [70] * 5)
    found = survival(days, np.isin(days, (5, 10)))
    points = {point["day"]: point["value"] for point in found["curve"]}
    assert points == pytest.approx({0: 1, 5: 28 / 30, 10: 28 / 30 * 15 / 20, 40: 0.7})
    assert found["after_60_days"] is None


def test_silent_failures(study):
    silent = study["silent_failures"]
    assert (silent["ever"]["value"], silent["a_day_ahead"]["value"]) == (6 / 20, 8 / 20)


def test_spares_are_for_the_drives_still_in_service(study):
    everything, model = study["spares"]
    assert (everything["in_service"], model["group"]) == (500, "SIM")
    assert model["90_days"]["expected"] == pytest.approx(14.5 / 50664 * 500 * 90)
    assert [(past["days"], past["failed"]) for past in study["spares_in_hindsight"]] == [(30, 0)]


def test_the_spares_held_cover_nineteen_futures_in_twenty():
    pasts, futures = np.random.default_rng(0).poisson([[20], [40]], (2, 4000))
    held = {n: forecast(Record(n, 10_000), 1000, 20)["hold"] for n in set(pasts)}
    assert 0.94 <= np.mean(futures <= [held[n] for n in pasts]) <= 0.97


def test_the_page_stands_alone_and_names_stay_text(fleet, recording, study, tmp_path):
    fleet("report", recording, "--out", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "&lt;b&gt;$x$" in page
    assert "<b>" not in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"}
    fleet("report", recording, "--out", tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text()) == study


def test_thin_data_is_said_to_be_so(fleet, tmp_path):
    rows = [row[:5] for row in life("a", [CLEAN] * 3) + life("b", [CLEAN], failed=True)]
    data = write_csv(tmp_path / "d.csv", rows, COLUMNS[:5])
    said = fleet("report", data)
    for words in ("too thin to rely on", "too thin to say", "not reported", "drives' temperature"):
        assert words in said
    fleet("report", data, "--out", tmp_path / "r.html")
    assert "<img" not in (tmp_path / "r.html").read_text()


def test_drives_that_a_daemon_calls_flash_are_left_out(fleet, tmp_path):
    rows = [(*life(serial, [CLEAN])[0], flash) for serial, flash in (("disk", 0), ("flash", 1))]
    data = write_csv(tmp_path / "d.csv", rows, (*COLUMNS, "solid_state"))
    assert fleet("report", data, "--json")["overall"]["drives"] == 1


@needs_shared
def test_real_drives(fleet):
    study = fleet("report", SHARED / "data/backblaze/st4000dm000-2018.parquet", "--json")
    assert study["overall"]["afr"]["value"] == pytest.approx(309 / 5_271_408 * 365.25, rel=1e-3)
    assert {signal["critical_threshold"] for signal in study["signals"].values()} == {1}
    assert all(past["failed"] <= past["hold"] for past in study["spares_in_hindsight"])
