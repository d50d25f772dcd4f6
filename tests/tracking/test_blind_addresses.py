"""Whom a failure is put down to, and when the row of a blind address goes."""

import pytest

from smartwatchd.detect.levels import Level
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.host.place import Place
from smartwatchd.tracking import events
from smartwatchd.tracking.concerns import Mark, Told
from smartwatchd.tracking.matching import is_for_removable
from tests.support.bench import DAY
from tests.support.desk import EMPTY, A, B, Desk, dead
from tests.support.reports import ASLEEP, DEAD, DYING, NO_SMART, hdd, lacking, sas

MEMBER = Place(arrays=("md0",))
VOLUME = NoReading(State.NO_SMART, "a RAID volume", controller="megaraid")


@pytest.fixture
def desk():
    return Desk()


def test_a_known_drive_that_answers_at_a_blind_address_takes_over_its_row_and_its_alert(desk):
    desk.places["sdb"] = MEMBER
    desk.round(sda=hdd("A1"), sdb=DEAD)
    desk.round(sdb=DEAD)
    told = Told({"blind.unreadable": Mark(Level.WARNING)})
    desk.roster.apply("unknown_at_sdb", events.Announced(told))
    assert desk.round(sdb=hdd("A1")) == {A: "read"}
    assert desk[A].told.marks == told.marks


def test_a_drive_that_had_only_slept_takes_over_the_alert_of_a_blind_address_too(desk):
    desk.round(sda=NoReading(State.ASLEEP, "asleep", "TESTDISK-4T", "A1"), sdb=DEAD)
    told = Told({"blind.unreadable": Mark(Level.WARNING)})
    desk.roster.apply("unknown_at_sdb", events.Announced(told))
    assert desk.round(sdb=hdd("A1")) == {A: "read"}
    assert desk[A].told.marks == told.marks


@pytest.mark.parametrize("newcomer", [hdd("A1"), hdd(None), DEAD])
def test_a_newcomer_elsewhere_does_not_end_a_missing_array_member(desk, newcomer):
    desk.places["sdb"] = MEMBER
    desk.round(sdb=dead(None))
    desk.round()
    rows = desk.round(sdc=newcomer)
    assert (len(rows), rows["TESTDISK-4T_at_sdb"]) == (2, "missing")


def test_two_blind_addresses_in_one_bay_are_two_rows(desk):
    desk.places = {"sda": Place(bay="1"), "sdb": Place(bay="1")}
    assert list(desk.round(sda=DEAD, sdb=DEAD).values()) == ["unreadable"] * 2


def test_a_blind_address_that_is_renamed_in_its_bay_keeps_its_ack(desk):
    desk.places = {"sda": Place(bay="1"), "sdb": Place(bay="1")}
    desk.round(sda=DEAD)
    desk.ack("unknown_at_1")
    assert desk.round(sdb=DEAD) == {"unknown_at_1": "unreadable"}
    assert not desk.status("unknown_at_1").blind


def test_another_dead_disk_in_that_bay_takes_the_row_but_not_the_ack(desk):
    desk.places = {"sda": Place("1", serial="X1"), "sdb": Place("1", serial="X2")}
    desk.round(sda=DEAD)
    desk.ack("unknown_at_1")
    assert desk.round(sdb=DEAD) == {"unknown_at_1": "unreadable"}
    assert desk.status("unknown_at_1").blind


def test_a_failure_that_fits_two_gone_addresses_is_put_down_to_one(desk):
    desk.places = dict.fromkeys(("sda", "sdb", "sdc"), Place("1", ("md0",)))
    desk.round(sda=DEAD, sdb=DEAD)
    assert sorted(desk.round(sdc=DEAD).values()) == ["missing", "unreadable"]


@pytest.mark.parametrize(
    ("device", "place", "state"),
    [
        ("sdb", Place(bay="1"), "unreadable"),
        ("sdb", Place(), "missing"),
        ("sda", Place(bay="2"), "missing"),
        ("sda", Place("1", serial="B1"), "missing"),
    ],
)
def test_a_failure_is_a_missing_drives_only_where_udev_agrees(desk, device, place, state):
    desk.places = {"sda": Place("1", serial="A1")}
    desk.round(sda=hdd("A1"))
    desk.round()
    desk.places = {device: place}
    assert desk.round(**{device: DEAD})[A] == state


def test_a_placeholder_serial_does_not_let_a_retired_drive_hide_its_replacement(desk):
    desk.places["sda"] = Place(serial="000000")
    (name,) = desk.round(sda=hdd("000000"))
    desk.retire(name)
    assert desk.round(sda=DEAD) == {"unknown_at_sda": "unreadable"}


def test_a_sleeper_in_place_of_a_dead_retired_drive_is_another(desk):
    desk.round(sda=hdd("A1"))
    desk.round(sda=DEAD)
    desk.retire(A)
    assert desk.round(sda=ASLEEP) == {"unknown_at_sda": "asleep"}


def test_an_empty_address_is_not_excused_by_a_drive_that_is_missing_elsewhere(desk):
    desk.round(sda=hdd("A1"))
    assert desk.round(sdb=EMPTY) == {A: "missing", "unknown_at_sdb": "unreadable"}


