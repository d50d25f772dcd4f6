"""One physical drive is one row, and two are two."""

from dataclasses import replace

import pytest

from smartwatchd.drives.address import Address
from smartwatchd.host.place import Place
from smartwatchd.tracking.whereabouts import DrivePath
from tests.support.bench import DAY
from tests.support.desk import A, Desk, dead
from tests.support.reports import ASLEEP, DEAD, hdd, lacking

TABLE = "ata_smart_attributes"
TWIN = f"{A}_at_sdb"


@pytest.fixture
def desk():
    return Desk()


def test_a_drive_that_turns_up_elsewhere_leaves_its_old_address_to_whoever_fails_there(desk):
    desk.round(sda=hdd("A1"))
    assert desk.round(sda=DEAD, sdb=hdd("A1")) == {A: "read", "unknown_at_sda": "unreadable"}


@pytest.mark.parametrize(("reboot", "devices"), [(False, ["sda", "sdb"]), (True, ["sda"])])
def test_a_spare_path_is_trusted_only_until_a_reboot(desk, reboot, devices):
    desk.round(sda=hdd("A1"), sdb=hdd("A1"))
    if reboot:
        desk.reboot()
    desk.begin("sda", "sdb")
    desk.take(sda=hdd("A1"))
    assert desk.devices(A) == devices


def test_every_path_that_answers_in_a_round_is_kept(desk):
    desk.round(sda=hdd("A1"), sdb=hdd("A1"), sdc=hdd("A1"))
    assert desk.devices(A) == ["sda", "sdb", "sdc"]
    assert desk.status(A).reasons == []


def test_paths_that_answer_after_the_drive_seemed_asleep_are_kept(desk):
    desk.round(sda=hdd("A1"))
    desk.begin("sda", "sdb", "sdc")
    desk.take(sda=ASLEEP)
    desk.take(sdb=hdd("A1"), sdc=hdd("A1"))
    assert desk.devices(A) == ["sdb", "sdc"]


def test_a_drive_that_loses_one_of_its_paths_is_not_missing(desk):
    desk.round(sda=hdd("A1"), sdb=hdd("A1"))
    assert desk.round(sda=hdd("A1")) == {A: "read"}
    desk.begin("sda", "sdb")
    desk.take(sda=hdd("A1"), sdb=hdd("A1"))
    desk.inventory.keep_only({"/dev/sda"})
    assert desk[A].where.last is None


@pytest.mark.parametrize(("spare", "state"), [(hdd("A1"), "read"), (ASLEEP, "asleep")])
def test_a_failing_path_is_no_outage_while_another_answers(desk, spare, state):
    desk.places = {"sda": Place(bay="1"), "sdb": Place(bay="2")}
    desk.round(sda=hdd("A1"), sdb=hdd("A1"))
    assert desk.round(sda=spare, sdb=DEAD) == {A: state}
    assert desk.status(A).remarks[0].startswith("its other path /dev/sdb fails")


@pytest.mark.parametrize(
    ("first", "partial"),
    [
        (hdd("A1"), lacking(hdd("A1"), TABLE)),
        (hdd("A1"), hdd("A1", {197: None})),
        (lacking(hdd("A1"), TABLE), lacking(hdd("A1"), TABLE)),
    ],
)
def test_the_path_that_gives_whole_answers_is_the_one_that_is_polled(desk, first, partial):
    desk.round(sda=first)
    assert desk.round(sda=partial, sdb=hdd("A1")) == {A: "read"}
    assert desk.devices(A) == ["sdb", "sda"]


def test_the_type_that_worked_outlasts_an_answer_without_one(desk):
    kept = []
    for report, device_type in ((hdd("A1"), "sat"), (DEAD, ""), (ASLEEP, "sat,12")):
        desk.inventory.take([desk.answer("sda", report, device_type=device_type)])
        kept.append(desk.status(A).device_type)
    assert kept == ["sat", "sat", "sat,12"]


