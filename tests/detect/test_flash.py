"""SSDs and NVMe drives over time: the two tests, the wear forecast, and `replay` of an export."""

import csv

import pytest

from smartwatchd.detect.wear_forecast import HoursLeft, in_real_hours, with_reading
from tests.support.bench import DAY, HOUR, NOTICE, WARNING
from tests.support.commands import ctl
from tests.support.reports import attribute, hdd, nvme, sas, ssd


def flash(blocks=0, program=0, spare=100, lost=0, **fields):
    rows = [
        attribute(171, program, name="Program_Fail_Count"),
        attribute(232, 0, name="Available_Reservd_Space", value=spare, threshold=10),
    ]
    return ssd(counts={5: blocks, 187: lost}, rows=rows) | fields


INTEL = {"model_name": "INTEL SSDSC2KB480G8"}


@pytest.mark.parametrize(
    ("before", "after", "level"),
    [
        (flash(), flash(blocks=1), "watch"),
        (flash(), flash(program=1), "watch"),
        (flash(), flash(spare=99), "watch"),
        (nvme(), nvme(available_spare=99), "watch"),
        (flash(), flash(blocks=4), "warning"),
        (flash(**INTEL), flash(blocks=4, **INTEL), "watch"),  # theirs count in fours
        (flash(**INTEL), flash(blocks=40, **INTEL), "warning"),
        (flash(), flash(program=9), "warning"),
        (nvme(), nvme(available_spare=90), "warning"),
        (flash(blocks=4, program=3, spare=98), flash(blocks=4, program=3, spare=98), "ok"),
    ],
)
def test_growth_is_judged_by_what_is_normal_for_the_maker(bench, before, after, level):
    bench.poll(DAY, times=2, sda=before)
    drive = bench.one(DAY, sda=after)
    assert (str(drive.level), drive.verdict.risk) == (level, None)
    assert bench.severities() == {"ok": [], "watch": [NOTICE], "warning": [WARNING]}[level]


def test_the_two_step_test_fires_on_counts_that_are_far_out(bench):
    drive = bench.one(DAY, times=2, sda=flash(blocks=30_000, program=20_000, spare=40))
    assert [score.name for score in drive.verdict.detectors if score.alarm] == ["tsp"]
    assert str(drive.level) == "warning"


def test_a_burst_is_held_through_a_restart_and_then_clears(bench):
    bench.poll(sda=flash())
    bench.poll(DAY, sda=flash(blocks=4))
    bench.restart()
    assert str(bench.one(DAY, times=14).level) == "warning"
    assert str(bench.one(DAY, times=17).level) == "ok"


def test_an_ack_ends_when_a_count_of_flash_grows(bench):
    bench.poll(sda=flash())
    bench.poll(DAY, sda=flash(program=9))
    bench.ctl("ack", "S1")
    assert bench.one().headline == "acked"
    assert bench.one(sda=flash(program=10)).headline == "warning"


@pytest.mark.parametrize(
    "life",
    [
        [flash(blocks=day // 9 * 3, program=day // 20, lost=day // 30) for day in range(34)],
        [flash(spare=100 - day // 12 * 2, **INTEL) for day in range(34)],
        [flash(blocks=day // 5, lost=day // 25, in_smartctl_database=False) for day in range(34)],
        [nvme(available_spare=100 - day // 9, media_errors=day // 25) for day in range(34)],
        [nvme(available_spare=spare) for spare in (15, 5, 5, *[40] * 16, *[60] * 17)],
        [hdd(counts={5: day // 2 * 300}, rotation_rate=None) for day in range(4)],
    ],
)
def test_replay_of_an_export_says_what_the_daemon_said(bench, life):
    drives = [bench.one(DAY, sda=report) for report in life]
    export, verdicts = bench.folder / "export.csv", bench.folder / "verdicts.csv"
    bench.ctl("export", "--out", str(export))
    ctl("replay", export, "--out", verdicts)
    with verdicts.open() as file:
        rows = list(csv.DictReader(file))
    assert len({row["level"] for row in rows}) > 1
    for drive, row in zip(drives, rows, strict=True):
        assert (row["level"], row["risk_30d"]) == (str(drive.level), "")
        scores = [float(row["tsp_score"]), float(row["ranksum_score"])]
        assert scores == pytest.approx([d.score for d in drive.verdict.detectors], abs=1e-4)


def wearing(bench, days, days_a_point, start=50):
    for day in range(0, days, 5):
        drive = bench.one(5 * DAY, sda=nvme(percentage_used=start + day // days_a_point))
    return drive


def test_the_forecast_holds_the_true_date_and_survives_a_restart(bench):
    wearing(bench, 101, 10)
    bench.restart()
    earliest, latest = bench.one(HOUR).wear_out
    assert bench.now + 200 * DAY < earliest < bench.now + 400 * DAY < latest < bench.now + 800 * DAY
    assert "between 20" in bench.ctl("show", "N1")
    assert bench.metrics().count("smartwatch_drive_wear_out_timestamp_seconds{") == 2


@pytest.mark.parametrize(("days", "days_a_point"), [(21, 2), (101, 90)])
def test_a_short_or_flat_history_gives_no_forecast(bench, days, days_a_point):
    assert wearing(bench, days, days_a_point).to_json()["wear_out"] is None


def test_wear_that_is_reset_starts_the_forecast_afresh(bench):
    assert wearing(bench, 61, 10).wear_out
    assert bench.one(DAY, sda=nvme(percentage_used=3)).wear_out is None


def test_the_forecast_follows_a_workload_that_has_grown(bench):
    for used in range(10, 22):
        bench.poll(60 * DAY, sda=nvme(percentage_used=used))
    for used in range(22, 28):
        earliest, latest = bench.one(DAY, sda=nvme(percentage_used=used)).wear_out
    assert earliest < bench.now + 73 * DAY < latest


def test_a_sas_ssd_is_told_whose_limits_it_is_held_to(bench):
    bench.poll(sda=sas(rotation_rate=0))
    drive = bench.one(DAY, sda=sas(defects=40, rotation_rate=0))
    assert "than on SATA SSDs in service" in drive.reasons[-1]


def test_a_spare_that_came_back_is_told_as_it_is_now(bench):
    bench.poll(sda=nvme())
    bench.poll(DAY, sda=nvme(available_spare=90))
    assert "rose from 0 to 10 and fell back to 0" in bench.one(sda=nvme()).reasons[0]


def test_hours_that_run_slow_stretch_the_forecast():
    steps = with_reading(with_reading((), 0, 50, 0.0), 1000, 60, 4000.0)
    assert in_real_hours(HoursLeft(10, 20), steps, 1000, 4000) == (40, 80)


@pytest.mark.parametrize(
    ("report", "level"),
    [(flash(spare=50), "watch"), (flash(spare=12), "warning"), (flash(program=50_000), "watch")],
)
def test_a_high_count_needs_no_history(bench, report, level):
    assert str(bench.one(sda=report).level) == level
