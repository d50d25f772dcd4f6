"""Damage loses only what it hit, and is said."""

import contextlib
import json
import random
import shutil
import sqlite3
import zlib

import pytest

from smartwatchd.history.lock import is_held
from smartwatchd.history.store import Store, StoreError
from tests.support.bench import DAY, WARNING
from tests.support.reports import DEAD, DYING, attribute, hdd

A, B = "TESTDISK-4T_A1", "TESTDISK-4T_B1"
DAYS = 60


@pytest.fixture
def path(bench):
    """A history in which A1 is acknowledged and B1 is retired."""
    bench.restart("reminder_interval: off")
    noise = random.Random(0)
    # Enough for a state to spill over its page.
    rows = [
        attribute(n, noise.getrandbits(48), name=noise.randbytes(30).hex()) for n in range(20, 140)
    ]
    bench.poll(DAY, times=DAYS, sda=hdd("A1", DYING, rows=rows), sdb=hdd("B1"))
    bench.ctl("ack", "A1")
    bench.ctl("retire", "B1", "--failed")
    bench.poll(sdb=None)
    bench.news()
    return bench.folder / "state/history.db"


def edit(bench, path, statement, *values):
    bench.stop()
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        rows = db.execute(statement, values).fetchall()
    return rows[0][0] if rows else None


def flipped(blob):
    return blob[:20] + bytes([blob[20] ^ 1]) + blob[21:]


def days_kept(bench):
    return bench.ctl("export").count("\n") - 1


def test_a_flipped_bit_in_a_sample_loses_that_sample(bench, path):
    blob = edit(bench, path, "select sample from days where rowid = 5")
    edit(bench, path, "update days set sample = ? where rowid = 5", flipped(blob))
    bench.restart("health_levels: true")
    assert (bench.one().ack is not None, days_kept(bench)) == (True, 2 * DAYS - 1)
    assert list(path.parent.glob("*corrupt*")) == []


@pytest.mark.parametrize("field", ["verdict", "evidence", "dropouts"])
def test_what_can_be_derived_is_derived_again(bench, path, field):
    blob = edit(bench, path, "select state from states where id = ?", A)
    plain = json.loads(zlib.decompress(blob))
    plain[field] = {"findings": [{"topic": "astrology"}], "count": "x"}
    edit(
        bench,
        path,
        "update states set state = ? where id = ?",
        zlib.compress(json.dumps(plain).encode()),
        A,
    )
    bench.restart()
    assert bench.service.monitor.roster[A].evidence is not None
    drive = bench.one()
    assert (str(drive.underlying_level), drive.ack is not None, bench.news()) == (
        "critical",
        True,
        [],
    )


def test_a_damaged_state_is_said_and_its_drive_is_judged_from_the_ring(bench, path):
    blob = edit(bench, path, "select state from states where id = ?", A)
    edit(bench, path, "update states set state = ? where id = ?", flipped(blob), A)
    assert bench.exit_status() == 3
    bench.restart()
    bench.poll(sda=hdd("A1"))
    assert len([text for _, text in bench.news() if f"is lost: {A}" in text]) == 1
    assert (str(bench.one().level), days_kept(bench)) == ("critical", 2 * DAYS)


@pytest.mark.parametrize("logged", [False, True], ids=["closed", "with its log"])
@pytest.mark.parametrize(
    "pages", [(0, 1), (3, 4), (20, 22)], ids=["header", "inner page", "leaves"]
)
def test_a_damaged_file_is_set_aside_and_salvaged(bench, path, pages, logged):
    saved = {file: file.read_bytes() for file in path.parent.glob("history.db*") if logged}
    bench.stop()
    for file, data in saved.items():
        file.write_bytes(data)
    with path.open("r+b") as file:
        file.seek(4096 * pages[0])
        file.write(random.Random(0).randbytes(4096 * (pages[1] - pages[0])))
    bench.restart()
    drive = bench.one()
    assert (drive.ack is not None, days_kept(bench) > 1.5 * DAYS) == (True, True)
    assert [d.id for d in bench.overview().gone] == [B]
    if not logged:  # the log may hold a sound copy of the page
        assert len(list(path.parent.glob("*.corrupt-*[0-9]"))) == 1
        assert [(s, "rows were salvaged" in text) for s, text in bench.news()] == [(WARNING, True)]
        assert "smartwatch_history_damaged_timestamp_seconds" in bench.metrics()
        assert "was damaged" in bench.ctl("status")
        bench.restart()
        bench.poll(2 * DAY)
        assert (bench.news(), "was damaged" in bench.ctl("status")) == ([], False)


