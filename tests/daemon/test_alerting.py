import pytest

from tests.support.bench import DAY
from tests.support.commands import ctl
from tests.support.reports import DENIED, DYING, hdd, nvme

CRIT, WARNING, NOTICE, INFO = 2, 4, 5, 6
GROWN = DYING | {197: 1608}


def severities(bench):
    return [severity for severity, _ in bench.said()]


def command(bench, *arguments):
    return ctl("--config", bench.folder / "config.yaml", *arguments).stdout


def test_each_change_is_said_once_with_its_severity(bench):
    for report in (nvme(), nvme(percentage_used=90), DENIED, nvme(critical_warning=4), nvme()):
        for _ in range(4):
            bench.poll(nvme0=report)
        bench.restart()
    assert severities(bench) == [NOTICE, WARNING, CRIT, INFO]


def test_a_level_that_comes_and_goes_within_a_day_does_not_flap(bench):
    for poll in range(48):
        bench.poll(sda=hdd(counts={197: 8 * (poll // 4 % 2)}))
    assert severities(bench) == [NOTICE, INFO, NOTICE]


def test_reminders_last_while_counts_grow_and_end_when_they_have_long_stopped(bench):
    bench.restart("reminder_interval: 7d")
    for _ in range(70):
        bench.poll(after=DAY, sda=hdd(counts=DYING), sdb=hdd("OLD-CABLE", {199: 644}))
    assert [text.endswith("(reminder)") for _, text in bench.said()] == [False] + [True] * 4


def test_cable_errors_are_noticed_on_the_first_day(bench):
    bench.poll(sda=hdd(counts={199: 5}))
    assert "from 5 to 60" in bench.one(sda=hdd(counts={199: 60})).reasons[0]


@pytest.mark.parametrize("jump", [-19000, -3, 4000])
def test_a_clock_jump_raises_no_alarm_and_loses_no_history(bench, jump):
    bench.restart("reminder_interval: off")
    for day in range(80):
        bench.poll(after=DAY, sda=hdd(counts={5: min(day, 20), 199: min(day, 20)}))
    before = bench.said()
    for after in (jump * DAY, 600, DAY, -jump * DAY, DAY):
        assert str(bench.one(after=after).level) == "watch"
    assert bench.said() == before
    assert command(bench, "export").count("\n") > 80


def test_an_ack_silences_until_a_count_grows(bench):
    bench.poll(sda=hdd(counts=DYING))
    command(bench, "ack", "sda", "--comment", "spare ordered")
    for _ in range(3):
        drive = bench.one(after=DAY)
    assert (str(drive.level), drive.verdict.risk > 0.2) == ("ok", True)
    assert "acknowledged (spare ordered)" in drive.reasons[0]
    assert b'acknowledged{drive="TESTDISK-4T_Z1"} 1.0' in bench.service.board.snapshot.text()
    assert bench.one(sda=hdd(counts=GROWN)).ack is None
    assert bench.one(sda=hdd(counts=DYING)).ack is None
    assert severities(bench)[-2:] == [INFO, CRIT]


def test_an_ack_expires(host):
    host.plug("/dev/sda", hdd(counts=DYING))
    host.once()
    host.ctl("ack", "Z1", "--for", "1h")
    assert "acked" in host.ctl("status").stdout
    host.ctl("ack", "Z1", "--for", "50ms")
    host.ctl("status", expect=2)


def test_an_ack_never_hides_the_drives_own_verdict(bench):
    bench.poll(sda=hdd(counts=DYING, smart_status={"passed": False}))
    assert "cannot be acknowledged" in command(bench, "ack", "Z1")
    assert str(bench.one().level) == "critical"


def test_config_can_ignore_an_attribute_for_a_model(bench):
    bench.restart("drives: [{model: 'TESTDISK*', ignore: [197, offline_uncorrectable]}]")
    counts = {197: 900, 198: 900}
    drives = bench.poll(sda=hdd(counts=counts), sdb=hdd("B1", counts, model="OTHER"))
    assert {name: str(d.level) for name, d in drives.items()} == {
        "TESTDISK-4T_Z1": "ok",
        "OTHER_B1": "critical",
    }


def test_retiring_ends_the_missing_alert_until_the_drive_is_back(bench):
    bench.poll(sda=hdd(), sdb=hdd("B1"))
    bench.poll(sda=None)
    command(bench, "retire", "Z1", "--failed")
    bench.poll()
    assert list(bench.poll(after=3 * DAY)) == ["TESTDISK-4T_B1"]
    assert severities(bench) == [WARNING]
    bench.poll(sda=hdd())
    assert bench.poll(sda=None)["TESTDISK-4T_Z1"].state == "missing"


def test_two_bad_drives_in_one_array_are_an_alert_of_their_own(bench):
    bench.restart("drives: [{model: 'TESTDISK*', array: tank}]")
    bench.poll(sda=hdd("A1", DYING), sdb=hdd("B1"))
    bench.poll(sdb=hdd("B1", DYING))
    bench.restart("drives: [{model: 'TESTDISK*', array: tank}]")
    bench.poll()
    (about_array,) = [(severity, text) for severity, text in bench.said() if "array" in text]
    assert about_array[0] == CRIT
    assert "array tank has 2 drives" in about_array[1]
