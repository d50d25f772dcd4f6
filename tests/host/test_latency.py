"""A drive that is slow beside like members of its array, and those that only seem so."""

import numpy as np
import pytest

from tests.support.reports import hdd

NAMES = ("sda", "sdb", "sdc", "sdd")
WHOLE = dict.fromkeys(NAMES, "in_sync")
TESTING = {"ata_smart_data": {"self_test": {"status": {"value": 249}}}}


def run(kernel, blamed, rounds=16, *, slower=10, requests=5000, of_b=None):
    """A round is a quarter of an hour. The load, and with it all latencies, varies widely."""
    random, found = np.random.default_rng(0), {}
    for _ in range(rounds):
        usual = random.uniform(2, 40)
        for name in NAMES:
            factor, count = (slower, of_b or requests) if name == "sdb" else (1, requests)
            kernel.work(name, count, usual * factor * random.uniform(0.7, 1.4))
        found = blamed(900)
    return found


def test_a_lasting_outlier_is_watch_after_hours(bench, kernel, blamed):
    kernel.md(WHOLE)
    assert run(kernel, blamed, 8) == {}
    assert run(kernel, blamed, 8) == {"B": "watch slow"}
    assert len(bench.news()) == 1
    assert 'smartwatch_drive_latency_seconds{drive="TESTDISK-4T_B1"}' in bench.metrics()


def test_an_hours_slowness_is_not(kernel, blamed):
    kernel.md(WHOLE)
    run(kernel, blamed, 10, slower=1)
    assert run(kernel, blamed, 4, slower=50) == {}


@pytest.mark.parametrize(
    ("members", "attributes", "report", "load"),
    [
        (WHOLE, {}, {}, {"slower": 1}),
        (WHOLE, {}, {}, {"slower": 2}),
        (WHOLE, {}, {}, {"requests": 20}),
        (WHOLE, {}, {}, {"of_b": 50_000}),
        (WHOLE, {"sync_action": "check"}, {}, {}),
        (WHOLE | {"sdb": "in_sync,write_mostly"}, {}, {}, {}),
        (WHOLE, {}, {"model_name": "SHINGLED-8T"}, {}),
        (WHOLE, {}, TESTING, {}),
        ({"sda": "in_sync", "sdb": "in_sync"}, {}, {}, {}),
        ({}, {}, {}, {}),
    ],
    ids="alike twice idle busier scrub mostly other self-test pair alone".split(),  # noqa: SIM905
)
def test_it_is_silent_without_a_fair_comparison(
    bench, kernel, blamed, members, attributes, report, load
):
    kernel.md(members, **attributes)
    bench.poll(sdb=hdd("B1") | report)
    assert run(kernel, blamed, **load) == {}
