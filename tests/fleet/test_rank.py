import csv
import json
from datetime import date
from importlib.resources import files

import numpy as np
import pytest
from sklearn.ensemble import IsolationForest
from sklearn.neighbors import LocalOutlierFactor
from sklearn.svm import OneClassSVM

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.fleet.evidence import Evidence
from smartwatchd.fleet.forest import Group, forest_scores, standings
from smartwatchd.fleet.labels import shipped_risks
from smartwatchd.fleet.paper import outlier_factors, svm_scores
from smartwatchd.lab.data.dataset import Data
from tests.support.recordings import COLUMNS, life, write_csv

CLEAN = (0, 0, 0)


def clean(count, days=2, model="SIM4000"):
    return [row for n in range(count) for row in life(f"{model}-{n}", [CLEAN] * days, model=model)]


def ranking(fleet, folder, rows, *options, columns=COLUMNS):
    """What was printed, and the written rows by serial and day of the month."""
    out = folder / "ranked.csv"
    said = fleet("rank", write_csv(folder / "data.csv", rows, columns), "--out", out, *options)
    with out.open() as file:
        return said, {(r["serial_number"], int(r["date"][-2:])): r for r in csv.DictReader(file)}


@pytest.fixture(scope="module")
def group():
    damaged = np.random.default_rng(0).geometric(0.2, (150, 6)) - 1.0
    return Group.of(damaged[damaged.any(axis=1)], 1000)[0]


def test_scoring_distinct_rows_gives_scikit_learns_scores(group):
    drives = group.everyone()
    plain = IsolationForest(max_samples=1000, random_state=0).fit(drives).score_samples(drives)
    assert np.array_equal(np.repeat(forest_scores(group), group.counts), -plain)


@pytest.mark.filterwarnings("ignore:Duplicate values")
def test_the_rivals_on_distinct_rows_match_the_rivals_on_all(group):
    drives = group.everyone()
    svm = -OneClassSVM(nu=0.01).fit(drives).decision_function(drives)
    assert np.repeat(svm_scores(group), group.counts) == pytest.approx(svm, abs=0.01)
    factors = -LocalOutlierFactor().fit(drives).negative_outlier_factor_
    # Which of several equally near neighbours is taken is arbitrary.
    close = np.isclose(np.repeat(outlier_factors(group), group.counts), factors, rtol=0.05)
    assert close.mean() > 0.99


def test_drives_that_tie_stand_together():
    assert standings(np.array([0.9, 0.7, 0.7, 0.5]), 100).tolist() == [0.01, 0.03, 0.03, 0.04]


def test_labels_follow_the_papers_two_shares(fleet, tmp_path):
    scarred = [row for n in range(99) for row in life(f"scar{n}", [(n + 1, 0, 0)] * 2)]
    dying = life("dying", [CLEAN, (900, 40, 300)])
    _, rows = ranking(fleet, tmp_path, clean(4900) + scarred + dying)
    today = {serial: row for (serial, day), row in rows.items() if day == 2}
    assert [serial for serial, row in today.items() if row["label"] == "Failure"] == ["dying"]
    warned = [serial for serial, row in today.items() if row["label"] == "Warning"]
    assert 47 <= len(warned) <= 49  # 1% of 5,000, less the Failure and any tie at the edge
    assert all(serial.startswith("scar") for serial in warned)
    assert float(today["dying"]["risk_7d"]) == shipped_risks()["Failure"]
    assert (rows["dying", 1]["forest_score"], rows["dying", 1]["label"]) == ("0", "")


def test_no_drive_is_labelled_to_fill_the_quota(fleet, tmp_path):
    """Among drives that all have scars, the clean one is the outlier."""
    scarred = [row for n in range(300) for row in life(f"old{n}", [(8, 0, 0)] * 2, model="OLD")]
    _, rows = ranking(fleet, tmp_path, clean(300) + scarred + clean(1, model="OLD"))
    assert {row["label"] for row in rows.values()} == {""}


def test_small_groups_flash_and_unknown_counts_are_not_ranked(fleet, tmp_path):
    rare = life("rare", [(500, 9, 9)] * 2, model="RARE") + clean(98, model="RARE")
    unread = life("unread", [("", "", "")] * 2)
    said, rows = ranking(fleet, tmp_path, clean(100) + rare + unread + clean(100, model="X SSD"))
    assert "too small to rank (under 100 drives of a model) on some or all days: RARE\n" in said
    assert {serial for (serial, _), row in rows.items() if row["forest_score"]} == {
        f"SIM4000-{n}" for n in range(100)
    }