def test_an_empty_address_is_not_excused_by_its_own_former_row(desk):
    desk.round(sdb=EMPTY)
    assert desk.round() == {}
    assert desk.round(sdb=EMPTY) == {"unknown_at_sdb": "unreadable"}


def test_each_removable_drive_may_leave_its_own_address_empty():
    desk = Desk("drives: [{model: TEST*, removable: true}]")
    desk.import_past("TESTDISK-4T", "C1")
    desk.roster.judge_all_afresh()
    desk.round(sda=hdd("A1"), sdb=hdd("B1"))
    found = [is_for_removable(desk.roster, f"/dev/sd{letter}") for letter in "abc"]
    assert found == [True, True, False]


def test_a_blind_address_that_the_config_puts_in_an_array_is_missed():
    desk = Desk("drives: [{device: /dev/sda, array: tank}]")
    desk.round(sda=DEAD)
    assert desk.round() == {"unknown_at_sda": "missing"}


@pytest.mark.parametrize(("acked", "rows"), [(False, {"unknown_at_sda": "missing"}), (True, {})])
def test_a_dead_disk_that_udev_knew_is_missed_unless_it_was_acked(desk, acked, rows):
    desk.places["sda"] = Place(serial="X1")
    desk.round(sda=DEAD)
    if acked:
        desk.ack("unknown_at_sda")
    assert desk.round() == rows


def test_an_ack_of_a_blind_address_that_was_missing_goes_with_its_row(desk):
    desk.round(sda=DEAD)
    desk.ack("unknown_at_sda")
    desk.round()
    desk.round(sda=DEAD)
    assert desk.status("unknown_at_sda").blind


def test_a_blind_address_shows_the_name_that_a_later_failure_gives(desk):
    desk.round(sda=DEAD)
    desk.round(sda=dead("000000"))
    (drive,) = desk.roster
    assert (drive.model, drive.serial) == ("TESTDISK-4T", "000000")


def test_a_known_sleeper_that_goes_as_another_drive_comes_is_missing(desk):
    desk.round(sda=hdd("A1"))
    desk.round(sda=ASLEEP)
    assert desk.round(sdb=hdd("B1")) == {A: "missing", B: "read"}


def test_a_device_that_turns_out_to_have_no_smart_has_not_been_dropping_out(desk):
    for reports in [{"sda": dead("V1", "VIRTUAL")}, {}] * 3:
        desk.round(**reports)
    assert desk.keys("VIRTUAL_V1") == {"dropouts"}
    desk.round(sda=NO_SMART)
    assert desk.keys("VIRTUAL_V1") == set()


def test_a_raid_volume_that_once_passed_for_a_drive_is_no_longer_called_ok(desk):
    (name,) = desk.round(sda=sas(scsi_grown_defect_list=None, scsi_error_counter_log=None))
    assert desk.round(sda=VOLUME) == {name: "no_smart"}
    assert (desk.status(name).headline, desk[name].evidence) == ("unknown", None)


@pytest.mark.parametrize(
    ("report", "failure"),
    [
        (hdd("A1", DYING), VOLUME),
        (lacking(hdd("A1", smart_status={"passed": False}), "ata_smart_attributes"), DEAD),
    ],
)
def test_no_failure_makes_a_real_drive_lose_its_level(desk, report, failure):
    desk.round(sda=report)
    assert desk.round(sda=failure) == {A: "unreadable"}
    assert desk.status(A).headline == "critical"


@pytest.mark.parametrize(
    ("there", "kept"), [(DEAD, False), (ASLEEP, True), (dead("B1"), True), (None, True)]
)
def test_undoing_a_retirement_removes_only_a_dead_unknown_drive_at_its_address(desk, there, kept):
    desk.round(sda=hdd("A1"))
    desk.round()
    desk.retire(A)
    others = set(desk.round(**({"sda": there} if there else {})))
    desk.roster.grant(A, events.Retired(None))
    assert {drive.id for drive in desk.roster} == {A} | (others if kept else set())


@pytest.mark.parametrize(("dead_before", "away"), [(True, 600), (False, -30 * DAY)])
def test_a_failed_drive_that_was_not_just_away_for_a_moment_is_back_in_service(
    desk, dead_before, away
):
    desk.round(sda=hdd("A1"))
    if dead_before:
        desk.round(sda=DEAD)
    desk.retire(A, failed=True)
    desk.round()
    desk.round(away, sda=hdd("A1"))
    assert desk[A].retirement is None


def test_a_retired_drive_that_was_never_read_may_come_back(desk):
    sleeper = NoReading(State.ASLEEP, "asleep", "TESTDISK-4T", "A1")
    desk.round(sda=sleeper)
    desk.retire(A, failed=True)
    desk.round()
    assert desk.round(sda=hdd("A1")) == {A: "read"}
    assert desk[A].retirement is None


def test_a_failure_that_gives_only_the_model_is_that_of_the_drive_at_its_address(desk):
    desk.round(sda=hdd("A1"))
    assert desk.round(sda=dead(None)) == {A: "unreadable"}
