"""The announcer with a channel of the test's own, and the alerts that the channel gets."""

import threading

import pytest

from smartwatchd.alerts.alert import Item, compose
from smartwatchd.alerts.announcer import Announcer
from smartwatchd.alerts.channels.base import DeliveryError
from smartwatchd.alerts.news import News, Occasion
from smartwatchd.alerts.outbox import Outbox, Owed
from smartwatchd.alerts.subject import Subject, array_subject, daemon_subject, drive_subject
from smartwatchd.detect.levels import Level
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.concerns import Concern, Told
from tests.support.bench import DAY
from tests.support.desk import A, Desk
from tests.support.reports import DEAD, DYING, attribute, hdd

HEAT, CABLE = Concern("heat", Level.WATCH), Concern("cable", Level.WATCH)
SHELF = {f"sd{letter}": hdd(f"S{letter}") for letter in "cde"}


class Channel:
    name, longest_pause = "test channel", 3600

    def __init__(self):
        self.taken, self.open = [], threading.Event()
        self.open.set()

    def wants(self, level):
        return True

    def send(self, alert):
        if not self.open.wait(60):
            raise DeliveryError("never opened")
        self.taken.append((str(alert.news.occasion), *alert.news.keys))


@pytest.fixture
def channel():
    return Channel()


@pytest.fixture
def woken():
    return threading.Event()


@pytest.fixture
def announcer(channel, woken):
    made = Announcer([channel], woken.set)
    yield made
    channel.open.set()
    made.stop()


def consider(announcer, *steps, name="d"):
    """Each step is the concerns of one second."""
    told = Told()
    for now, concerns in enumerate(steps):
        level = max((concern.level for concern in concerns), default=Level.OK)
        told = announcer.consider(Subject(name, level, concerns, text=name), told, now)


def test_new_trouble_is_owed_even_if_the_trouble_before_it_ends_undelivered(announcer, channel):
    consider(announcer, (HEAT,), (HEAT, CABLE), (CABLE,))
    announcer.drain(10)
    assert channel.taken == [("trouble", "heat", "cable")]


def test_trouble_that_is_no_longer_true_does_not_hold_back_its_recovery(announcer, channel):
    consider(announcer, (HEAT,), ())
    announcer.drain(10)
    assert channel.taken == [("recovery", "heat")]


def test_a_subject_that_is_forgotten_is_owed_nothing(announcer, channel):
    consider(announcer, (HEAT,))
    announcer.forget("d")
    assert announcer.outboxes[channel.name].owed == {}


def test_what_the_last_run_owed_is_dropped_once_its_subject_is_known_to_be_gone(announcer, channel):
    outbox = announcer.outboxes[channel.name]
    consider(announcer, (), name="forgotten")
    announcer.forget("forgotten")
    names = ("gone", "forgotten", "kept")
    outbox.restore(dict.fromkeys(names, Owed(News(Occasion.TROUBLE, ("heat",)))))
    announcer.forget_unknown(keeping=["kept"])
    assert list(outbox.owed) == ["kept"]


def test_a_receipt_wakes_the_daemon_and_the_news_is_in_its_log(announcer, woken, caplog):
    with caplog.at_level("INFO", "smartwatchd.alerts"):
        consider(announcer, (HEAT,))
    announcer.deliver()
    assert woken.wait(10)
    assert caplog.messages == ["d"]


def test_a_channel_that_hangs_holds_up_neither_the_drain_nor_the_exit(announcer, channel):
    channel.open.clear()
    consider(announcer, (HEAT,))
    announcer.drain(0)
    assert list(announcer.outboxes[channel.name].owed) == ["d"]
    couriers = [thread for thread in threading.enumerate() if thread.name == channel.name]
    assert {thread.daemon for thread in couriers} == {True}


def test_stopping_ends_the_couriers(announcer, channel):
    couriers = [thread for thread in threading.enumerate() if thread.name == channel.name]
    announcer.stop()
    for thread in couriers:
        thread.join(10)
    assert {thread.is_alive() for thread in couriers} == {False}


def item(subject, occasion=Occasion.TROUBLE):
    return Item(subject, News(occasion, tuple(sorted(subject.keys))))


def drive_items(desk):
    return [item(drive_subject(desk.status(drive.id))) for drive in desk.roster]


def messages(items):
    """The subjects of each message."""
    outbox, subjects, sent = Outbox(), {i.subject.name: i.subject for i in items}, []
    for subject, news in items:
        outbox.add(subject.name, news)
    while taken := outbox.take(subjects, 0):
        sent.append([subject.name for subject, _ in taken])
        outbox.delivered()
    return sent


@pytest.fixture
def lost():
    desk = Desk()
    desk.round(**SHELF)
    desk.round()
    return drive_items(desk)


def test_other_news_keeps_its_turn_before_drives_that_were_lost_together(lost):
    first = item(daemon_subject("history", "the disk is full", ""))
    assert [len(names) for names in messages([first, *lost])] == [1, 3]


def test_reminders_of_sick_drives_that_are_due_together_are_a_message_each():
    desk = Desk()
    desk.round(**{name: hdd(name, DYING) for name in SHELF})
    reminders = [item(subject, Occasion.REMINDER) for subject, _ in drive_items(desk)]
    assert [len(names) for names in messages(reminders)] == [1, 1, 1]


def test_an_alert_on_one_drive_carries_its_json_and_one_on_several_their_ids(lost):
    one, many = compose(lost[:1], DAY), compose(lost, DAY)
    assert one.to_json() == lost[0].subject.drive.to_json()
    assert many.to_json()["drives"] == [subject.drive.id for subject, _ in lost]


def test_an_alert_on_the_daemon_has_no_drives_and_no_command():
    alert = compose([item(daemon_subject("history", "the disk is full", ""))], DAY)
    assert alert.to_json() == {"level": "warning", "reasons": ["warning: the disk is full"]}
    assert alert.action == ""


@pytest.mark.parametrize(("retired", "interval"), [(False, DAY), (True, None)])
def test_an_alert_promises_a_reminder_only_if_one_will_come(retired, interval):
    desk = Desk()
    desk.round(sda=hdd("A1", DYING))
    if retired:
        desk.retire(A)
    assert compose(drive_items(desk), DAY).reminder_interval == interval


def test_a_drive_that_is_only_missing_is_reminded_of(lost):
    assert lost[0].subject.reminds


def test_a_live_finding_is_reminded_of_beside_a_milder_one():
    desk = Desk()
    desk.round(sda=hdd("A1", DYING, rows=[attribute(184, 0, failed="past")]))
    assert drive_subject(desk.status(A)).reminds


def test_drives_that_flap_together_are_called_unsteady_with_no_empty_cause():
    desk = Desk()
    for reports in [SHELF, {}] * 3 + [SHELF]:
        desk.round(**reports)
    text = compose(drive_items(desk), None).text
    assert "(3 unsteady), so suspect their controller, cable or power: TESTDISK" in text


def test_a_drive_with_nothing_to_judge_by_has_no_last_level():
    desk = Desk()
    desk.round(sda=hdd("A1", dict.fromkeys((5, 187, 188, 197, 198, 199)), smart_status={}))
    assert desk.status(A).blindness == "unknown"
    desk.round(sda=DEAD)
    assert compose(drive_items(desk), None).text.startswith("unreadable: ")


def test_an_array_with_no_member_at_risk_is_ok():
    assert array_subject(ArrayStatus("tank", ())).level == Level.OK