def test_result_ignores_labels_order_duplicates_batches_and_later_days(fleet, tmp_path):
    random = np.random.default_rng(1)
    rows = clean(170, 3)
    for n in range(30):
        rows += life(f"d{n}", random.poisson(2, (3, 3)).cumsum(axis=0).tolist(), failed=n < 5)
    _, expected = ranking(fleet, tmp_path, rows)
    early = [row[:3] + row[4:] for row in rows[::-1] + rows[-50:] if row[0] < date(2024, 1, 3)]
    columns = [name for name in COLUMNS if name != "failure"]
    _, found = ranking(fleet, tmp_path, early, "--batch-rows", 100, columns=columns)
    assert found == {key: row for key, row in expected.items() if key[1] < 3}
    assert [row["label"] for row in found.values()].count("Warning") == 4


def test_a_wrap_is_growth_and_a_gap_or_reset_is_not(tmp_path):
    rows = life("a", [(65000, 0, 65000), ("", 0, 0), (40, 0, 0), (48, 0, 0)])
    rows += life("b", [(300, 0, 0), (0, 0, 0)])
    values = Evidence.of(Data([str(write_csv(tmp_path / "d.csv", rows))]).load()).values
    assert values[:, 0].tolist() == [65000, 65000, 65576, 65584, 300, 0]
    assert values[:, 3].tolist() == [0, 0, 576, 8, 0, 0]
    assert values[:4, 2].tolist() == [65000, 0, 0, 0]  # pending sectors do clear


def test_the_list_gives_host_bay_and_reason(fleet, tmp_path):
    data = write_csv(tmp_path / "d.csv", clean(99) + life("=A\x1b[2J", [(0, 0, 16), (0, 0, 24)]))
    layout = write_csv(
        tmp_path / "l.csv", [("=A\x1b[2J", "nas1", "7")], ("serial_number", "host", "bay")
    )
    lines = fleet("rank", data, "--layout", layout).splitlines()
    assert lines[0] == "2024-01-02: ranked 100 of 100 drives, and labelled 1"
    assert " ".join(lines[2].split()[3:]) == "=A?[2J SIM4000 nas1 7 pending sectors 24 (+8)"
    fleet("rank", data, "--out", tmp_path / "out.csv")
    assert "\"'=A" in (tmp_path / "out.csv").read_text()


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Four failures: two with notice, one that changes on its last day, and one silent."""
    rows = clean(200, 12) + life("leaves", [CLEAN] * 3)
    rows += life("slow", [CLEAN] + [(50, 0, 0)] * 10, failed=True)
    rows += life("fast", [CLEAN] * 3 + [(0, 9, 90)] * 3, failed=True)
    rows += life("sudden", [CLEAN] * 8 + [(0, 0, 8)], failed=True)
    rows += life("silent", [CLEAN] * 9, failed=True)
    rows += life("censored", [CLEAN] * 9 + [(5, 5, 5)] * 3)
    return write_csv(tmp_path_factory.mktemp("outcomes") / "d.csv", rows)


def test_a_labels_probability_counts_only_days_with_a_known_outcome(fleet, outcomes):
    warning = fleet("evaluate", outcomes, "--json")["labels"]["Warning"]
    assert warning["caught"]["value"] == 2 / 4
    assert warning["risk_7d"]["value"] == pytest.approx((7 + 2) / (9 + 2))


def test_the_papers_protocol_drops_silent_failures_and_counts_the_last_day(fleet, outcomes):
    found = fleet("evaluate", outcomes, "--paper", "--json")
    assert (found["drives"], found["failures"], found["failures_dropped"]) == (204, 3, 1)
    forest = found["methods"][0]
    assert forest["detection_rate"] == 1
    assert forest["precision"] == pytest.approx((8 + 3 + 1) / (10 + 3 + 1 + 3))


def test_evaluation_needs_failures_recorded(fleet, tmp_path):
    data = write_csv(tmp_path / "d.csv", [("2024-01-01", "a", 0)], (*COLUMNS[:2], "smart_5_raw"))
    with pytest.raises(SmartwatchError, match="no failure column"):
        fleet("evaluate", data)


def test_the_shipped_risks_come_from_a_sweep_at_these_settings():
    measured = json.loads(files("smartwatchd.fleet").joinpath("measured.json").read_text())
    at = {setting: row["risk_7d"]["value"] for setting, row in measured["sweep"].items()}
    assert at["0.0002"] == shipped_risks()["Failure"] > at["0.01"] > shipped_risks()["Warning"]
