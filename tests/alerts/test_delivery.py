"""A channel that fails gets what is still true, once it works again."""

import time

import pytest

from smartwatchd.alerts.channels.base import DeliveryError
from smartwatchd.alerts.channels.hook import HookChannel
from smartwatchd.alerts.news import News, Occasion
from smartwatchd.alerts.outbox import Outbox
from smartwatchd.alerts.subject import Subject
from smartwatchd.detect.levels import Level
from smartwatchd.history.store import Store, StoreError
from smartwatchd.tracking.concerns import Concern
from tests.support.bench import DAY
from tests.support.reports import DEAD, DYING, hdd, lacking

HOOK = "hook: {command: unused}\nreminder_interval: off"
SHELF = {f"sd{letter}": hdd(f"S{letter}") for letter in "cdef"}


class Hook:
    def __init__(self, bench, monkeypatch):
        self.bench, self.error, self.taken, self.tries, self.skipped = bench, None, [], 0, 0
        monotonic = time.monotonic
        monkeypatch.setattr(HookChannel, "send", lambda _, alert: self.send(alert))
        monkeypatch.setattr(time, "monotonic", lambda: monotonic() + self.skipped)

    def send(self, alert):
        self.tries += 1
        if self.error:
            raise self.error
        self.taken.append(alert)

    def wait(self, seconds):
        self.skipped += seconds
        self.bench.service.monitor.announcer.drain(10)

    def mend(self):
        """Returns the headline of each message that then arrives."""
        self.error = None
        self.wait(3600)
        self.bench.poll()
        return [alert.message.split(":")[0] for alert in self.taken]


@pytest.fixture
def hook(bench, monkeypatch):
    made = Hook(bench, monkeypatch)
    bench.restart(HOOK)
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    made.error = DeliveryError("no mail server")
    return made


def undelivered(bench):
    bench.poll()
    return int(float(bench.metrics().split('undelivered{channel="hook"} ')[1].split()[0]))


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("ending", ["returns", "retire", "ack"])
def test_an_alert_that_is_no_longer_true_is_dropped(bench, hook, ending, restart):
    bench.poll(sda=None)
    assert undelivered(bench) == 1
    if restart:
        bench.restart()
    if ending == "returns":
        bench.poll(sda=hdd("A1"))
    else:
        bench.ctl(ending, "A1")
    assert (undelivered(bench), hook.mend()) == (0, [])


@pytest.mark.parametrize("restart", [False, True])
def test_trouble_that_is_still_true_arrives_once_as_it_stands_now(bench, hook, restart):
    bench.poll(sda=hdd("A1", DYING))
    bench.poll(sda=None)
    bench.poll(sda=hdd("A1", DYING))
    if restart:
        bench.restart()
    assert (hook.mend(), undelivered(bench)) == (["critical"], 0)
    bench.restart()
    assert hook.mend() == ["critical"]
    assert len(bench.said()) == 3


def test_a_recovery_does_not_displace_trouble_that_is_owed(bench, hook):
    bench.reload("hook: {command: unused, min_level: ok}")
    bench.poll(sda=hdd("A1", DYING))
    bench.poll(sda=DEAD)
    bench.poll(sda=hdd("A1", DYING))
    assert hook.mend() == ["critical"]


def test_a_reminder_does_not_make_undelivered_news_look_old(bench, hook):
    bench.reload("hook: {command: unused}")
    bench.poll(DAY, times=3, sda=DEAD)
    hook.mend()
    assert [alert.news.reminders for alert in hook.taken] == [0]


def test_of_drives_lost_together_only_those_still_lost_arrive(bench, hook):
    bench.poll(**SHELF)
    bench.poll(**dict.fromkeys(SHELF))
    bench.poll(sdc=SHELF["sdc"])
    hook.mend()
    assert [alert.to_json()["drives"] for alert in hook.taken] == [
        [f"TESTDISK-4T_S{letter}" for letter in "def"]
    ]


