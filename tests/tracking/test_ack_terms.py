"""What an ack covers as its concerns come and go, and what an upgrade makes of an old one."""

from dataclasses import replace

import pytest

from smartwatchd.detect.levels import Level
from smartwatchd.drives.reading import BadReads
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.concerns import Concern, Mark, Told
from smartwatchd.tracking.state import Upgrade
from tests.support.desk import A, Desk
from tests.support.reports import DEAD, attribute, hdd

HEAT, CABLE = Concern("heat", Level.WATCH), Concern("cable", Level.WATCH)
PENDING = Concern("damage.pending", Level.WATCH)
FAILING = Concern("health", Level.CRITICAL, loud=True)


def ack_of(*concerns):
    return Ack(0, {}).of(concerns, {})


def test_damage_is_covered_only_by_an_ack_that_saw_some():
    assert ack_of(HEAT, PENDING).covers(PENDING)
    assert not ack_of(FAILING).covers(PENDING)


def test_a_concern_that_went_is_not_covered_when_it_returns_though_another_stayed():
    ack = ack_of(HEAT, CABLE).after([CABLE], {}, 1)
    assert (ack.covers(CABLE), ack.covers(HEAT)) == (True, False)


def test_only_the_failing_verdict_that_was_acked_loses_its_reminders():
    ack = ack_of(FAILING, HEAT)
    assert ack.muted == ack.after([FAILING, HEAT, CABLE], {}, 1).muted == ("health",)
    assert ack.after([HEAT], {}, 1).muted == ()


def test_an_ack_made_while_a_drive_was_failing_does_not_cover_that_once_it_is_only_held():
    assert not ack_of(FAILING).covers(replace(FAILING, loud=False))


@pytest.mark.parametrize(("ignore", "kept"), [("", False), ("187", True)])
def test_one_more_uncorrectable_read_ends_an_ack_unless_those_are_ignored(ignore, kept):
    desk = Desk(f"drives: [{{serial: A1, ignore: [{ignore}]}}]")
    desk.round(sda=hdd("A1", {5: 8}))
    desk.ack(A)
    drive = replace(desk[A], reading=replace(desk[A].reading, bad_reads=BadReads(seen=1)))
    assert bool(drive.ack.after(drive.concerns(desk.now), drive.damage, desk.now)) == kept


def hot(degrees):
    return hdd("A1", temperature={"current": degrees})


def test_a_restart_does_not_move_the_limit_of_an_ack():
    desk = Desk()
    desk.round(sda=hot(56))
    desk.ack(A)
    desk.round(sda=hot(59))
    desk.roster.judge_all_afresh()
    desk.round(sda=hot(62))
    assert desk.status(A).headline == "watch"


def test_what_is_silenced_is_untold_and_the_rest_stays_told():
    told = Told({"heat": HEAT.told_mark, "cable": CABLE.told_mark}, 5, 6, 2)
    assert told.without({"heat"}) == Told({"cable": CABLE.told_mark}, 5, 6, 2)
    assert told.without({"heat", "cable"}) == Told()


def upgrade(desk, **stored):
    desk.roster.add(replace(desk[A], upgrade=Upgrade(announced=True), **stored))
    desk.roster.judge_all_afresh()


def test_an_upgrade_passes_for_an_announcement_only_once():
    desk = Desk()
    desk.round(sda=hot(56))
    upgrade(desk)
    told = desk[A].told
    assert (len(told.marks), told.first, told.last) == (1, desk.now, desk.now)
    desk.round(sda=hdd("A1", {197: 8}))
    desk.roster.judge_all_afresh()
    assert desk[A].told == told


def test_an_old_ack_of_an_unreadable_drive_is_carried_over():
    desk = Desk()
    desk.round(sda=hdd("A1"))
    desk.round(sda=DEAD)
    desk.ack(A)
    upgrade(desk)
    assert not desk.status(A).blind


def test_an_old_ack_of_one_attribute_does_not_cover_another():
    desk = Desk()
    desk.round(sda=hdd("A1", rows=[attribute(n, 0, failed="past") for n in (1, 184)]))
    old = [replace(f, key=f"old.{f.key}") for f in desk[A].verdict.findings]
    ack = Ack(desk.now, {"old.attribute.1": Mark(Level.WATCH)})
    upgrade(desk, verdict=desk[A].verdict.with_findings(old), ack=ack)
    assert desk.keys(A) == {"attribute.184"}
