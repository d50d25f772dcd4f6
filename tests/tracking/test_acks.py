# ruff: noqa: E501
"""An ack silences what was seen, until it gets worse. It heals nothing."""

import json

import pytest

from smartwatchd.common.errors import SmartwatchError
from tests.support.bench import CRIT, DAY, INFO, NOTICE, WARNING
from tests.support.reports import DEAD, DYING, attribute, hdd, nvme, with_tests

TANK = "drives: [{model: 'TESTDISK*', array: tank}]"
FAILING = {"smart_status": {"passed": False}}
WORN = {197: 16, 198: 16, 5: 16, 187: 4}


def hot(celsius):
    return hdd(temperature={"current": celsius})


def test_it_silences_until_a_count_grows(bench):
    bench.poll(sda=hdd(counts=DYING))
    assert "still critical" in bench.ctl("ack", "sda", "--comment", "spare ordered")
    drive = bench.one(DAY, times=3)
    shown = json.loads(bench.ctl("status", "--json"))["drives"][0]
    assert (shown["level"], shown["underlying_level"], bench.exit_status()) == ("ok", "critical", 0)
    assert drive.reasons[0].startswith("acknowledged (spare ordered), still critical: 1,600 ")
    for line in ("acknowledged{%s} 1.0", "drive_level{%s} 0.0", "underlying_level{%s} 3.0"):
        assert line % 'drive="TESTDISK-4T_Z1"' in bench.metrics()
    assert bench.ctl("status").splitlines()[1].startswith("acked ")
    assert "Replace it now" in bench.ctl("show", "Z1")
    assert bench.one(sda=hdd(counts=DYING | {197: 1601})).ack is None
    assert bench.one(sda=hdd(counts=DYING)).ack is None
    assert bench.severities() == [CRIT, CRIT]


@pytest.mark.parametrize(
    ("accepted", "same", "worse"),
    [
        (hot(56), hot(60), hot(61)),
        (hdd(counts={199: 9}), hdd(counts={199: 9}), hdd(counts={199: 10})),
        (hdd(counts={197: 8}), hdd(counts={197: 2}), hdd(counts={197: 3})),
        (hdd(counts={5: 8}), hdd(counts={5: 0}), hdd(counts={5: 1})),
        (hdd(counts={5: 8}), hdd(counts={5: 8}), hdd(counts={5: 8}, temperature={"current": 60})),
        (nvme(percentage_used=85), nvme(percentage_used=98), nvme(percentage_used=99)),
        (nvme(available_spare=40), nvme(available_spare=40), nvme(available_spare=39)),
        (with_tests(hdd(), (1, 0x79, 7)), with_tests(hdd(), (1, 0, 8)), with_tests(hdd(), (1, 0x79, 9))),
        (hdd(rows=[attribute(184, 0, failed="past")]),) * 2 + (hdd(rows=[attribute(184, 0, failed="now")]),),
        (hdd(rows=[attribute(184, 0, value=98, failed="now")]),) * 2 + (hdd(rows=[attribute(184, 0, value=97, failed="now")]),),
        (hot(56), hot(56), hdd(counts={5: 1}, temperature={"current": 56})),
    ],
)  # fmt: skip
def test_it_covers_the_same_and_not_the_worse(bench, accepted, same, worse):
    if accepted == hdd(counts={199: 9}):  # only their growth is a finding
        bench.poll(sda=hdd())
    bench.poll(sda=accepted)
    bench.news()
    bench.ctl("ack", "sda")
    assert (str(bench.one(DAY, sda=same).level), bench.news()) == ("ok", [])
    assert str(bench.one(sda=worse).level) != "ok"
    assert bench.severities() in ([NOTICE], [WARNING])


def test_it_ends_with_its_cause_and_does_not_cover_a_return(bench):
    bench.poll(sda=hot(60))
    bench.ctl("ack", "Z1")
    assert bench.one(15 * DAY, times=2, sda=hdd()).ack is None
    bench.poll(sda=hot(56))
    assert bench.severities() == [NOTICE, NOTICE]


def test_growth_by_the_very_next_poll_ends_it_and_is_announced(bench):
    bench.poll(sda=hdd(counts={5: 8}))
    bench.stop()
    bench.ctl("ack", "Z1")
    bench.restart()
    assert str(bench.one(sda=hdd(counts={5: 9})).level) == "watch"
    assert bench.severities() == [NOTICE, NOTICE]