def test_any_exception_counts_as_a_failure_and_the_channel_goes_on(bench, hook):
    hook.error = ZeroDivisionError()
    bench.poll(sda=DEAD)
    assert undelivered(bench) == 1
    assert hook.mend() == ["unreadable (last level ok)"]


def test_the_pauses_double_up_to_an_hour_and_news_is_tried_at_once(bench, hook):
    bench.poll(sda=DEAD)
    tries = []
    for seconds in (1, 1, 3, 1, 8, *[4096] * 12, 3590, 10):
        hook.wait(seconds)
        tries.append(hook.tries)
    assert (tries[:5], tries[-3:]) == ([1, 2, 2, 3, 4], [16, 16, 17])
    bench.poll(sda=None)
    assert hook.tries == 18


def test_the_hook_gets_only_its_level_and_no_all_clear_for_a_partial_recovery(bench, hook):
    hook.error = None
    bench.reload("hook: {command: unused, min_level: warning}")
    bench.poll(sda=hdd("A1", {5: 1}))
    assert hook.taken == []
    bench.reload("hook: {command: unused, min_level: ok}")
    bench.poll(sda=DEAD, sdb=DEAD)
    bench.poll(sda=hdd("A1", {5: 1}), sdb=hdd("B1"))
    variables = [HookChannel(("unused",), 1)._variables(alert) for alert in hook.taken]
    assert [(v["SMARTD_SUBJECT"].split(" on ")[0], v["SMARTWATCH_LEVEL"]) for v in variables] == [
        *[("SMART error (FailedReadSmartData) detected", "warning")] * 2,
        ("SMART improvement", "watch"),
        ("SMART all clear", "ok"),
    ]


def test_news_that_comes_while_a_message_is_failing_is_not_lost():
    outbox = Outbox()
    concerns = (Concern("heat", Level.WATCH), Concern("cable", Level.WATCH))
    outbox.add("drive", News(Occasion.TROUBLE, ("heat",)))
    outbox.take({"drive": Subject("drive", Level.WATCH, concerns)}, 0)
    outbox.add("drive", News(Occasion.TROUBLE, ("cable",)))
    outbox.failed(0, 60)
    ((_, news),) = outbox.take({"drive": Subject("drive", Level.WATCH, concerns[1:])}, 2)
    assert news.keys == ("heat", "cable")


def test_news_that_follows_an_undelivered_reminder_is_news(bench, hook):
    bench.reload("hook: {command: unused}")
    hook.error = None
    bench.poll(DAY, times=3, sda=DEAD)
    hook.error = DeliveryError("down")
    bench.poll(DAY)
    bench.poll(sda=lacking(hdd("A1", DYING), "smart_status"))
    hook.mend()
    assert [alert.news.reminders for alert in hook.taken] == [0, 1, 2, 0]


def test_a_failure_is_logged_once_with_its_cause(bench, hook, caplog):
    bench.poll(sda=DEAD)
    assert caplog.messages == ["hook: no mail server; will try again"]
    hook.wait(3600)
    assert len(caplog.messages) == 1


def test_a_channel_that_is_off_does_not_hold_up_the_next(bench, hook):
    hook.error = None
    bench.service.monitor.announcer.channels[0].address = ""
    bench.poll(sda=DEAD)
    assert (len(hook.taken), bench.said()) == (1, [])


def test_an_undelivered_alert_outlasts_a_history_that_cannot_be_read_at_the_start(
    bench, hook, monkeypatch
):
    def refuse(*_, **__):
        raise StoreError("disk I/O error")

    bench.poll(sda=None)
    bench.stop()
    with monkeypatch.context() as broken:
        broken.setattr(Store, "__init__", refuse)
        bench.restart()
        bench.poll()
    bench.poll(times=2)
    assert hook.mend() == ["missing (last level ok)"]
