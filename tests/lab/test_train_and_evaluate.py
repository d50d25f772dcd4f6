import json
import re
import subprocess
import sys
from datetime import date

import duckdb
import pytest

from smartwatchd.detect.model import load_model, shipped_model
from tests.support.commands import SHARED, ctl, needs_shared
from tests.support.recordings import COLUMNS, life, simulated_fleet, write_csv

BACKBLAZE = SHARED / "data/backblaze"
LARGE = [BACKBLAZE / "st4000dm000-2018.parquet", BACKBLAZE / "fleet-2013.parquet"]
CLEAN, BAD = (0, 0, 0), (900, 90, 900)


def evaluated(*arguments):
    return json.loads(ctl("evaluate", "--json", *arguments).stdout)


def values(figures):
    return {name: figure["value"] for name, figure in figures.items()}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    rows = simulated_fleet(drives=2500, days=200, failures=80)
    return write_csv(tmp_path_factory.mktemp("fleet") / "fleet.csv", rows)


def test_figures_on_a_fleet_small_enough_to_count_by_hand(tmp_path):
    rows = life("CAUGHT", [CLEAN] * 40 + [BAD] * 4, failed=True, model="<b>$x$")
    rows += life("CAUGHT", [BAD] * 3, start=date(2024, 3, 1))  # rows after the failure
    rows += life("TOO-LATE", [CLEAN] * 40 + [BAD], failed=True)
    rows += life("FALSE", [CLEAN] * 68 + [BAD] * 32)
    rows += life("CENSORED", [CLEAN] * 80 + [BAD] * 20)
    summary = evaluated(write_csv(tmp_path / "d.csv", rows), "--report", tmp_path / "r.html")
    assert values(summary["rules"]["warning or worse"]) == pytest.approx(
        {
            "caught": 1 / 2,
            "false_alarms_per_100_drive_years": 100 / (140 / 365.25),
            "false_alarm_rate": 1 / 2,
            "precision": 1 / 2,
            "median_lead_days": 3,
            "time_in_advance_hours": 72,
            "migration_rate": 3 / 7 / 2,
            "mismigration_rate": 2 / 7 / 2,
        }
    )
    page = (tmp_path / "r.html").read_text()
    assert page.count('src="data:image/svg') == page.count("src=") == 3


def test_figures_that_the_data_is_too_thin_for_are_marked(tmp_path, fleet):
    rows = life("MISSED", [CLEAN] * 40, failed=True) + life("WELL", [CLEAN] * 40, model="An SSD")
    data = write_csv(tmp_path / "d.csv", rows)
    summary, said = evaluated(data), ctl("evaluate", data).stdout
    caught = summary["rules"]["critical"]["caught"]
    assert caught == {"value": 0, "low": 0, "high": 0.975, "thin": True}
    assert [kind["drives"] for kind in summary["kinds"].values()] == [1, 1]
    assert "too thin for a false-alarm rate" in said
    assert "0.0%?" in said
    assert not [note for note in evaluated(fleet)["notes"] if "too thin" in note]


def test_failures_with_no_earlier_rows_are_too_thin_for_what_is_caught(tmp_path):
    rows = [row for number in range(40) for row in life(f"F{number}", [BAD], failed=True)]
    summary = evaluated(write_csv(tmp_path / "d.csv", rows))
    assert summary["rules"]["critical"]["caught"]["thin"]
    assert "40 of 40 have no row in the 30 days before" in " ".join(summary["notes"])


def test_replay_needs_no_labels_and_gives_ssds_no_risk(tmp_path):
    rows = life("DISK", [BAD]) + life("FLASH", [BAD], model="Seagate BarraCuda SSD")
    data = write_csv(
        tmp_path / "d.csv", [row[:3] + row[4:] for row in rows], COLUMNS[:3] + COLUMNS[4:]
    )
    ctl("replay", data, "--out", tmp_path / "v.parquet")
    found = duckdb.sql(f"from '{tmp_path / 'v.parquet'}'")
    assert found.columns == [
        "date",
        "serial_number",
        "level",
        "risk_30d",
        "tsp_score",
        "ranksum_score",
    ]
    assert [(row[2], row[3] is None) for row in found.fetchall()] == [
        ("critical", False),
        ("watch", True),
    ]
    assert "failure column" in ctl("evaluate", data, expect=3).stderr
    assert "that is the input" in ctl("replay", data, "--out", data, expect=3).stderr