@pytest.mark.parametrize("passage", [3600, -2 * DAY])
def test_it_expires_for_good_and_the_alert_is_sent_again(bench, passage):
    bench.poll(sda=hdd(counts=DYING))
    assert "until 2024-01-01 01:11" in bench.ctl("ack", "Z1", "--for", "1h")
    assert bench.one(3599).ack
    assert bench.one(passage - 3599, powered=0).ack is None
    assert bench.one(-passage, powered=0).ack is None
    assert bench.severities()[:2] == [CRIT, CRIT]


def test_it_expires_while_the_daemon_is_down(bench):
    bench.poll(sda=hdd(counts=DYING))
    bench.ctl("ack", "Z1", "--for", "10m")
    bench.poll(0)
    bench.now += 600
    assert bench.exit_status() == 2


def test_it_can_be_cleared(bench):
    bench.poll(sda=hdd(counts=DYING))
    bench.ctl("ack", "Z1")
    bench.poll()
    assert "its level is critical" in bench.ctl("ack", "Z1", "--clear")
    assert (str(bench.one().level), bench.severities()) == ("critical", [CRIT, CRIT])


def test_of_a_failing_verdict_it_only_stops_the_reminders(bench):
    bench.poll(sda=hdd(counts=DYING, **FAILING))
    assert "cannot be acknowledged" in bench.ctl("ack", "Z1")
    for fields in (FAILING, {}, FAILING, {}, FAILING):
        assert str(bench.one(DAY, sda=hdd(counts=DYING, **fields)).level) == "critical"
    assert bench.severities() == [CRIT]


def test_a_failing_verdict_that_has_passed_can_be_acked_until_it_returns(bench):
    bench.poll(sda=hdd(**FAILING))
    bench.poll(sda=hdd())
    bench.ctl("ack", "Z1")
    assert bench.one().headline == "acked"
    for fields in (FAILING, {}, FAILING):
        assert str(bench.one(sda=hdd(**fields)).level) == "critical"
    assert bench.severities() == [CRIT, CRIT]


def test_a_sleeper_that_was_never_read_can_be_acked(bench):
    bench.asleep.add("sda")
    bench.poll(sda=hdd())
    assert bench.exit_status() == 3
    bench.ctl("ack", "sda")
    bench.poll()
    assert bench.exit_status() == 0


def test_an_ack_of_findings_does_not_cover_going_blind(bench):
    bench.poll(sda=hdd(counts=DYING))
    bench.ctl("ack", "Z1")
    bench.poll(sda=DEAD)
    assert (bench.severities(), bench.exit_status()) == ([CRIT, WARNING], 3)


def test_a_blind_address_can_be_acked_until_something_changes_there(bench):
    bench.poll(sda=hdd(), sdb=DEAD)
    assert bench.news()[0][1].endswith("run: smartwatchctl ack unknown_at_sdb")
    assert "still unreadable" in bench.ctl("ack", "sdb")
    bench.poll(DAY, times=3)
    assert (bench.news(), bench.exit_status()) == ([], 0)
    assert 'unseen_excused{drive="unknown_at_sdb"} 1.0' in bench.metrics()
    bench.poll(sdb=None)
    bench.poll(sdb=DEAD)
    assert (bench.severities(), bench.exit_status()) == ([WARNING], 3)


