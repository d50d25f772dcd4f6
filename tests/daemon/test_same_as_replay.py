"""The figures from `replay` speak for the daemon only if the two give the same verdicts."""

from datetime import date

import duckdb
import pytest

from tests.support.bench import DAY
from tests.support.commands import SHARED, ctl, needs_shared
from tests.support.recordings import life, write_csv
from tests.support.reports import hdd

IDS = (5, 187, 188, 197, 198)
CONFIG = "health_levels: true\nreminder_interval: off"


def assert_same(bench, data, polls_a_day):
    out = bench.folder / "verdicts.parquet"
    ctl("replay", data, "--out", out, "--with", "rnn")
    raws = ", ".join(f"smart_{number}_raw" for number in IDS)
    rows = duckdb.sql(
        f"select date, model, [{raws}], level, health_level, risk_30d, tsp_score, ranksum_score "
        f"from '{data}' join '{out}' using (date, serial_number) order by date"
    ).fetchall()
    for index, (day, model, counts, level, health, *scores) in enumerate(rows):
        if index % 50 == 0:
            bench.restart(CONFIG)
        report = hdd(counts=dict(zip(IDS, counts, strict=True)), model=f"{model}-1F2168")
        for poll in range(polls_a_day):
            due = (day - date(1970, 1, 1)).days * DAY + poll * DAY / polls_a_day
            verdict = bench.one(after=due - bench.now, sda=report).verdict
            found = [verdict.risk, *(detector.score for detector in verdict.detectors[:2])]
            assert (str(verdict.level), verdict.health_level) == (level, health), day
            assert found == pytest.approx(scores), day
    return {row[3] for row in rows}


def test_a_simulated_life_with_gaps_bursts_and_recovery(bench):
    burst = [(0, 0, 40 * day) for day in range(8)]
    counts = (
        [(0, 0, 0)] * 70
        + burst
        + [(0, 0, 0)] * 90
        + [(1, 0, 0)] * 3
        + [(9 * d, d, 8 * d) for d in range(30)]
    )
    rows = [row for day, row in enumerate(life("S1", counts)) if day % 11 and not 100 < day < 120]
    levels = assert_same(bench, write_csv(bench.folder / "life.csv", rows), 2)
    assert levels == {"ok", "watch", "warning", "critical"}


@needs_shared
@pytest.mark.parametrize("polls_a_day", [1, 48])
def test_a_real_failed_drive(bench, polls_a_day):
    source, data = (
        SHARED / "data/backblaze/st4000dm000-2018.parquet",
        bench.folder / "drive.parquet",
    )
    duckdb.sql(
        f"""copy (from '{source}' where serial_number = (
            select serial_number from '{source}' group by all
            having max(failure) = 1 and count(*) between 60 and 100 and max(smart_197_raw) > 100
                and min(smart_5_raw + smart_187_raw + smart_197_raw) = 0
            order by 1 limit 1)) to '{data}'"""
    )
    assert {"ok", "critical"} <= assert_same(bench, data, polls_a_day)
