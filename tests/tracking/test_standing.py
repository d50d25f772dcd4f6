"""How a drive stands between readings: stale, away, flapping or held, and how that is shown."""

from dataclasses import replace

import pytest

from smartwatchd.host.place import Place
from smartwatchd.tracking.advice import advice, next_command
from smartwatchd.tracking.arrays import ArrayState, array_statuses
from tests.support.bench import DAY, HOUR
from tests.support.desk import IDLE, A, B, Desk
from tests.support.reports import ASLEEP, DEAD, DYING, hdd, nvme

REMOVABLE = "drives: [{serial: A1, removable: true}]"


def flapping(config="", **others):
    desk = Desk(config)
    for reports in [{"sda": hdd("A1")}, {"sda": DEAD}] * 3 + [{"sda": hdd("A1")}]:
        desk.round(**reports, **others)
    return desk


def test_a_sleepers_silence_is_measured_from_its_last_reading():
    desk = Desk("sleep: {longest_silence: 2d}")
    desk.round(sda=hdd("A1"))
    desk.round(30 * DAY, sda=hdd("A1"))
    stale = []
    for report in (ASLEEP, ASLEEP, ASLEEP, IDLE):
        desk.round(DAY, sda=report)
        stale.append(desk.status(A).stale)
    assert stale == [False, False, True, False]


def test_a_drive_is_heard_from_when_it_fails_but_not_when_it_is_missing():
    desk = Desk()
    desk.round(sda=hdd("A1"))
    desk.round(sda=DEAD)
    failed_at = desk.now
    desk.round()
    assert desk[A].sight.heard == failed_at


def test_going_stale_is_news_even_on_a_drive_that_flaps():
    desk = flapping()
    assert [c.key for c in desk[A].concerns(desk.now + DAY) if not c.quiet] == [
        "dropouts",
        "blind.stale",
    ]


def test_drop_outs_are_reminded_of_for_two_calm_days_and_clear_after_fourteen():
    desk, live = flapping(), []
    for day in range(1, 15):
        desk.round(DAY, sda=hdd("A1", hours=20000 + 24 * day))
        live += [finding.live for finding in desk.status(A).findings]
    assert live == [True] + [False] * 12


def test_a_long_outage_after_a_reboot_does_not_make_later_ones_usual():
    desk = Desk()
    desk.round(sda=hdd("A1"))
    desk.reboot()
    for report in [DEAD] * 9 + [hdd("A1"), DEAD] * 3 + [DEAD] * 2:
        desk.round(sda=report)
    assert not [concern for concern in desk[A].concerns(desk.now) if concern.quiet]


@pytest.mark.parametrize(
    ("before", "after", "kept"),
    [("", "", True), (REMOVABLE, REMOVABLE, True), ("", REMOVABLE, False)],
)
def test_drop_outs_are_forgotten_only_when_the_drive_is_declared_removable(before, after, kept):
    desk = flapping(before)
    desk.reload(after)
    desk.roster.judge_all_afresh()
    assert ("dropouts" in desk.keys(A)) == kept


def test_a_usual_outage_of_a_flapping_member_does_not_make_its_array_worse():
    desk = flapping("drives: [{model: TEST*, array: tank}]", sdb=hdd("B1", DYING))

    def concerns():
        return array_statuses(map(desk.status, (A, B)), {"tank": ArrayState()}, desk.now)["tank"]

    before = concerns().concerns
    desk.round(sda=DEAD, sdb=hdd("B1", DYING))
    assert concerns().concerns == before != []


def test_a_removable_drive_is_away_only_while_it_is_gone_and_then_needs_no_command():
    desk = Desk(REMOVABLE)
    desk.round(sda=hdd("A1", DYING))
    assert not desk[A].is_away
    desk.round()
    assert (desk.status(A).headline, next_command(desk.status(A))) == ("critical", None)


def test_a_retired_drive_that_has_left_puts_no_array_at_risk():
    desk = Desk()
    desk.round(sda=hdd("A1"))
    desk.round()
    desk.retire(A)
    assert not desk.status(A).at_risk


def test_a_held_claim_ends_when_it_is_overruled():
    desk = Desk()
    desk.round(nvme0=nvme(critical_warning=16))
    (name,) = desk.round(nvme0=nvme())
    assert desk.status(name).headline == "critical"
    desk.reload("drives: [{serial: N1, overrule: [backup]}]")
    assert desk.status(name).headline == "ok"


def test_a_held_finding_that_the_last_reading_shows_when_judged_afresh_is_live_again():
    desk = Desk()
    desk.round(sda=hdd("A1", smart_status={"passed": False}))
    verdict = desk[A].verdict
    held = verdict.with_findings(replace(f, held=True, live=False) for f in verdict.findings)
    desk.roster.add(replace(desk[A], verdict=held))
    desk.roster.judge_all_afresh()
    assert desk[A].verdict == verdict


def test_the_line_that_explains_a_level_is_no_concern_of_its_own():
    desk = Desk()
    desk.round(sda=hdd("A1", DYING))
    assert desk.keys(A) - {concern.key for concern in desk[A].concerns(desk.now)} == {"damage"}


def test_a_drive_that_was_never_read_is_not_advised_on_as_a_healthy_one():
    desk = Desk()
    (name,) = desk.round(sda=ASLEEP)
    assert advice(desk.status(name)) == []


def test_a_sick_drive_without_a_serial_is_found_by_its_bay():
    desk = Desk()
    desk.places["sda"] = Place(bay="7")
    (name,) = desk.round(sda=hdd(None, DYING))
    assert (
        advice(desk.status(name))[1].text
        == "Its label reads serial unknown. It is at /dev/sda, bay 7."
    )


def test_an_idle_drive_shows_its_last_sample_and_no_reason():
    desk = Desk()
    desk.round(sda=hdd("A1"))
    desk.round(HOUR, sda=IDLE)
    shown = desk.status(A).to_json()
    assert (shown["temperature_celsius"], shown["reasons"]) == (31, [])


def test_an_ack_lists_only_what_it_hides():
    desk = Desk()
    desk.round(sda=hdd("A1", {5: 8}))
    desk.ack(A)
    desk.round(sda=hdd("A1", {5: 8}, temperature={"current": 60}))
    (remark,) = desk.status(A).remarks
    assert "reallocated" in remark
    assert "°C" not in remark