def test_a_second_address_with_less_damage_than_the_drive_had_is_a_twin(desk):
    desk.round(sda=hdd("A1", {5: 100}))
    assert len(desk.round(sda=hdd("A1", {5: 100}), sdb=hdd("A1", {5: 98}))) == 2


def test_a_younger_drive_with_a_sleepers_serial_is_its_twin(desk):
    desk.round(sda=hdd("A1"))
    desk.begin("sda", "sdb")
    desk.take(sda=ASLEEP)
    desk.take(sdb=hdd("A1", hours=5))
    assert (desk.devices(A), desk.devices(TWIN)) == (["sda"], ["sdb"])


def test_twins_that_come_close_without_agreeing_stay_two(desk):
    desk.round(sda=hdd("A1", {5: 100}), sdb=hdd("A1", {5: 112}))
    assert len(desk.round(sda=hdd("A1", {5: 110}), sdb=hdd("A1", {5: 112}))) == 2


@pytest.mark.parametrize(
    ("first", "second", "rows"),
    [(ASLEEP, hdd("A1"), 2), (hdd("A1"), ASLEEP, 2), (hdd("A1"), hdd("A1"), 1)],
)
def test_two_rows_become_one_only_when_both_are_read_in_one_round(desk, first, second, rows):
    desk.round(sda=hdd("A1"))
    where = replace(desk[A].where, paths=(DrivePath(Address("/dev/sdb")),))
    desk.roster.add(replace(desk[A], id=TWIN, where=where))
    assert len(desk.round(sda=first, sdb=second)) == rows
    assert desk.roster.owner("/dev/sdb").id == (A if rows == 1 else TWIN)


def test_a_failure_with_the_serial_of_twins_is_that_of_the_one_at_its_address(desk):
    desk.round(sda=hdd("A1"), sdb=hdd("A1", hours=5))
    assert desk.round(sda=hdd("A1"), sdb=dead("A1")) == {A: "read", TWIN: "unreadable"}


def test_at_a_new_address_it_is_that_of_the_twin_that_has_none(desk):
    desk.round(sda=hdd("A1"), sdb=hdd("A1", hours=5))
    assert desk.round(sda=hdd("A1"), sdc=dead("A1")) == {A: "read", TWIN: "unreadable"}


def test_serials_that_differ_only_in_punctuation_are_two_drives(desk):
    desk.round(sda=hdd("A1"))
    assert desk.round(sda=hdd("A-1")) == {A: "missing", "TESTDISK-4T_A-1": "read"}


def test_a_reading_without_a_model_goes_by_its_own_serial(desk):
    desk.round(sda=hdd("A1"))
    assert desk.round(sda=hdd("B1", model=None)) == {A: "missing", "B1": "read"}


def test_a_drive_that_gives_its_model_only_later_is_shown_with_it(desk):
    desk.round(sda=hdd("A1", model=None))
    assert desk.round(sda=hdd("A1")) == {"A1": "read"}
    assert desk["A1"].model == "TESTDISK-4T"


def test_a_drive_without_a_serial_may_recover_at_a_blind_address(desk):
    desk.round(sda=DEAD)
    assert desk.round(sda=hdd(None)) == {"TESTDISK-4T_at_sda": "read"}


def test_a_clock_that_is_set_back_does_not_double_a_drive_without_a_serial(desk):
    before = desk.round(sda=hdd(None))
    assert desk.round(-30 * DAY, sda=hdd(None)) == before


def test_a_replacement_without_a_serial_gets_a_row_of_its_own_in_the_same_bay(desk):
    desk.places = {"sda": Place(bay="7"), "sdb": Place(bay="7")}
    desk.round(sda=hdd(None))
    assert desk.round(sdb=hdd(None, hours=5)) == {
        "TESTDISK-4T_at_7": "missing",
        "TESTDISK-4T_at_7_2": "read",
    }