def test_salvage_names_the_drives_whose_state_it_could_not_save(bench, path):
    blob = edit(bench, path, "select state from states where id = ?", B)
    data = bytearray(path.read_bytes())
    page = data.index(blob[:200]) // 4096 * 4096
    data[page : page + 4096] = bytes(4096)
    path.write_bytes(data)
    bench.restart()
    bench.poll()
    assert any("is lost" in text and B in text for _, text in bench.news())


def test_a_drive_whose_state_is_lost_is_missing_until_it_answers_or_is_retired(bench, path):
    edit(bench, path, "update states set state = x'00' where id = ?", B)
    bench.restart()
    assert bench.poll(3 * DAY)[B].blind
    bench.ctl("retire", B, "--failed")
    assert list(bench.poll()) == [A]


def test_a_history_emptied_under_the_daemon_is_said_and_its_states_are_kept(bench, path):
    path.write_bytes(b"")
    bench.poll(times=2)
    assert WARNING in bench.severities()
    bench.restart()
    assert (bench.one().ack is not None, [d.id for d in bench.overview().gone]) == (True, [B])


def test_a_file_of_rubbish_is_kept_and_a_new_history_starts(bench, path):
    bench.stop()
    path.write_bytes(rubbish := random.Random(0).randbytes(50_000))
    bench.restart()
    assert str(bench.one().level) == "critical"
    assert [file.read_bytes() for file in path.parent.glob("*.corrupt-*")] == [rubbish]


def replace_file(path):
    path.unlink()
    path.write_text("another")


@pytest.mark.parametrize(
    "remove",
    [
        lambda path: path.unlink(),
        lambda path: [file.unlink() for file in path.parent.iterdir()],
        lambda path: shutil.rmtree(path.parent),
        replace_file,
    ],
    ids=["file", "files", "folder", "replaced"],
)
def test_a_history_deleted_under_the_daemon_is_put_back_whole(bench, path, remove):
    remove(path)
    bench.poll()
    assert [(s, "has been put back" in text) for s, text in bench.news()] == [(WARNING, True)]
    assert is_held(path.parent)
    bench.restart()
    assert (bench.one().ack is not None, days_kept(bench)) == (True, 2 * DAYS)
    kept = [file.read_text() for file in path.parent.glob("*.replaced-*[0-9]")]
    assert kept == (["another"] if remove is replace_file else [])


def test_each_commit_waits_for_the_disk(tmp_path):
    """Power loss cannot be staged here, so this pins the setting that survives it."""
    with Store(tmp_path, writable=True) as store:
        assert store._db.execute("pragma synchronous").fetchone() == (2,)


def refuse(*_, **__):
    raise StoreError("disk I/O error")


@pytest.mark.parametrize(
    ("meanwhile", "headline"),
    [
        ([hdd(smart_status={"passed": False}), hdd()], "critical"),
        ([hdd(counts={197: 2}), hdd()], "watch"),
        ([DEAD], "unknown"),
        ([hdd(), DEAD], "unknown"),
    ],
)
def test_what_was_seen_before_a_late_load_still_counts(bench, monkeypatch, meanwhile, headline):
    bench.poll(sda=hdd())
    with monkeypatch.context() as broken:
        broken.setattr(Store, "__init__", refuse)
        bench.restart()
        for report in meanwhile:
            bench.poll(sda=report)
    assert bench.one(times=2).headline == headline
    assert not [text for _, text in bench.said() if "no sign of trouble" in text]


@pytest.mark.parametrize("replaced", [False, True])
def test_a_history_that_cannot_be_read_at_the_start_is_taken_up_before_it_is_written(
    bench, monkeypatch, replaced
):
    bench.poll(sda=hdd("A1", DYING), sdb=hdd("B1"), sdc=hdd("C1", {5: 8}))
    bench.ctl("ack", "C1")
    bench.poll(sda=hdd("A1"))
    with monkeypatch.context() as broken:
        broken.setattr(Store, "__init__", refuse)
        bench.restart()
        bench.poll(sdb=hdd("NEW") if replaced else None)
    bench.poll(times=2)
    bench.restart()
    drives = bench.poll()
    assert (drives[A].headline, drives[B].state) == ("critical", "missing")
    assert drives["TESTDISK-4T_C1"].headline == "acked"
