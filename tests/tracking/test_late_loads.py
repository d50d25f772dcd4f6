"""A stored state that is loaded after polling has begun is joined with what was seen since."""

import pytest

from smartwatchd.alerts.news import next_announcement
from smartwatchd.alerts.subject import drive_subject
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.tracking import events
from tests.support.bench import DAY
from tests.support.desk import A, B, Desk, dead
from tests.support.reports import ASLEEP, DEAD, DYING, attribute, hdd, lacking

WELL, FAILING = hdd("A1"), hdd("A1", smart_status={"passed": False})
WORN = hdd("A1", rows=[attribute(187, 0, failed="now")])
PARTIAL = lacking(WELL, "ata_smart_attributes")
SLEEPER = NoReading(State.ASLEEP, "asleep", "TESTDISK-4T", "A1")


def announce(desk):
    subject = drive_subject(desk.status(A))
    news, told = next_announcement(subject, desk[A].told, desk.now, DAY)
    desk.roster.apply(A, events.Announced(told))
    return news


def loaded_late(before, meanwhile, config=""):
    """Each is what sda gave in a series of rounds. `config` is that of the second run."""
    desk = Desk()
    for report in before:
        desk.round(sda=report)
        announce(desk)
    stored, desk.config = desk[A], config
    desk.start_empty()
    for report in meanwhile:
        desk.round(**({"sda": report} if report else {}))
        if desk.roster.get(A):
            announce(desk)
    desk.roster.restore(stored)
    return desk


def findings(desk):
    return sorted((finding.key.split(".")[0], finding.held) for finding in desk.status(A).findings)


@pytest.mark.parametrize(
    ("before", "meanwhile", "found"),
    [
        ([FAILING], [WELL], [("verdict", True)]),
        ([WELL], [FAILING], [("verdict", False)]),
        ([WELL], [FAILING, WELL], [("verdict", True)]),
        ([FAILING, WELL], [FAILING], [("verdict", False)]),
        ([FAILING], [FAILING, WELL], [("verdict", True)]),
        ([FAILING], [WORN, WELL], [("attribute", True), ("verdict", True)]),
    ],
)
def test_what_either_run_heard_from_the_drive_is_one_finding(before, meanwhile, found):
    assert findings(loaded_late(before, meanwhile)) == found


@pytest.mark.parametrize(
    ("before", "meanwhile"),
    [([WELL], [hdd("A1", DYING), WELL]), ([hdd("A1", DYING), WELL], [WELL])],
)
def test_a_peak_that_either_run_saw_counts(before, meanwhile):
    assert loaded_late(before, meanwhile).status(A).headline == "critical"


@pytest.mark.parametrize(
    ("meanwhile", "state"),
    [
        ([WELL, None], "missing"),
        ([WELL, DEAD], "unreadable"),
        ([dead("A1")], "unreadable"),
        ([PARTIAL], "unreadable"),
    ],
)
def test_a_drive_that_is_lost_by_then_is_not_called_well(meanwhile, state):
    status = loaded_late([WELL], meanwhile).status(A)
    assert (status.state, status.headline) == (state, "unknown")


@pytest.mark.parametrize(("meanwhile", "ago"), [([WELL, DEAD], 600), ([dead("A1")] * 3, 1800)])
def test_it_was_last_read_when_either_run_last_read_it(meanwhile, ago):
    desk = loaded_late([WELL], meanwhile)
    assert desk[A].sight.last_read == desk.now - ago


def test_a_drive_that_has_only_slept_since_is_asleep_with_its_stored_level():
    desk = loaded_late([FAILING], [SLEEPER])
    assert (desk.status(A).state, desk.status(A).headline) == ("asleep", "critical")


@pytest.mark.parametrize(
    ("before", "meanwhile"),
    [([FAILING], [WELL]), ([WELL], [FAILING]), ([FAILING], [SLEEPER])],
)
def test_what_either_run_announced_is_not_sent_again(before, meanwhile):
    assert announce(loaded_late(before, meanwhile)) is None


def test_different_news_of_the_two_runs_is_not_sent_again_either():
    assert announce(loaded_late([FAILING], [WORN])) is None


def test_a_finding_that_both_runs_hold_has_the_higher_level():
    once = hdd("A1", rows=[attribute(187, 0, failed="past")])
    for before, meanwhile in ((WORN, once), (once, WORN)):
        status = loaded_late([before], [meanwhile, WELL]).status(A)
        assert [str(finding.level) for finding in status.findings] == ["warning"]


def test_a_stored_hold_keeps_the_clean_time_that_it_has_served():
    assert loaded_late([FAILING, WELL, WELL], [WELL])[A].clean_for == {"verdict": 1200}


def test_todays_config_goes_before_the_stored_one():
    desk = loaded_late([WORN], [WELL], "drives: [{serial: A1, name: top, ignore: [187]}]")
    assert (desk.status(A).name, findings(desk)) == ("top", [])


def restored_after(**reports):
    desk = Desk()
    desk.round(sda=hdd("A1", {5: 8}))
    desk.ack(A)
    stored = desk[A]
    desk.start_empty()
    desk.round(**reports)
    desk.roster.restore(stored)
    return desk


def test_a_drive_that_has_moved_keeps_its_new_address_and_its_ack():
    desk = restored_after(sdb=hdd("A1", {5: 8}))
    assert (desk.devices(A), desk.status(A).headline) == (["sdb"], "acked")


def test_a_stored_drive_does_not_take_its_address_back_from_its_replacement():
    desk = restored_after(sda=hdd("B1"))
    assert (desk.devices(A), desk.devices(B)) == ([], ["sda"])


@pytest.mark.parametrize("report", [DEAD, ASLEEP])
def test_a_stored_drive_takes_its_address_back_from_an_unknown_one(report):
    desk = restored_after(sda=report)
    assert ([drive.id for drive in desk.roster], desk.devices(A)) == ([A], ["sda"])


def test_a_hold_starts_again_if_its_cause_was_seen_meanwhile():
    def on_day(day, **fields):
        return hdd("A1", hours=20000 + 24 * day, **fields)

    desk = Desk()
    desk.round(sda=FAILING)
    for day in range(1, 14):
        desk.round(DAY, sda=on_day(day))
    stored = desk[A]
    desk.start_empty()
    desk.round(sda=on_day(13, smart_status={"passed": False}))
    desk.round(sda=on_day(13))
    desk.roster.restore(stored)
    for day in range(14, 26):
        desk.round(DAY, sda=on_day(day))
    assert desk.status(A).headline == "critical"


@pytest.mark.parametrize(
    ("before", "meanwhile", "state", "headline"),
    [
        ([WELL], [WELL, DEAD] * 3 + [WELL], "read", "warning"),
        ([WELL, DEAD], [SLEEPER], "unreadable", "unknown"),
        ([WELL], [WELL, ASLEEP], "asleep", "ok"),
    ],
)
def test_its_comings_and_goings_meanwhile_count(before, meanwhile, state, headline):
    status = loaded_late(before, meanwhile).status(A)
    assert (status.state, status.headline) == (state, headline)
