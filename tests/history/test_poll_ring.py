"""The ring of recent polls, whose numbers are kept apart from its rows."""

import contextlib
import sqlite3

import pytest

from smartwatchd.history.changes import Changes
from smartwatchd.history.rings import RECENT_POLLS
from smartwatchd.history.store import Store, rescue
from smartwatchd.tracking.evidence import Stored
from tests.support.bench import parsed
from tests.support.reports import hdd

SAMPLE = parsed(hdd()).outcome.sample
A_DAY = 100  # polls


def poll(store, drive, numbers):
    store.commit(Changes(samples=[Stored(drive, n // A_DAY, float(n), SAMPLE) for n in numbers]))


def times(store, drive):
    return [int(stored.time) for stored in store.polls(drive)]


def distinct_readings(store, drive):
    return len({stored.time for stored in (*store.polls(drive), *store.days(drive))})


def sql(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "history.db")) as db, db:
        return db.execute(statement).fetchall()


def test_it_is_trimmed_and_counted_for_each_drive(tmp_path):
    with Store(tmp_path, writable=True) as store:
        poll(store, "gone", range(5))
        for end in range(10, 500, 10):
            poll(store, "A", range(end - 10, end))
            assert times(store, "A") == list(range(end))[-RECENT_POLLS:]
            assert store.sample_count("A") == distinct_readings(store, "A")
        assert (times(store, "gone"), store.sample_count("gone")) == (list(range(5)), 5)
    assert sql(tmp_path, "select count(*) from polls")[0][0] < 1.15 * RECENT_POLLS


def test_salvage_keeps_the_order_and_counts_only_what_it_saved(tmp_path):
    with Store(tmp_path, writable=True) as store:
        poll(store, "A", range(500))
    sql(tmp_path, "delete from polls where time between 280 and 349")
    sql(tmp_path, "insert into polls select * from polls where time = 400")
    rescue(tmp_path / "history.db", tmp_path / "saved")
    with Store(tmp_path / "saved", writable=True) as store:
        poll(store, "A", [500])
        assert times(store, "A") == [*range(500 - RECENT_POLLS, 280), *range(350, 501)]
        assert store.sample_count("A") == distinct_readings(store, "A")


DAMAGE = ["first = first + 4096", "last = last + 4096", "last = 'x'"]


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_numbers_lose_no_poll(tmp_path, damage):
    with Store(tmp_path, writable=True) as store:
        poll(store, "A", range(400))
        sql(tmp_path, f"update poll_numbers set {damage}")
        poll(store, "A", [400])
        poll(store, "B", range(400))
        assert times(store, "A") == list(range(401))[-RECENT_POLLS:]
        assert store.sample_count("A") == distinct_readings(store, "A")


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_drive_with_damaged_numbers_can_be_forgotten(tmp_path, damage):
    with Store(tmp_path, writable=True) as store:
        poll(store, "A", range(3))
        sql(tmp_path, f"update poll_numbers set {damage}")
        store.commit(Changes(states={"A": None}))
        assert (store.states(), times(store, "A")) == ({}, [])
