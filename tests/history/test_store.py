import os
import random
import sqlite3

import pytest

from smartwatchd.history.buffered import BufferedStore
from smartwatchd.history.changes import Changes
from smartwatchd.history.rings import DAILY_SAMPLES, RECENT_POLLS
from smartwatchd.history.store import Store, StoreError
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.state import DriveState
from tests.support.bench import parsed
from tests.support.commands import wait_for
from tests.support.reports import attribute, hdd

SAMPLE = parsed(hdd(rows=[attribute(5, 191 << 16 | 193, "193 (0 191)")])).outcome.sample


def samples(days, per_day=1):
    return [Stored("D", day, day + poll, SAMPLE) for day in days for poll in range(per_day)]


def test_both_rings_are_bounded_and_keep_raw_values_undecoded(tmp_path):
    with Store(tmp_path, writable=True) as store:
        store.commit(Changes(samples=samples(range(2000)) + samples([2000], 400)))
    with Store(tmp_path, writable=False) as store:
        days = store.days("D", 10_000)
        assert [stored.day for stored in days] == list(range(2001 - DAILY_SAMPLES, 2001))
        assert (days[-1].time, days[-1].sample) == (2399, SAMPLE)
        assert store.sample_count("D") == DAILY_SAMPLES - 1 + RECENT_POLLS
    assert DAILY_SAMPLES > 5 * 366


def test_a_commit_that_fails_part_way_writes_nothing(tmp_path):
    with Store(tmp_path, writable=True) as store:
        with pytest.raises(StoreError):
            store.commit(
                Changes(states={"D": DriveState("D")}, samples=[Stored("D", 1, None, SAMPLE)])
            )
        assert store.states() == {}


def test_changes_wait_in_memory_while_the_store_is_locked(tmp_path):
    buffered, other = BufferedStore(tmp_path), sqlite3.connect(tmp_path / "history.db")
    other.execute("begin immediate")
    buffered.pending.samples += samples(range(3), 2000)
    buffered.flush()
    assert "locked" in buffered.problem
    other.rollback()
    buffered.flush()
    assert buffered.problem is None
    assert [stored.time for stored in buffered.read(lambda store: store.days("D"))] == [
        1999,
        2000,
        2001,
    ]


def stored_samples(host):
    with Store(host.state, writable=False) as store:
        store.verify()
        return store.sample_count("TESTDISK-4T_Z1")


def test_kill_9_loses_no_committed_sample(host):
    host.configure(poll_interval="50ms")
    host.plug("/dev/sda", hdd())
    host.once()
    moments, seen = random.Random(0), 0
    for _ in range(4):
        host.start()
        host.wait_polls("/dev/sda", moments.randint(3, 6))
        before, seen = seen, stored_samples(host)
        host.process.kill()
        host.process.wait()
        assert stored_samples(host) >= seen > before


def test_a_newer_format_is_refused_and_left_alone(host):
    host.state.mkdir()
    sqlite3.connect(host.state / "history.db").execute(
        "pragma user_version = 99"
    ).connection.close()
    before = (host.state / "history.db").read_bytes()
    assert "format 99" in host.once(expect=1).stderr
    assert "format 99" in host.ctl("status", expect=3).stderr
    assert (host.state / "history.db").read_bytes() == before


def test_a_second_daemon_is_refused(host):
    wait_for(host.start().page)
    assert "already running" in host.once(expect=1).stderr


def test_polling_and_alerts_go_on_when_nothing_can_be_written(host):
    resource = pytest.importorskip("resource")
    (host.folder / "calls").symlink_to(os.devnull)  # the stand-in inherits the limit below
    host.plug("/dev/sda", hdd())
    host.start().wait_metric("smartwatch_drive_level", [0])
    resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    host.wait_metric("smartwatch_store_ok", [0])
    host.plug("/dev/sda", hdd(smart_status={"passed": False}))
    wait_for(lambda: host.syslog.messages("critical"))
    assert "not being stored" in host.ctl("status", expect=2).stdout
    resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    wait_for(lambda: host.syslog.messages("being stored again"))
    assert len(host.syslog.messages("not being stored")) == 1
    host.process.terminate()
    assert host.process.wait() == 0
    host.process = None  # its log could not be written either, and says so
    assert host.status()[0]["level"] == "critical"
