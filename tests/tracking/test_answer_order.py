"""Which answers are taken at once, which wait, and what late ones still prove."""

import pytest

from smartwatchd.drives.reading import NoReading, State
from smartwatchd.host.place import Place
from smartwatchd.tracking import roll_call
from tests.support.desk import IDLE, A, B, Desk, dead, outcome_of
from tests.support.reports import ASLEEP, DEAD, DYING, hdd, lacking

TABLE = "ata_smart_attributes"
STOPPED = NoReading(State.ASLEEP, "stopped", "TESTDISK-4T", "A1")
ONE, TWO_PATHS = {"sda": hdd("A1")}, {"sda": hdd("A1"), "sdb": hdd("A1")}
TWINS = {"sda": hdd("A1"), "sdb": hdd("A1", hours=5)}


def after(*rounds, config=""):
    desk = Desk(config)
    for reports in rounds:
        desk.round(**reports)
    return desk


@pytest.mark.parametrize(
    ("rounds", "report", "routine"),
    [
        pytest.param([], hdd("A1"), True, id="a newcomer"),
        pytest.param([], lacking(hdd("A1"), TABLE), False, id="a newcomer with gaps"),
        pytest.param([{"sdb": hdd("A1")}], hdd("A1"), False, id="moved"),
        pytest.param([ONE], hdd("A1", {5: 8}), True, id="more damage"),
        pytest.param([ONE], hdd("A1", hours=5), False, id="hours that go back"),
        pytest.param([ONE], ASLEEP, True, id="asleep"),
        pytest.param([ONE], DEAD, False, id="an outage"),
        pytest.param([{"sda": ASLEEP}], ASLEEP, False, id="asleep and never read"),
        pytest.param([{"sda": ASLEEP}], hdd("A1"), False, id="awake for the first time"),
        pytest.param([{"sda": STOPPED}], hdd("A1"), False, id="awake, and known by name"),
        pytest.param([ONE, {"sda": DEAD}], hdd("A1"), False, id="back"),
        pytest.param([ONE, {}] * 3 + [ONE], hdd("A1"), False, id="flapping"),
        pytest.param([TWINS], hdd("A1"), False, id="a twin"),
        pytest.param([TWO_PATHS], hdd("A1"), True, id="two paths"),
        pytest.param([TWO_PATHS], hdd("A1", {5: 8}), False, id="two paths and more damage"),
    ],
)
def test_only_an_answer_that_no_other_can_change_is_routine(rounds, report, routine):
    desk = after(*rounds)
    desk.begin("sda", "sdb")
    assert desk.inventory.is_routine(desk.answer("sda", report)) == routine


def test_a_path_that_contradicts_the_other_in_this_round_is_not_routine():
    desk = after(TWO_PATHS)
    desk.begin("sda", "sdb")
    desk.take(sda=hdd("A1"))
    assert not desk.inventory.is_routine(desk.answer("sdb", hdd("A1", hours=30000)))


@pytest.mark.parametrize(
    ("place", "sure"),
    [
        (Place(), False),
        (Place(serial="A1"), True),
        (Place(bay="1"), True),
    ],
)
def test_after_a_reboot_a_sleeper_is_routine_only_once_udev_has_vouched_for_it(place, sure):
    desk = Desk()
    desk.places["sda"] = place
    desk.round(**ONE)
    desk.reboot()
    assert not desk.inventory.is_routine(desk.answer("sda", ASLEEP))
    desk.round(sda=ASLEEP)
    assert desk.inventory.is_routine(desk.answer("sda", ASLEEP)) == sure


def test_a_bay_that_the_drive_was_never_seen_in_does_not_vouch_for_it():
    desk = after(ONE)
    desk.reboot()
    desk.places["sda"] = Place(bay="1")
    desk.round(sda=ASLEEP)
    assert not desk.inventory.is_sure_of(desk[A])


@pytest.mark.parametrize(
    ("before", "device", "report", "waits"),
    [
        (ONE, "sdc", hdd("A1"), True),
        (ONE, "sdc", dead("A1"), False),
        (TWO_PATHS, "sdb", hdd("A1"), False),
        (TWINS, "sdb", hdd("A1", hours=5), False),
    ],
)
def test_only_a_reading_at_a_new_address_waits_for_the_old_one(before, device, report, waits):
    desk = after(before)
    assert desk.inventory.must_wait(desk.answer(device, report), {"/dev/sda"}) == waits


@pytest.mark.parametrize(
    ("first", "config", "report", "woken"),
    [
        (hdd("A1"), "", ASLEEP, True),
        (hdd("A1"), "", DEAD, False),
        (hdd("A1"), "", hdd("A1"), False),
        (DEAD, "", ASLEEP, False),
        (hdd("A1"), "drives: [{serial: A1, removable: true}]", ASLEEP, False),
    ],
)
def test_a_sleeper_is_woken_only_to_show_that_a_lost_drive_is_well(first, config, report, woken):
    desk = Desk(config)
    desk.places["sda"] = Place(serial="A1")
    desk.round(sda=first)
    desk.round()
    assert desk.inventory.must_be_woken(desk.answer("sda", report)) == woken