def test_an_acked_unreadable_drive_is_news_when_it_goes_missing_or_fails_again(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"), sdc=hdd("C1"))
    bench.poll(sda=DEAD, sdb=DEAD)
    bench.news()
    for serial in ("A1", "B1"):
        bench.ctl("ack", serial)
    bench.poll(sda=None, sdb=hdd("B1"))
    bench.poll(sdb=DEAD)
    assert [text.split()[0] for _, text in bench.news()] == ["missing", "unreadable"]


def about_array(bench):
    return [(severity, text) for severity, text in bench.news() if "array tank" in text]


def test_two_members_at_risk_are_an_alert_that_no_drives_ack_mends(bench):
    bench.restart(TANK + "\nreminder_interval: off")
    bench.poll(sda=hdd("A1", DYING), sdb=hdd("B1"), sdc=hdd("C1"))
    assert about_array(bench) == []
    bench.poll(sdb=None)
    ((severity, text),) = about_array(bench)
    assert severity == CRIT
    assert "_A1 (/dev/sda) is critical, TESTDISK-4T_B1 (/dev/sdb) is missing" in text
    assert text.endswith("run: smartwatchctl ack array:tank")
    for serial in ("A1", "B1"):
        bench.ctl("ack", serial)
    bench.restart()
    bench.poll()
    assert about_array(bench) == []
    assert 'at_risk{array="tank"} 2.0' in bench.metrics()
    assert "array tank has 2 drives at risk" in bench.ctl("status")
    bench.ctl("retire", "B1")
    bench.poll()
    assert about_array(bench) == [(INFO, "ok: array tank no longer has two drives at risk")]


@pytest.mark.parametrize(
    "worse",
    [{"sdc": DEAD}, {"sdb": hdd("B1", DYING)}, {"sda": None}],
    ids=["more", "worse", "lost"],
)
def test_an_array_can_be_acked_until_it_gets_worse(bench, worse):
    bench.restart(TANK)
    bench.poll(sda=hdd("A1", DYING), sdb=hdd("B1", WORN), sdc=hdd("C1"))
    bench.poll(DAY)
    assert [text.endswith("(reminder)") for _, text in about_array(bench)] == [False, True]
    bench.ctl("ack", "tank")
    assert "That is acknowledged" in bench.ctl("status")
    bench.restart()
    bench.poll(DAY, times=2)
    assert (about_array(bench), bench.exit_status()) == ([], 2)
    assert 'array_acknowledged{array="tank"} 1.0' in bench.metrics()
    bench.poll(**worse)
    assert [severity for severity, _ in about_array(bench)] == [CRIT]
    assert 'array_acknowledged{array="tank"} 0.0' in bench.metrics()


def test_an_arrays_ack_ends_when_it_is_cleared_or_the_array_is_mended(bench):
    bench.restart(TANK)
    bench.poll(sda=hdd("A1", DYING), sdb=hdd("B1"))
    with pytest.raises(SmartwatchError, match="no alert to acknowledge"):
        bench.ctl("ack", "array:tank")
    bench.poll(sdb=DEAD)
    for end in (lambda: bench.ctl("ack", "tank", "--clear"), lambda: bench.poll(sdb=hdd("B1"))):
        bench.ctl("ack", "array:tank")
        bench.poll()
        bench.news()
        end()
        bench.poll(sdb=DEAD)
        assert [severity for severity, _ in about_array(bench)] == [CRIT]
    with pytest.raises(SmartwatchError, match="no array 'pool'; there are: tank"):
        bench.ctl("ack", "array:pool")


@pytest.mark.parametrize(("fallen", "kept"), [(5, True), (4, False)])
def test_a_count_that_cannot_fall_lowers_its_baseline_only_by_a_reset(bench, fallen, kept):
    bench.poll(sda=hdd(counts={5: 8}))
    bench.ctl("ack", "Z1")
    bench.poll(sda=hdd(counts={5: fallen}))
    assert (bench.one(sda=hdd(counts={5: 8})).ack is not None) == kept


def test_pending_sectors_that_fall_a_little_are_measured_from_there(bench):
    bench.poll(sda=hdd(counts={197: 8}))
    bench.ctl("ack", "Z1")
    assert bench.one(sda=hdd(counts={197: 7})).ack
    assert bench.one(sda=hdd(counts={197: 8})).ack is None


def test_it_does_not_cover_a_counter_that_was_ignored_at_the_time(bench):
    bench.restart("drives: [{serial: Z1, ignore: [197]}]")
    bench.poll(sda=hdd(counts={5: 1, 197: 1}))
    bench.ctl("ack", "Z1")
    bench.poll()
    bench.reload("")
    assert bench.one().ack is None


def test_it_ends_when_the_failing_verdict_that_it_muted_has_cleared(bench):
    bench.poll(sda=hdd(**FAILING))
    bench.ctl("ack", "Z1")
    assert bench.one(DAY, times=2).ack.muted == ("verdict",)
    assert bench.one(15 * DAY, times=2, sda=hdd()).ack is None


def test_an_array_is_news_again_when_a_member_gets_worse(bench):
    bench.restart(TANK)
    for drives in ({"sda": hdd("A1", DYING), "sdb": hdd("B1", WORN)}, {"sdb": hdd("B1", DYING)}):
        bench.poll(**drives)
        assert [severity for severity, _ in about_array(bench)] == [CRIT]
