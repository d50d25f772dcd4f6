"""Who answered, in the cases where that is in doubt."""

import pytest

from smartwatchd.host.place import Place
from tests.support.bench import DAY, INFO, WARNING
from tests.support.reports import ASLEEP, DEAD, NO_DEVICE, hdd, lacking

A, B = "TESTDISK-4T_A1", "TESTDISK-4T_B1"
TABLE = "ata_smart_attributes"
SHELF = {f"sd{letter}": hdd(f"S{letter}") for letter in "cde"}


def states(drives):
    return {name: str(drive.state) for name, drive in drives.items()}


def test_one_serial_on_two_models_is_two_drives(bench):
    assert len(bench.poll(sda=hdd("A1"), sdb=hdd("A1", model="OTHER"))) == 2


@pytest.mark.parametrize(
    "other",
    [hdd(None, model="OTHER"), hdd(None, hours=5), hdd(None, hours=30000), hdd(None, model=None)],
)
def test_a_reading_without_a_serial_that_does_not_fit_is_another_drive(bench, other):
    bench.poll(sda=hdd("A1"))
    assert bench.poll(sda=other)[A].state == "missing"


def test_a_drive_without_a_serial_may_age_by_its_time_away_and_a_little_more(bench):
    name = bench.one(sda=hdd(None)).id
    assert bench.one(90 * DAY, sda=hdd(None, hours=20100)).id == name


@pytest.mark.parametrize(
    ("twin", "rows"), [(hdd("A1", hours=5), 2), (hdd("A1"), 2), (hdd("A1", {5: 8}), 1)]
)
def test_a_reading_that_cannot_be_a_sleepers_is_its_twins(bench, twin, rows):
    bench.poll(sda=hdd("A1", {5: 8}))
    bench.asleep.add("sda")
    assert len([drive for drive in bench.poll(sdb=twin).values() if drive.reading]) == rows


def test_twins_that_nothing_else_tells_apart_follow_their_bays(bench):
    bench.kernel.places = {name: Place(bay=name[-1]) for name in ("sda", "sdb")}
    bench.kernel.places |= {"sdc": Place(bay="b"), "sdd": Place(bay="a")}
    bench.poll(sda=hdd(None), sdb=hdd(None))
    drives = bench.poll(sda=None, sdb=None, sdc=hdd(None), sdd=hdd(None))
    assert {name[-1]: drive.bay for name, drive in drives.items()} == {"a": "a", "b": "b"}


@pytest.mark.parametrize("place", [Place(), Place(serial="X9"), Place(bay="slot 9")])
def test_a_failure_elsewhere_is_not_put_down_to_a_missing_drive_or_a_gone_stand_in(bench, place):
    bench.kernel.places = {"sdb": Place(serial="X1", arrays=("md0",)), "sdc": place}
    bench.poll(sda=hdd("A1"), sdb=DEAD)
    bench.poll(sda=None, sdb=None)
    assert sorted(states(bench.poll(sdc=DEAD)).values()) == ["missing", "missing", "unreadable"]


def test_a_sleeper_at_a_missing_drives_address_is_not_that_drive(bench):
    bench.restart("sleep: {longest_silence: never}")
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.poll(sda=None)
    assert bench.poll(sda=ASLEEP)[A].state == "missing"


def test_a_failure_at_an_address_is_that_of_the_last_drive_there(bench):
    for report in (hdd("A1"), hdd("B1"), None):
        bench.poll(sda=report)
    assert states(bench.poll(sda=DEAD)) == {A: "missing", B: "unreadable"}


def test_a_removable_drive_excuses_nothing_at_another_address_or_after_it_has_left(bench):
    bench.restart("drives: [{serial: A1, removable: true}]")
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    assert bench.poll(sda=None, sdb=NO_DEVICE)[B].state == "unreadable"
    assert states(bench.poll(sda=DEAD))[A] == "missing"


def test_a_failure_that_names_its_drive_goes_before_one_that_does_not(bench):
    bench.kernel.places = {"sda": Place(bay="1"), "sdb": Place(bay="1"), "sdc": Place(serial="A1")}
    bench.poll(sda=hdd("A1"))
    assert len(bench.poll(sda=None, sdb=DEAD, sdc=DEAD)) == 2


def test_a_blind_address_that_a_lost_drive_takes_is_a_recovery_and_a_mere_rename_is_not(bench):
    bench.poll(sda=hdd("A1"), sdb=DEAD)
    bench.poll(sda=None, sdb=hdd("A1"))
    bench.poll(sdc=DEAD)
    bench.poll(sdc=hdd("B1"))
    assert bench.severities() == [WARNING, WARNING, INFO]


def test_drives_that_all_lose_their_attributes_or_are_met_without_them_are_one_alert(bench):
    partial = {name: lacking(report, TABLE) for name, report in SHELF.items()}
    for drives in (partial, SHELF, partial):
        bench.poll(**drives)
    assert bench.severities() == [WARNING, INFO, WARNING]


def test_a_drive_that_gives_partial_answers_may_sleep(bench):
    bench.poll(sda=hdd())
    bench.poll(sda=lacking(hdd(), TABLE))
    bench.asleep.add("sda")
    assert bench.one().state == "unreadable"
    assert bench.requests[-1].power_check == "standby"


def test_an_excluded_drive_stores_nothing(bench):
    bench.restart("drives: [{serial: A1, exclude: true}]")
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    assert ",A1," not in bench.ctl("export")


def test_a_sicker_double_is_not_absorbed(bench):
    bench.poll(sda=hdd("A1"))
    bench.poll(sdb=hdd("A1", {197: 900}))
    assert len(bench.poll(times=2, sdb=hdd("A1"))) == 2


def test_a_retired_blind_address_in_an_array_is_not_missed(bench):
    bench.kernel.places["sdb"] = Place(arrays=("md0",))
    bench.poll(sda=hdd("A1"), sdb=DEAD)
    bench.ctl("retire", "sdb")
    bench.poll(sdb=None)
    assert (list(bench.poll()), bench.overview().gone) == ([A], ())
