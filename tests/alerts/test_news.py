# ruff: noqa: E501
"""Each new or worse finding is said once, and one cause is one alert."""

import pytest

from tests.support.bench import CRIT, DAY, INFO, NOTICE, WARNING
from tests.support.reports import BLIND, DEAD, DENIED, DYING, hdd, lacking, nvme, with_tests

SHELF = {f"sd{letter}": hdd(f"S{letter}") for letter in "bcdefg"}


def hot(celsius):
    return hdd(temperature={"current": celsius})


def test_each_change_is_said_once_with_its_severity(bench):
    for report in (nvme(), nvme(percentage_used=90), DEAD, nvme(critical_warning=4), nvme()):
        bench.poll(times=4, nvme0=report)
        bench.restart()
    assert bench.severities() == [NOTICE, WARNING, CRIT]


@pytest.mark.parametrize(
    ("first", "no_news", "news", "words"),
    [
        (hot(56), hot(60), hot(61), "61 °C"),
        (hdd(counts={5: 2}), hdd(counts={5: 3}), hdd(counts={5: 4}), "to 4"),
        (hdd(counts={199: 2}), hdd(counts={199: 21}), hdd(counts={199: 22}), "to 22"),
        (hdd(counts={199: 2}), hdd(counts={199: 2}), hdd(counts={199: 2, 197: 1}), "): pending"),
        (hdd(counts={5: 2}), hdd(counts={5: 2}), hdd(counts={5: 2, 199: 1}), "): CRC"),
        (hdd(counts=DYING), hdd(counts=DYING), hdd(counts=DYING | {188: 1}), "timeouts"),
        (nvme(critical_warning=4), nvme(critical_warning=4), nvme(critical_warning=12), "): the drive says that it is failing: it has gone"),
        (nvme(available_spare=40), nvme(available_spare=36), nvme(available_spare=35), "35%"),
        (with_tests(hdd(), (1, 0x79, 7)), with_tests(hdd(), (1, 0, 8)), with_tests(hdd(), (2, 0x79, 9)), "at 9"),
    ],
)  # fmt: skip
def test_new_or_worse_trouble_is_news_at_the_same_level(bench, first, no_news, news, words):
    bench.poll(sda=nvme() if first["device"]["type"] == "nvme" else hdd())
    level = bench.one(sda=first).level
    bench.poll(sda=no_news)
    assert len(bench.news()) == 1
    assert bench.one(times=2, sda=news).level == level
    assert [words in text for _, text in bench.news()] == [True]