@pytest.mark.parametrize(
    ("place", "config", "woken"),
    [
        (Place(), "", True),
        (Place(serial="A1"), "", False),
        (Place(), "drives: [{serial: A1, exclude: true}]", False),
    ],
)
def test_a_retired_sleeper_is_woken_unless_udev_names_it_or_it_is_excluded(place, config, woken):
    desk = after(ONE, config=config)
    desk.retire(A)
    desk.places["sda"] = place
    assert desk.inventory.must_be_woken(desk.answer("sda", ASLEEP)) == woken


def test_an_idle_answer_from_an_address_with_no_drive_makes_no_row():
    assert Desk().round(sda=IDLE) == {}


def test_a_late_reading_counts_once_and_proves_no_second_path():
    desk = after(ONE)
    desk.begin("sda", "sdb")
    desk.roster.take_journal()
    late = desk.answer("sda", hdd("A1", {197: 8}), late=True)
    desk.inventory.take([desk.answer("sdb", hdd("A1")), late])
    assert (desk.devices(A), "damage.pending" in desk.keys(A)) == (["sdb"], True)
    assert len(desk.roster.journal.samples) == 2


def test_a_drive_that_is_read_twice_in_a_round_is_not_its_own_twin():
    desk = after(ONE)
    desk.take(sda=hdd("A1", DYING))
    assert [str(drive.verdict.level) for drive in desk.roster] == ["critical"]


@pytest.mark.parametrize(("place", "failure"), [(Place(serial="A1"), DEAD), (Place(), dead("A1"))])
def test_a_failure_that_names_its_drive_claims_it_before_one_in_its_bay(place, failure):
    desk = Desk()
    desk.places = {"sda": Place(bay="1"), "sdb": Place(bay="1"), "sdc": place}
    desk.round(**ONE)
    assert len(desk.round(sdb=DEAD, sdc=failure)) == 2
    assert desk.devices(A) == ["sdc"]


def test_what_a_drive_said_before_its_address_vanished_counts():
    desk = after(ONE)
    desk.begin()
    desk.inventory.take_last_words(outcome_of(hdd("A1", DYING)))
    assert desk.round() == {A: "missing"}
    assert str(desk[A].verdict.level) == "critical"


@pytest.mark.parametrize(
    ("rounds", "words"),
    [
        pytest.param([ONE, {}], dead("A1"), id="a failure"),
        pytest.param([ONE, {}], hdd("B1"), id="a stranger"),
        pytest.param([{"sda": hdd(None)}, {}], hdd(None, DYING), id="no serial"),
        pytest.param([TWINS, {}], hdd("A1", DYING), id="twins"),
        pytest.param([ONE, {"sdb": hdd("A1", {197: 8})}], hdd("A1"), id="read elsewhere since"),
    ],
)
def test_last_words_that_are_in_doubt_or_out_of_date_change_nothing(rounds, words):
    desk = after(*rounds)
    before = list(desk.roster)
    desk.inventory.take_last_words(outcome_of(words))
    assert list(desk.roster) == before


def test_last_words_do_not_bring_a_retired_drive_back():
    desk = after(ONE, {})
    desk.retire(A)
    desk.inventory.take_last_words(outcome_of(hdd("A1")))
    assert desk[A].has_left


def test_a_drive_has_just_gone_only_until_it_is_called_missing():
    desk = after(ONE | {"sdb": hdd("B1")}, ONE)
    desk.begin()
    assert roll_call.just_gone(desk.roster) == {A}


def doubtful(desk, **reports):
    desk.begin(*reports)
    desk.take(**reports)
    return sorted(roll_call.doubtful_sleepers(desk.inventory))


def test_a_lost_drive_is_sought_among_sleepers_that_were_never_read():
    desk = after(ONE, {})
    assert doubtful(desk, sdb=ASLEEP, sdc=DEAD) == ["/dev/sdb"]


def test_after_a_reboot_known_sleepers_are_in_doubt_only_when_a_drive_has_just_gone():
    desk = after(ONE | {"sdb": hdd("B1"), "sdc": hdd("C1")}, ONE | {"sdb": hdd("B1")})
    desk.reboot()
    assert doubtful(desk, sda=ASLEEP, sdb=ASLEEP) == []
    assert doubtful(desk, sda=ASLEEP) == ["/dev/sda"]


def test_no_sleeper_is_woken_in_search_of_a_retired_or_excluded_drive():
    desk = after(ONE | {"sdb": hdd("B1")}, {}, config="drives: [{serial: A1, exclude: true}]")
    desk.retire(B)
    assert doubtful(desk, sdc=ASLEEP) == []
