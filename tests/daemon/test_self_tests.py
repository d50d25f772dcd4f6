import time

import pytest

from smartwatchd.config.schedule import due_test
from tests.support.bench import DAY
from tests.support.reports import hdd, nvme, sas

SCHEDULE = "self_tests: {short: daily 02:00, long: saturday 03:00, stagger: 30m}"
RUNNING = {"ata_smart_data": {"self_test": {"status": {"value": 249}}}}


def local(day, hour):
    """In January 2024, whose 6th is a Saturday."""
    return time.mktime((2024, 1, day, hour, 0, 0, 0, 0, -1))


@pytest.mark.parametrize(
    ("pattern", "since", "now", "index", "test"),
    [
        ("(S/../.././02|L/../../6/03)", (2, 1), (2, 2), 0, "short"),
        ("(S/../.././02|L/../../6/03)", (2, 2), (2, 23), 0, None),
        ("(S/../.././02|L/../../6/03)", (2, 2), (9, 0), 0, "long"),
        ("L/../../6/03:005", (6, 0), (6, 12), 2, None),
        ("L/../../6/03:005", (6, 0), (6, 13), 2, "long"),
        ("L/../../6/03:005-006", (6, 0), (6, 6), 2, "long"),
    ],
)
def test_smartds_form(pattern, since, now, index, test):
    assert due_test(pattern, local(*since), local(*now), index) == test


def test_none_run_by_default(bench):
    for _ in range(9):
        bench.poll(after=DAY, sda=hdd())
    assert bench.tests == []


def test_tests_missed_while_down_are_made_up_once_and_staggered(bench):
    bench.now = local(2, 12)
    bench.restart(SCHEDULE)
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.poll()
    bench.restart(SCHEDULE)
    started = []
    for after in (8 * DAY, *[600] * 6):
        bench.poll(after)
        started.append(len(bench.tests))
    assert started == [0, 1, 1, 1, 2, 2, 2]
    assert sorted(bench.tests) == [("/dev/sda", "long"), ("/dev/sdb", "long")]


def test_a_running_test_is_not_interrupted_and_a_sleeping_disk_not_woken(bench):
    bench.now = local(2, 12)
    bench.restart(SCHEDULE)
    bench.poll(sda=hdd())
    bench.poll()
    bench.poll(after=DAY, sda=hdd(**RUNNING))
    bench.asleep.add("sda")
    bench.poll(sda=hdd())
    assert bench.tests == []
    bench.asleep.clear()
    bench.poll()
    assert bench.tests == [("/dev/sda", "short")]


def test_by_hand(host):
    host.plug("/dev/sda", hdd())
    host.once()
    host.ctl("selftest", "Z1", "--long")
    assert host.calls("/dev/sda")[-1] == ["-t", "long", "-d", "sat", "/dev/sda"]
    host.plug("/dev/sda", hdd(**RUNNING))
    assert "already running" in host.ctl("selftest", "Z1", expect=3).stderr
    host.plug("/dev/sda", hdd("OTHER"))
    assert "another drive" in host.ctl("selftest", "Z1", expect=3).stderr


def test_a_schedule_that_passes_the_config_check_runs(bench):
    bench.restart('self_tests: {long: saturday 03:00, smartd: "(?i)s/../.././02"}')
    bench.poll(DAY, times=3, sda=hdd())
    assert {test for _, test in bench.tests} == {"short"}


def test_each_protocol_gets_only_the_tests_that_it_has(bench):
    bench.now = local(2, 12)
    bench.restart('self_tests: {smartd: "[CO]/../.././02|S/../../4/02", stagger: off}')
    bench.poll(times=2, sda=hdd(), sdb=sas(), nvme0=nvme())
    bench.poll(2 * DAY)
    assert {test for _, test in bench.tests} == {"short"}
    bench.tests.clear()
    bench.poll(DAY)
    assert bench.tests == [("/dev/sda", "conveyance")]