@pytest.mark.parametrize("form", ["multivariate", "or"])
def test_a_trained_model_keeps_its_budget_and_catches_what_can_be_caught(fleet, tmp_path, form):
    ctl("train", fleet, "--out", tmp_path / "m.json", "--false-alarms", "3", "--rank-sum", form)
    model = load_model(tmp_path / "m.json")
    assert model.risk != shipped_model().risk
    assert model.about["accuracy"]["balanced"]["warning or worse"]["caught"] == pytest.approx(
        0.75, abs=0.03
    )
    rules = evaluated(fleet, "--model", tmp_path / "m.json")["rules"]
    assert 1 < rules["warning or worse"]["false_alarms_per_100_drive_years"]["value"] <= 3
    assert (
        min(rules[name]["caught"]["value"] for name in ("two-step alarm", "rank-sum alarm")) > 0.6
    )


def test_without_failures_healthy_data_fits_what_it_can_and_says_what_it_kept(tmp_path):
    rows = simulated_fleet(drives=3000, days=200, failures=0)
    files = [write_csv(tmp_path / f"{n}.csv", rows[n::2]) for n in (0, 1)]
    said = ctl("train", *files, "--out", tmp_path / "m.json").stdout
    model, shipped = load_model(tmp_path / "m.json"), shipped_model()
    assert "kept from the shipped model: risk model: 0 failures" in said
    assert (model.risk, model.two_step.window) == (shipped.risk, shipped.two_step.window)
    assert model.two_step.baseline != shipped.two_step.baseline
    assert model.rank_sum.references != shipped.rank_sum.references


def test_one_clean_host_gets_the_shipped_model_at_its_own_budget(tmp_path):
    data = write_csv(tmp_path / "d.csv", life("A", [CLEAN] * 5))
    ctl("train", data, "--out", tmp_path / "m.json", "--false-alarms", "0.5")
    strict, shipped = (
        m.policies["balanced"] for m in (load_model(tmp_path / "m.json"), shipped_model())
    )
    assert strict.warning > shipped.warning


def test_a_detector_that_cannot_fire_is_refused(fleet, tmp_path):
    done = ctl("train", fleet, "--out", tmp_path / "m.json", "--two-step", "literal", expect=3)
    assert "could never fire" in done.stderr
    assert not (tmp_path / "m.json").exists()


@needs_shared
def test_evaluate_agrees_with_the_reference_scorer(tmp_path):
    outs = [tmp_path / path.name for path in LARGE]
    for path, out in zip(LARGE, outs, strict=True):
        ctl("replay", path, "--out", out)
    command = [sys.executable, SHARED / "tools/score.py", *LARGE, "--verdicts", *outs]
    theirs, ours = re.sub(" +", " ", subprocess.check_output(command, text=True)), evaluated(*LARGE)
    for name in (
        "smartd",
        "Scrutiny",
        "any counter",
        "watch or worse",
        "warning or worse",
        "critical",
    ):
        caught, false, *_ = values(ours["rules"][name]).values()
        assert f"{name} {caught:.1%} {false:.2f}\n" in theirs
    for name, figures in ours["rankings"].items():
        assert " ".join([name, *(f"{v:.1%}" for v in list(values(figures).values())[:4])]) in theirs
    overall, high = (ours["calibration"][key]["value"] for key in ("overall", "high_risk"))
    assert f"observed: {overall:.2f}; where risk >= 5%: {high:.2f}" in theirs


@needs_shared
def test_the_shipped_model_is_what_training_gives_and_meets_its_targets(tmp_path):
    ctl("train", *LARGE, "--out", tmp_path / "m.json")
    model, shipped = load_model(tmp_path / "m.json"), shipped_model()
    assert dict(model.risk.weights) == pytest.approx(dict(shipped.risk.weights), abs=0.01)
    assert vars(model.policies["balanced"]) == pytest.approx(
        vars(shipped.policies["balanced"]), rel=0.02
    )
    accuracy = model.about["accuracy"]
    assert (
        min(accuracy["rankings"][name]["caught_at_1"] for name in ("tsp_score", "ranksum_score"))
        >= 0.23
    )
    targets = {
        "watch or worse": (0.58, 100),
        "warning or worse": (0.39, 2.45),
        "critical": (0.18, 0.6),
    }
    for level, (least, most) in targets.items():
        caught, false = accuracy["balanced"][level].values()
        assert (caught >= least, false <= most) == (True, True), level
