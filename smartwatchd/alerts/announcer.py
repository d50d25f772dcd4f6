"""Hand alerts to the channels, and remember across restarts what has been said."""

import logging
import queue
from collections.abc import Callable, Sequence
from dataclasses import replace

from smartwatchd.alerts.channels.hook import HookChannel
from smartwatchd.alerts.channels.syslog import SyslogChannel
from smartwatchd.alerts.courier import Channel, Courier
from smartwatchd.alerts.news import FINE, Alert, Announced, Situation, next_announcement
from smartwatchd.config.settings import Config
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.tracking import notes

log = logging.getLogger("smartwatchd.alerts")


def channels_of(config: Config) -> list[Channel]:
    hook = config.hook
    return [
        SyslogChannel(config.syslog.address, config.syslog.facility),
        HookChannel(hook.command, hook.timeout, hook.addresses, hook.min_level),
    ]


class Announcer:
    def __init__(
        self, keeper: BufferedStore, channels: Sequence[Channel], clock: Callable[[], float]
    ) -> None:
        self.reminder_interval: float | None = None
        self._keeper, self._clock = keeper, clock
        self._said = keeper.notes(notes.ANNOUNCED, Announced)
        self._owed = {subject for subject, said in self._said.items() if said.undelivered}
        self._receipts: queue.SimpleQueue[tuple[str, Alert]] = queue.SimpleQueue()
        self.couriers = [Courier(c, lambda *sent: self._receipts.put(sent)) for c in channels]

    def use(self, channels: Sequence[Channel]) -> None:
        for courier, channel in zip(self.couriers, channels, strict=False):
            courier.channel = channel

    def consider(self, situation: Situation) -> None:
        subject, last = situation.subject, self._said.get(situation.subject)
        news = next_announcement(situation, last, self._clock(), self.reminder_interval)
        if news:
            alert = Alert(situation, news, self.reminder_interval)
            log.info("%s", alert.message)
            self._post(alert, [c for c in self.couriers if c.channel.wants(alert)])
        elif last and subject in self._owed:  # the last run stopped before it got through
            couriers = [c for c in self.couriers if c.channel.name in last.undelivered]
            self._post(Alert(situation, last, self.reminder_interval), couriers)
        self._owed.discard(subject)

    def _post(self, alert: Alert, couriers: list[Courier]) -> None:
        names = tuple(courier.channel.name for courier in couriers)
        self._keep(alert.situation.subject, replace(alert.announced, undelivered=names))
        for courier in couriers:
            courier.post(alert)

    def forget(self, subject: str, heir: str | None = None) -> None:
        """End a subject in silence. Its `heir` takes over what was said, so that it can recover."""
        if said := self._said.get(subject):
            self._keep(subject, None)
            if heir and heir not in self._said:
                self._keep(heir, said)

    def subjects(self, prefix: str) -> list[str]:
        return [subject for subject in self._said if subject.startswith(prefix)]

    def save_all(self) -> None:
        for subject, said in list(self._said.items()):
            self._keep(subject, said)

    def collect_receipts(self) -> None:
        while not self._receipts.empty():
            channel, alert = self._receipts.get()
            said = self._said.get(alert.situation.subject)
            if said and (said.condition, said.last) == (
                alert.announced.condition,
                alert.announced.last,
            ):
                left = tuple(name for name in said.undelivered if name != channel)
                self._keep(alert.situation.subject, replace(said, undelivered=left))

    def _keep(self, subject: str, said: Announced | None) -> None:
        if said is None or (said.condition == FINE and not said.undelivered):
            self._said.pop(subject, None)
        else:
            self._said[subject] = said
        self._keeper.pending.notes[notes.ANNOUNCED, subject] = self._said.get(subject)
