"""Evidence and the network's memory, rebuilt from the stored days."""

from dataclasses import replace

from smartwatchd.tracking.clocks import PoweredClock
from smartwatchd.tracking.evidence import Evidence, Stored, evidence_from
from tests.support.bench import DAY, HOUR, START
from tests.support.desk import A, B, Desk, outcome_of
from tests.support.reports import DYING, hdd, nvme

TODAY = START // DAY
LEVELS = "health_levels: true\n"


def sample(counts=None, **fields):
    return outcome_of(hdd("A1", counts, **fields)).sample


def relived(*past):
    return evidence_from(past, outcome_of(hdd("A1")), ())


def test_each_powered_day_keeps_its_own_peak_and_days_unseen_are_not_made_up():
    evidence = Evidence.first(START, sample(hours=0))
    for hours, pending in ((24, 0), (48, 0), (49, 8), (50, 0), (72, 0), (144, 0)):
        evidence = evidence.after(START + hours * HOUR, sample({197: pending}, hours=hours))
    decode = outcome_of(hdd()).counters_in
    runs = [(r.first - TODAY, r.last - TODAY, decode(r.counts)["pending"]) for r in evidence.runs]
    assert runs == [(0, 1, 0), (2, 2, 8), (3, 3, 0), (6, 6, 0)]


def test_a_stored_peak_does_not_turn_time_switched_off_into_powered_time():
    peak = replace(sample({197: 8}), power_on_hours=None)
    evidence = relived(
        Stored(A, TODAY, START, sample(hours=0)),
        Stored(A, TODAY + 90, START + 90 * DAY, sample(hours=24), peak),
    )
    assert evidence.clock.day == TODAY + 1


def test_the_ring_goes_on_from_its_last_stored_day_whatever_the_clock_said():
    assert relived(Stored(A, TODAY + 5, START, sample())).calendar.day == TODAY + 5


def test_the_gap_after_a_single_stored_day_without_hours_goes_by_its_date():
    timeless = sample(power_on_time={})
    evidence = relived(Stored(A, TODAY, START, timeless)).after(START + 40 * DAY, timeless)
    assert evidence.clock.day == TODAY + 40


def test_a_reading_without_hours_does_not_make_the_clock_forget_them():
    clock = PoweredClock(0, 0, 100).after(HOUR, 101).after(HOUR + 600, None)
    assert clock.after(90 * DAY, 101).seconds <= 3 * HOUR


def test_hours_that_have_ever_run_are_believed_when_they_stand_still():
    clock = PoweredClock(0, 0, 100).after(HOUR, 101).after(HOUR + 600, 101)
    assert clock.after(DAY, 101).seconds <= 3 * HOUR


def test_only_the_sample_that_takes_back_a_leap_of_the_clock_ends_it():
    desk = Desk()
    for after in (600, DAY, 900 * DAY, -900 * DAY, 600):
        desk.round(after, sda=hdd("A1"))
    ended = [stored.ends_leap for stored in desk.roster.journal.samples]
    assert ended == [False, False, False, True, False]


def test_each_of_two_imports_becomes_its_own_drives_past():
    desk = Desk()
    desk.import_past("TESTDISK_4T", "A1", [hdd("A1", DYING, hours=19976)])
    desk.import_past("TESTDISK-4T", "B1", [hdd("B1", hours=19976)])
    assert desk.round(sda=hdd("A1"), sdb=hdd("B1")) == {A: "read", B: "read"}
    assert [desk.status(name).headline for name in (A, B)] == ["critical", "ok"]


def test_an_import_has_no_row_until_its_drive_answers_and_then_goes_by_the_true_serial():
    desk = Desk("drives: [{serial: A-1, ignore: [197]}]")
    desk.import_past("TESTDISK-4T", "A_1")
    desk.roster.judge_all_afresh()
    status = desk.status("TESTDISK-4T_A_1")
    assert (desk.round(), status.where, status.device_type) == ({}, "address unknown", "")
    assert status.to_json()["device"] is None
    (name,) = desk.round(sda=hdd("A-1", {197: 8}))
    assert desk.status(name).headline == "ok"


def test_evidence_that_was_lost_is_rebuilt_from_the_stored_days():
    desk = Desk()
    desk.round(sda=hdd("A1"))
    desk.store_days(A, [hdd("A1", DYING, hours=19976)])
    desk.roster.add(replace(desk[A], evidence=None))
    desk.roster.judge_all_afresh()
    assert desk.status(A).headline == "critical"


def test_a_drive_with_neither_evidence_nor_stored_days_keeps_its_verdict():
    desk = Desk(LEVELS)
    desk.round(sda=hdd("A1", DYING))
    desk.roster.add(replace(desk[A], evidence=None))
    desk.roster.judge_all_afresh()
    assert desk.status(A).headline == "critical"


def sickening(config):
    desk = Desk(config)
    past = [hdd("A1", {197: 80 * day}, hours=20000 + 24 * day) for day in range(12)]
    desk.store_days(A, past[:-1])
    desk.round(sda=past[-1])
    desk.pasts[A] += desk.roster.journal.samples
    return desk


def test_the_health_level_is_that_of_todays_config_whatever_went_before():
    configs = ["", LEVELS, LEVELS + "drives: [{serial: A1, ignore: [197]}]", ""]
    desk = sickening(configs[0])
    for config in configs[1:]:
        desk.reload(config)
        all_along = sickening(config)[A]
        assert desk[A].verdict.health_level == all_along.verdict.health_level
        assert desk[A].memory == all_along.memory


def test_a_memory_that_cannot_be_rebuilt_for_a_new_config_is_not_used():
    desk, without = sickening(LEVELS), sickening("")
    for each in (desk, without):
        each.pasts.clear()
        each.reload(LEVELS + "drives: [{serial: A1, ignore: [197]}]")
        each.round(DAY, sda=hdd("A1", {197: 880}, hours=20288))
    assert desk[A].memory == without[A].memory


def test_a_restart_keeps_the_memory_that_there_is():
    desk = sickening(LEVELS)
    memory = desk[A].memory
    desk.store_days(A, [hdd("A1")] * 3)
    desk.roster.judge_all_afresh()
    assert desk[A].memory == memory


def test_flash_gets_no_health_level():
    desk = Desk(LEVELS)
    (name,) = desk.round(nvme0=nvme())
    assert desk[name].verdict.health_level is None
