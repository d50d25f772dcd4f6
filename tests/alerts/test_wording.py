"""What a message says, and which subjects share one."""

from smartwatchd.host.place import Place
from tests.support.bench import CRIT, DAY, INFO, WARNING
from tests.support.reports import DEAD, DYING, attribute, hdd, nvme

SHELF = {f"sd{letter}": hdd(f"S{letter}") for letter in "cde"}
GONE = dict.fromkeys(SHELF)
WARNED = {"rows": [attribute(184, 1, failed="now")]}


def texts(bench):
    return [text for _, text in bench.news()]


def test_a_blind_drive_gives_its_last_level_only_if_it_had_one(bench):
    bench.poll(sda=hdd(counts=DYING), sdb=DEAD)
    assert "unreadable: drive unknown_at_sdb" in "\n".join(texts(bench))
    bench.poll(sda=DEAD)
    assert texts(bench)[0].startswith("unreadable (last level critical): ")


def test_a_drive_that_is_well_again_says_so(bench):
    bench.poll(sda=hdd(), sdb=hdd("Z2"))
    bench.poll(sda=None)
    bench.poll(sda=hdd())
    assert texts(bench)[-1] == "ok: drive TESTDISK-4T_Z1 (/dev/sda): no sign of trouble now"


def test_a_drive_that_returns_with_only_acknowledged_trouble_is_not_called_still_bad(bench):
    bench.poll(sda=hdd(**WARNED), sdb=hdd("Z2"))
    bench.ctl("ack", "Z1")
    bench.poll(sda=None)
    bench.poll(sda=hdd(**WARNED))
    assert texts(bench)[-1].startswith("better, now acked: ")


def test_drives_lost_for_one_cause_name_it_once(bench):
    bench.poll(sda=hdd(), **SHELF)
    bench.poll(**GONE)
    (said,) = texts(bench)
    assert said.count("no longer found") == 1


def test_other_news_of_the_same_round_is_not_swallowed_by_the_lost_drives(bench):
    bench.kernel.places = {name: Place(arrays=("md:other",)) for name in ("sda", "sdb")}
    bench.poll(sda=hdd(), sdb=hdd("Z2"), **SHELF)
    bench.poll(sda=hdd(counts=DYING), sdb=hdd("Z2", DYING), **GONE)
    said = texts(bench)
    assert len(said) == 4
    assert not [text for text in said if "at once" in text and "md:other" in text]


def test_drives_that_go_and_drives_that_return_are_told_apart(bench):
    bench.poll(sda=hdd(), sdb=hdd("Z2"), **SHELF)
    bench.poll(sda=None)
    bench.news()
    bench.poll(sda=hdd(), **GONE)
    assert sorted(bench.severities()) == [WARNING, INFO]


def test_reminders_of_three_sick_drives_are_not_taken_for_one_cause(bench):
    bench.poll(**{name: hdd(name, DYING) for name in SHELF})
    bench.news()
    bench.poll(DAY)
    assert bench.severities() == [CRIT] * 3


def test_only_a_live_finding_of_the_worst_level_is_reminded_of(bench):
    bench.poll(nvme0=nvme(critical_warning=8))
    bench.poll(nvme0=nvme(percentage_used=99))  # the critical one is now only held
    bench.news()
    bench.poll(DAY)
    assert bench.news() == []


def test_a_retired_drive_is_not_reminded_of(bench):
    bench.poll(sda=hdd(counts=DYING))
    bench.ctl("retire", "Z1", "--failed")
    bench.news()
    bench.poll(DAY)
    assert bench.news() == []


def test_an_array_that_is_safe_again_recovers_at_the_lowest_severity(bench):
    bench.kernel.places = {name: Place(arrays=("md:0",)) for name in ("sda", "sdb")}
    bench.poll(sda=hdd(), sdb=hdd("Z2", DYING))
    bench.poll(sda=None)
    bench.poll(sda=hdd())
    assert (INFO, "ok: array md:0 no longer has two drives at risk") in bench.news()
