"""Decide what is news, and keep each channel's outbox moving."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Sequence

from smartwatchd.alerts.alert import Item, compose
from smartwatchd.alerts.channels.base import Channel
from smartwatchd.alerts.courier import Courier
from smartwatchd.alerts.news import News, Occasion, Reminders, next_announcement
from smartwatchd.alerts.outbox import Outbox
from smartwatchd.alerts.record import timeline_entries
from smartwatchd.alerts.subject import Subject
from smartwatchd.tracking.concerns import Told
from smartwatchd.tracking.timeline import Entry

log = logging.getLogger("smartwatchd.alerts")


class Announcer:
    def __init__(self, channels: Sequence[Channel], wake: Callable[[], None]) -> None:
        self.channels: Sequence[Channel] = ()
        self.reminders = Reminders()
        self.outboxes: dict[str, Outbox] = {}
        self.timeline: list[Entry] = []  # whoever stores these empties it
        self._couriers: dict[str, Courier] = {}
        self._subjects: dict[str, Subject] = {}
        self._heard: dict[str, set[str]] = {}  # by channel: subjects, until it has been briefed
        self._wake, self._receipt = wake, threading.Event()
        self._delivered_at, self._has_news = 0.0, False
        self.use(channels)

    def use(self, channels: Sequence[Channel]) -> None:
        """A channel keeps what it is owed for as long as it keeps its name."""
        self.channels, names = channels, [channel.name for channel in channels]
        for name in self.outboxes.keys() - set(names):
            del self.outboxes[name]
            self._heard.pop(name, None)
            self._couriers.pop(name).stop()
        for name in names:
            if name not in self.outboxes:
                self.outboxes[name], self._heard[name] = Outbox(), set()
                self._couriers[name] = Courier(name, self._receipt_is_ready)
            self.outboxes[name].retry_now()  # its settings may have been mended

    def brief(self, newcomers: Collection[str], now: float) -> None:
        """Tell new channels of the trouble that was announced before they were set up."""
        for channel in (channel for channel in self.channels if channel.name in newcomers):
            heard = self._heard.get(channel.name, set())
            for subject in (s for s in self._subjects.values() if s.name not in heard):
                keys = tuple(concern.key for concern in subject.concerns if not concern.quiet)
                if keys and subject.reminds and channel.wants(subject.level):
                    self.outboxes[channel.name].add(subject.name, News(Occasion.TROUBLE, keys, now))
        self._heard.clear()

    def _receipt_is_ready(self) -> None:
        self._receipt.set()
        self._wake()

    def consider(self, subject: Subject, told: Told, now: float) -> Told:
        """Returns what has now been told of the subject."""
        self._subjects[subject.name] = subject
        news, told = next_announcement(
            subject, told, now, self.reminders.wait_after(told.reminders)
        )
        if news:
            self._has_news = True
            log.info("%s", compose([Item(subject, news)], None).message)
            self.timeline += timeline_entries(Item(subject, news), now)
        for channel in self.channels:
            outbox = self.outboxes[channel.name]
            outbox.drop_outdated(subject)
            if news is None or not channel.wants(Item(subject, news).level):
                continue
            self._heard.get(channel.name, set()).add(subject.name)
            # Trouble that is still owed will be worded with the recovery in it.
            if news.occasion != Occasion.RECOVERY or not outbox.awaits_trouble(subject.name):
                outbox.add(subject.name, news)
        return told

    def forget(self, name: str) -> None:
        """End a subject in silence."""
        self._subjects.pop(name, None)
        for outbox in self.outboxes.values():
            outbox.drop(name)

    def forget_unknown(self, keeping: Collection[str]) -> None:
        """Once all subjects have been considered, any other that is owed is no more."""
        for outbox in self.outboxes.values():
            for name in outbox.owed.keys() - self._subjects.keys() - set(keeping):
                outbox.drop(name)

    def deliver(self) -> None:
        """Take the receipts, and start each channel's next message."""
        self._delivered_at, self._has_news = time.monotonic(), False
        for channel in self.channels:
            outbox, courier = self.outboxes[channel.name], self._couriers[channel.name]
            if not courier.receipts.empty():
                self._settle(channel, courier.receipts.get())
            if items := outbox.take(self._subjects, time.monotonic()):
                next_reminder = self.reminders.wait_after(items[0].news.reminders)
                courier.send(channel, compose(items, next_reminder))

    def seconds_until_due(self) -> float:
        """Until `deliver` has something to do that it had not when it was last called."""
        if self._has_news:
            return 0.0
        due = min(outbox.next_retry(self._delivered_at) for outbox in self.outboxes.values())
        return max(due - time.monotonic(), 0.0)

    def _settle(self, channel: Channel, problem: str | None) -> None:
        outbox = self.outboxes[channel.name]
        if problem is None:
            outbox.delivered()
        elif outbox.failed(time.monotonic(), channel.longest_pause) == 1:
            log.warning("%s: %s; will try again", channel.name, problem)

    def drain(self, seconds: float) -> None:
        """Wait until nothing is under way or due."""
        deadline = time.monotonic() + seconds
        while True:
            self._receipt.clear()
            self.deliver()
            sending = any(outbox.is_sending for outbox in self.outboxes.values())
            if not (sending and self._receipt.wait(deadline - time.monotonic())):
                return

    def stop(self) -> None:
        for courier in self._couriers.values():
            courier.stop()
