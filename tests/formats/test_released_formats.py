"""What a release stored must open, whole, in every later one. Add a frozen file for each format."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from smartwatchd.history.lock import FolderLock
from tests.formats.write_folder_1 import DAY, DAYS, SETTINGS, START, clock_at, plug_all
from tests.support.commands import ctl
from tests.support.reports import DYING, hdd, ssd

HERE = Path(__file__).parent


@pytest.mark.parametrize("dump", sorted(HERE.glob("history-*.sql")), ids=lambda path: path.stem)
def test_history(host, dump):
    host.state.mkdir()
    sqlite3.connect(host.state / "history.db").executescript(dump.read_text()).connection.close()
    host.plug("/dev/sda", hdd(counts={197: 24}))
    host.once()
    (drive,) = host.status()
    assert (drive["id"], drive["samples"], drive["acknowledged"]) == ("TESTDISK-4T_Z1", 3, True)
    rows = host.ctl("export").stdout.splitlines()
    assert rows[-1].startswith("2024-01-01,N1,TESTNVME,4000787030016,1,")
    assert f",{1 << 70}," in rows[-1]


@pytest.mark.parametrize(("name", "risk"), [("model-1.json", 0.69), ("model-2.json", 0.443)])
def test_model(name, risk):
    reports = json.dumps([hdd(counts=DYING), ssd(counts={187: 1})]).encode()
    done = ctl("check", "--json", "--model", HERE / name, "-", stdin=reports, expect=2)
    disk, flash = json.loads(done.stdout)["drives"]
    assert disk["risk_30d"] == pytest.approx(risk, abs=0.001)
    assert flash["detectors"]["tsp"]["limit"] > 1  # format 1 takes the shipped tests


def test_a_model_whose_limits_the_first_release_scaled_past_each_other(tmp_path):
    model = json.loads((HERE / "model-1.json").read_text())
    model["policies"]["cautious"]["warning"] = model["policies"]["cautious"]["critical"] + 1
    model["about"]["kept_from_shipped_model"] = ["alarm limits, scaled to this budget: too few"]
    (tmp_path / "model.json").write_text(json.dumps(model))
    ctl("check", "--model", tmp_path / "model.json", "-", stdin=json.dumps(hdd()).encode())


@pytest.fixture
def upgraded(host):
    """A folder that the release with format 1 wrote, ten minutes on, and that release's status."""
    shutil.copytree(HERE / "folder-1/state", host.state)
    host.configure(**SETTINGS)
    plug_all(host, DAYS - 1)
    before = json.loads((HERE / "folder-1/status.json").read_text())["drives"]
    return clock_at(host, START + (DAYS - 1) * DAY + 1200), {d["id"]: d for d in before}


def status(host, clock):
    drives = json.loads(host.ctl("status", "--json", expect=2, env=clock).stdout)["drives"]
    return {drive["id"]: drive for drive in drives}


def assert_same(found, before, *but):
    assert found.keys() == before.keys()
    for name, drive in before.items():
        assert {k: found[name][k] for k in drive if k not in but} == {
            k: v for k, v in drive.items() if k not in but
        }


# The new model judges the stored counts afresh.
REJUDGED = ("reasons", "samples", "last_read", "risk_30d", "detectors")


def test_format_1_can_be_looked_at_without_being_changed(host, upgraded):
    clock, before = upgraded
    assert_same(status(host, clock), before, "reasons")
    # That release recorded the failure of a retired drive that was still in service.
    rows = (HERE / "folder-1/export.csv").read_text().splitlines()
    today, columns = host.ctl("export", env=clock).stdout.splitlines(), rows[0].count(",") + 1
    changed = set(rows) - {",".join(row.split(",")[:columns]) for row in today}
    assert [row.split(",")[1:5:3] for row in changed] == [["LEAVING", "1"]]
    assert (host.state / "history.db").read_bytes() == (
        HERE / "folder-1/state/history.db"
    ).read_bytes()


def test_the_upgrade_keeps_levels_acks_and_retirements_and_raises_no_alert(host, upgraded):
    clock, before = upgraded
    host.once(env=clock)
    host.once(env=clock)
    assert host.syslog.messages() == []
    assert_same(status(host, clock), before, *REJUDGED)
    host.unplug("/dev/sdk")
    host.plug("/dev/sdl", hdd("IMPORTED", {5: 8}))
    host.plug("/dev/sda", hdd("ACKED", DYING | {197: 1601}))
    host.once(env=clock)
    assert sorted(message.split()[6] for message in host.syslog.messages()) == [
        "TESTDISK-4T_ACKED",
        "TESTDISK-4T_IMPORTED",
    ]
    assert status(host, clock)["TESTDISK-4T_IMPORTED"]["samples"] == 2


def test_an_ack_given_before_the_new_daemon_has_run_holds(host, upgraded):
    clock, _ = upgraded
    host.ctl("ack", "TESTED", env=clock)
    host.once(env=clock)
    assert status(host, clock)["TESTDISK-4T_TESTED"]["level"] == "ok"


def test_the_file_is_not_upgraded_under_an_older_daemon(host, upgraded):
    lock = FolderLock(host.state)
    assert "restart it first" in host.ctl("ack", "TESTED", expect=3).stderr
    lock.close()


def test_an_alert_that_format_1_had_not_delivered_is_sent(host, upgraded):
    with contextlib.closing(sqlite3.connect(host.state / "history.db")) as db, db:
        owed = """update notes set body = replace(body, '[]', '["syslog"]')"""
        db.execute(f"{owed} where kind = 'announced' and subject like '%LOST'")
    host.once(env=upgraded[0])
    assert ["TESTDISK-4T_LOST" in message for message in host.syslog.messages()] == [True]


def test_a_damaged_file_of_format_1_is_salvaged_and_upgraded(host, upgraded):
    clock, before = upgraded
    with (host.state / "history.db").open("r+b") as file:
        file.write(bytes(4096))
    host.once(env=clock)
    assert_same(status(host, clock), before, *REJUDGED)
    assert ["salvaged" in message for message in host.syslog.messages()] == [True]