def test_a_count_that_comes_and_goes_does_not_flap(bench):
    bench.restart("reminder_interval: off")
    for poll in range(48):
        bench.poll(DAY / 4, sda=hdd(counts={197: poll // 4 % 2}))
    assert bench.severities() == [NOTICE]


def test_a_lesser_finding_that_clears_is_no_news_and_its_return_is(bench):
    bench.restart("reminder_interval: off")
    bench.poll(sda=hdd(counts={5: 2}, temperature={"current": 60}))
    bench.poll(15 * DAY, times=2, sda=hdd(counts={5: 2}))
    bench.poll(sda=hdd(counts={5: 2}, temperature={"current": 56}))
    assert bench.severities() == [NOTICE, NOTICE]


def test_reminders_last_while_counts_grow_and_end_when_they_have_long_stopped(bench):
    bench.restart("reminder_interval: 7d")
    bench.poll(DAY, times=70, sda=hdd(counts=DYING), sdb=hdd("OLD-CABLE", {199: 644}))
    assert [text.endswith("(reminder)") for _, text in bench.said()] == [False] + [True] * 4


def test_a_missing_drive_is_reminded_of_even_if_the_clock_is_set_back(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.poll(sda=None)
    for after, reminders in ((DAY - 1, 0), (1, 1), (600, 0), (-9 * DAY, 1)):
        bench.poll(after)
        assert len([t for _, t in bench.news() if t.endswith("A1 (reminder)")]) == reminders


def test_a_sick_drive_that_returns_is_not_called_ok(bench):
    bench.poll(sda=hdd(counts=DYING))
    bench.poll(sda=DEAD)
    bench.poll(sda=hdd(counts=DYING))
    assert [(severity, text.split(":")[0]) for severity, text in bench.news()] == [
        (CRIT, "critical"),
        (CRIT, "unreadable (last level critical)"),
        (INFO, "better, but still critical"),
    ]


def test_a_dead_controller_is_one_alert_one_reminder_and_one_recovery(bench):
    bench.restart("drives: [{model: 'TESTDISK*', array: tank}]")
    bench.poll(sda=nvme(), **SHELF)
    bench.poll(times=3, **dict.fromkeys(SHELF) | {"sdb": DEAD})
    ((severity, text),) = bench.news()
    assert severity == CRIT
    assert "6 drives at once (5 missing and 1 unreadable)" in text
    assert "array tank has 6 drives at risk" in text
    assert all(f"TESTDISK-4T_S{name[-1]} (/dev/{name})" in text for name in SHELF)
    assert bench.metrics().count('state="missing"} 1.0') == 5
    bench.poll(DAY)
    assert [text.endswith("(reminder)") for _, text in bench.news()] == [True]
    bench.poll(**SHELF)
    assert [text[:36] for _, text in bench.news()] == [
        "better: 6 drives are back in sight: ",
        "ok: array tank no longer has two dri",
    ]


def test_two_lost_drives_are_two_alerts_and_three_are_one_with_their_common_cause(bench):
    bench.poll(**SHELF)
    bench.poll(sdb=DEAD, sdc=DEAD)
    assert bench.severities() == [WARNING, WARNING]
    bench.poll(sdd=DENIED, sde=DENIED, sdf=BLIND)
    assert ["CAP_SYS_RAWIO" in text for _, text in bench.news()] == [True]


def test_a_drives_own_trouble_is_not_lost_among_those_that_vanish(bench):
    bench.poll(sda=hdd("A1"), **SHELF)
    bench.poll(sda=hdd("A1", DYING), **dict.fromkeys(SHELF))
    assert sorted(bench.severities()) == [CRIT, WARNING]


def test_a_long_message_keeps_its_ending(bench):
    many = {f"d{number}": hdd(f"SERIAL-NUMBER-{number}") for number in range(30)}
    bench.poll(sda=nvme(), **many)
    bench.poll(**dict.fromkeys(many))
    ((_, text),) = bench.news()
    assert (len(text), text[-44:]) == (900, "...; `smartwatchctl status` has each of them")


def flap(bench, times, outage=None, polls=1):
    for _ in range(times):
        bench.poll(times=polls, sda=outage)
        drive = bench.poll(sda=hdd("FLAP"))["TESTDISK-4T_FLAP"]
    return drive


@pytest.mark.parametrize(("outage", "polls"), [(None, 1), (DEAD, 1), (None, 5)])
def test_a_drive_that_flaps_is_one_finding_which_clears_when_it_is_steady(bench, outage, polls):
    bench.restart("reminder_interval: off")
    bench.poll(sda=hdd("FLAP"), sdb=hdd())
    drive = flap(bench, 9, outage, polls)
    assert bench.severities() == [WARNING, INFO, WARNING, INFO, WARNING]
    assert (str(drive.level), "9 times" in drive.reasons[0]) == ("warning", True)
    assert "another cable" in bench.ctl("show", "FLAP")
    bench.poll(DAY, times=13)
    assert bench.news() == []
    assert (str(bench.poll(DAY)[drive.id].level), bench.severities()) == ("ok", [INFO])


@pytest.mark.parametrize(
    "cycle",
    [(None, DEAD), (lacking(hdd("FLAP"), "smart_status"), DEAD), (None, DEAD, hdd("FLAP"))],
)
def test_flapping_between_ways_of_failing_is_one_finding_too(bench, cycle):
    bench.poll(sda=hdd("FLAP"), sdb=hdd())
    for report in cycle * 8:
        drives = bench.poll(sda=report)
    assert (len(drives), str(drives["TESTDISK-4T_FLAP"].level)) == (2, "warning")
    assert len(bench.said()) <= 5


def test_losing_every_drive_is_one_alert(bench):
    bench.poll(**SHELF)
    bench.poll(**dict.fromkeys(SHELF))
    assert (bench.severities(), "smartwatch_scan_ok 0.0" in bench.metrics()) == ([WARNING], True)


def test_a_controller_that_flaps_is_one_finding_and_one_recovery(bench):
    bench.restart("reminder_interval: off")
    bench.poll(sda=nvme(), **SHELF)
    for _ in range(6):
        bench.poll(**dict.fromkeys(SHELF))
        bench.poll(**SHELF)
    bench.poll(14 * DAY)
    assert [severity for severity, _ in bench.said()] == [WARNING, INFO] * 3
    assert bench.said()[-1][1].startswith("better: 6 drives have stopped dropping out")


def test_a_flapping_drive_that_stays_away_is_news(bench):
    bench.poll(sda=hdd("FLAP"), sdb=hdd())
    flap(bench, 4)
    bench.news()
    bench.poll(times=2, sda=None)
    assert (bench.news(), bench.exit_status()) == ([], 1)
    bench.poll()
    assert [text.split()[0] for _, text in bench.news()] == ["missing"]


def test_an_address_that_flaps_without_ever_answering_is_one_finding_too(bench):
    for _ in range(8):
        bench.poll(sda=DEAD, sdb=hdd())
        bench.poll(sda=None)
    assert bench.severities() == [WARNING] * 3


def test_outages_that_are_rare_or_not_the_drives_doing_are_no_flapping(bench):
    bench.poll(sda=hdd("FLAP"), sdb=hdd())
    flap(bench, 3, DENIED)
    for _ in range(3):
        bench.reboot()
        flap(bench, 1)
    for _ in range(3):
        drive = flap(bench, 1)
        bench.poll(14 * DAY)
    assert str(drive.level) == "ok"


def test_calling_a_flapping_drive_removable_ends_the_finding(bench):
    bench.poll(sda=hdd("FLAP"), sdb=hdd())
    flap(bench, 3)
    bench.reload("drives: [{serial: FLAP, removable: true}]")
    assert str(flap(bench, 1).level) == "ok"


def test_a_count_that_fell_is_not_news_when_it_climbs_back_after_other_news(bench):
    bench.restart("reminder_interval: off")
    bench.poll(sda=hdd(counts={197: 4}))
    bench.poll(DAY, sda=hdd(counts={197: 1}, temperature={"current": 60}))
    bench.poll(sda=hdd(counts={197: 4}))
    assert bench.severities() == [NOTICE, NOTICE]


def test_news_counts_from_what_the_last_message_showed(bench):
    for report in (
        hot(56),
        hdd(counts={5: 1}, temperature={"current": 60}),
        hdd(counts={5: 1}, temperature={"current": 62}),
    ):
        bench.poll(sda=report)
    assert bench.severities() == [NOTICE, NOTICE]


def test_a_message_has_its_worst_reason_first_and_ends_as_a_reminder(bench):
    bench.poll(DAY, times=2, sda=hdd(counts=DYING, temperature={"current": 60}))
    bench.poll(DAY, sda=hdd(counts={5: 1}), sdb=hdd("B1", temperature={"current": 60}))
    bench.poll(DAY)
    texts = [text for _, text in bench.said()]
    assert texts[0].split("): ")[1].startswith("1,600 pending")
    assert [text for text in texts if "_B1" in text][-1].endswith("check the cooling (reminder)")


def test_many_lost_drives_name_the_sick_among_them_and_a_cause_only_if_they_share_it(bench):
    bench.poll(sda=nvme(), **SHELF | {"sdb": hdd("Sb", DYING)})
    bench.poll(sdb=DENIED, sdc=DEAD, sdd=DEAD)
    assert bench.news()[-1] == (
        CRIT,
        "critical: 3 drives at once (3 unreadable), so suspect their controller, cable or power: "
        "TESTDISK-4T_Sb (/dev/sdb) at critical, TESTDISK-4T_Sc (/dev/sdc), "
        "TESTDISK-4T_Sd (/dev/sdd); `smartwatchctl status` has each of them",
    )


def test_drives_that_go_blind_with_new_trouble_each_get_their_own_message(bench):
    bench.poll(**SHELF)
    sick = {
        name: lacking(hdd(f"S{name[-1]}", DYING), "smart_status") for name in ("sdb", "sdc", "sdd")
    }
    bench.poll(**sick)
    assert ["1,600" in text for _, text in bench.news()] == [True] * 3


def test_a_daemon_problem_is_said_once_and_so_is_its_end(bench):
    bench.poll(times=2)
    bench.poll(sda=hdd())
    assert bench.severities() == [WARNING, INFO]


def test_a_drive_that_fails_step_by_step_is_not_flapping(bench):
    for report in (hdd(), DEAD, hdd(), lacking(hdd(), "smart_status"), DEAD, None):
        drive = bench.one(sda=report)
    assert (str(drive.level), bench.news()[-1][1].split()[0]) == ("ok", "missing")


@pytest.mark.parametrize("reboot", [False, True])
def test_our_own_faults_and_reboots_are_not_the_drives_drop_outs(bench, reboot):
    bench.poll(sda=hdd("FLAP"), sdb=hdd())
    for _ in range(4):
        if reboot:
            bench.reboot()
        drive = flap(bench, 1, DEAD if reboot else DENIED)
    assert str(drive.level) == "ok"
