"""Carry each change of a drive's state to the store, the metrics and the alerts."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Mapping

from smartwatchd.alerts.announcer import Announcer
from smartwatchd.alerts.channels.table import channels_of
from smartwatchd.alerts.heartbeat import Heartbeat
from smartwatchd.alerts.news import Reminders
from smartwatchd.alerts.outbox import Owed
from smartwatchd.alerts.subject import drive_subject, subject_name
from smartwatchd.config.settings import Config
from smartwatchd.config.unmatched import Candidate, unmatched_entries
from smartwatchd.daemon.host_alerts import DAEMON_PARTS, HostAlerts
from smartwatchd.daemon.setup import Setup
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.history.notes import BRIEFED, NoteKind
from smartwatchd.history.rings import DAILY_SAMPLES
from smartwatchd.history.store import Store
from smartwatchd.polling.host_watch import HostWatch
from smartwatchd.polling.rounds import Rounds
from smartwatchd.polling.targets import NO_DRIVES
from smartwatchd.tracking import events
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.evidence import DAYS_RELIVED, Stored
from smartwatchd.tracking.requests import Action, AdminRequest
from smartwatchd.tracking.roster import Roster
from smartwatchd.tracking.state import BLIND_KEYS, forgotten
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.web.views import SCAN, STORE, DaemonHealth, Views

log = logging.getLogger(__name__)

_OUTBOXES: NoteKind[dict[str, Owed]] = NoteKind("outbox", dict[str, Owed])
_GATHER_SECONDS = 2.0
_GOING_ON = "polling and alerts go on from memory"


def _reminders(config: Config) -> Reminders:
    return Reminders(config.reminder_interval, config.diminishing_reminders)


class Monitor:
    """The clock is given. `wake` is called when a channel has answered."""

    def __init__(
        self,
        setup: Setup,
        views: Views,
        clock: Callable[[], float],
        wake: Callable[[], None],
    ) -> None:
        self.views, self.store = views, BufferedStore(setup.config.state_dir)
        self.roster = Roster(setup.config, setup.criteria, clock, self._past_of)
        self._saved_owed: Mapping[str, Mapping[str, Owed]] = {}
        self.announcer = Announcer(channels_of(setup.config), wake)
        self.announcer.reminders = _reminders(setup.config)
        self.heartbeat = Heartbeat(wake)
        self._briefed: set[str] = set()
        self.host_alerts = HostAlerts(self.store, self.announcer)
        # After a start or reload, nothing is said of a drive until it has been looked for.
        self._looked_for: set[str] | None = set()
        self._outside_writes: int | None = None
        self._loaded = False
        self._gathering_since: float | None = None
        self._config_notes: tuple[str, ...] = ()
        self._config_noted_for: object = None
        self._load()

    def _load(self) -> None:
        """If the store cannot be read, this is tried again before anything is written."""
        states = None if self._loaded else self.store.read(Store.states)
        if states is None:
            return
        self._loaded = True
        for name, drive in states.items():
            self.roster.restore(drive or forgotten(name))
        self.host_alerts.restore()
        self._saved_owed = self.store.notes(_OUTBOXES)
        self._briefed |= self.store.notes(BRIEFED).keys()
        for name, outbox in self.announcer.outboxes.items():
            outbox.restore(self._saved_owed.get(name, {}))
        if lost := [name for name, drive in states.items() if drive is None]:
            what = "the stored state, with any ack or retirement, was damaged and is lost"
            self.store.mishap = "; ".join(
                filter(None, (self.store.mishap, f"{what}: {', '.join(lost)}"))
            )
        self.take_requests()
        self.roster.judge_all_afresh()

    def _past_of(self, drive: str) -> Iterable[Stored]:
        latest = DAILY_SAMPLES if self.roster.criteria.network else DAYS_RELIVED
        return self.store.read(lambda store: store.each_day(drive, latest)) or ()

    def reconfigure(self, setup: Setup) -> None:
        self.views.config, self.views.criteria = setup.config, setup.criteria
        self._looked_for, self._config_noted_for = set(), None
        self.announcer.use(channels_of(setup.config))
        self.announcer.reminders = _reminders(setup.config)
        self.roster.reconfigure(setup.config, setup.criteria)

    def take_requests(self) -> bool:
        """True if `smartwatchctl` has written since the last call."""
        writes = self.store.read(Store.outside_writes)
        if writes == self._outside_writes or not self._loaded:
            return False
        self._outside_writes = writes
        requests = self.store.read(Store.requests) or {}
        for number, request in requests.items():
            if number not in self.store.pending.requests_done:
                self._grant(request)
                self.store.pending.requests_done.add(number)
        return True

    def _grant(self, request: AdminRequest) -> None:
        name = request.subject
        if request.action == Action.ACK_ARRAY:
            self.host_alerts.acknowledge_array(name, request.ack)
        elif self.roster.get(name) is None:
            if imported := self.store.read(lambda store: store.state(name)):
                self.roster.add(imported)
        elif request.event:
            self.roster.grant(name, request.event)
        else:
            self.roster.take_up_import(name)

    def publish(self, rounds: Rounds, watch: HostWatch) -> None:
        """Announce and show what has changed since the last `save`."""
        self._load()
        roster, now = self.roster, self.roster.clock()
        heard = {drive.id for drive in map(roster.owner, rounds.heard) if drive}
        if rounds.concluded:
            self._looked_for = None
        elif self._looked_for is not None:
            self._looked_for |= heard
        touched = heard
        if rounds.concluded:
            touched = heard | {drive.id for drive in roster if not rounds.is_asking(drive)}
        for name in sorted(touched | roster.journal.changed):
            self._publish_drive(name, rounds, now, asked=name in touched)
        while rounds.documents:
            self.views.show_report(*rounds.documents.popitem())
        looked, watch.looked = watch.looked, False
        if looked:
            self.host_alerts.take_look(watch.arrays, watch.notes, now)
        if looked or rounds.concluded or self._may_change_arrays():
            self._report_host(rounds, now)
        if rounds.concluded:
            self.announcer.forget_unknown(keeping=DAEMON_PARTS)
            self._note_unmatched_entries()
            self._brief_new_targets(now)
            self.heartbeat.beat(roster.config.heartbeat_url)
        rounds.heard, rounds.concluded = set(), False
        self.announcer.deliver()

    def _brief_new_targets(self, now: float) -> None:
        targets = set(self.roster.config.notify_names)
        self.announcer.brief(targets - self._briefed, now)
        for name in targets ^ self._briefed:
            self.store.pending.note(BRIEFED, name, name in targets or None)
        self._briefed = targets

    def _note_unmatched_entries(self) -> None:
        drives = [
            Candidate(path.address, drive.model, drive.serial)
            for drive in self.roster
            if (path := drive.where.main)
        ]
        if set(drives) != self._config_noted_for:
            found = tuple(unmatched_entries(self.roster.config, drives))
            for note in (note for note in found if note not in self._config_notes):
                log.warning("%s", note)
            self._config_notes, self._config_noted_for = found, set(drives)

    def _publish_drive(self, name: str, rounds: Rounds, now: float, *, asked: bool) -> None:
        """Between polls, a clock that jumps makes a drive look stale. That is no news."""
        roster = self.roster
        if roster.get(name) is None:
            self.announcer.forget(subject_name(name))
            self.views.hide_drive(name)
            return
        drive = roster.apply(name, events.TimePassed())
        status, shown = DriveStatus(drive, now), self.views.drives.get(name)
        if not drive.is_shown:
            self.announcer.forget(subject_name(name))
            roster.apply(name, events.Announced(drive.told.without(BLIND_KEYS)))
        elif (self._looked_for is None or name in self._looked_for) and (asked or not status.stale):
            told = self.announcer.consider(drive_subject(status), drive.told, now)
            roster.apply(name, events.Announced(told))
        if name in roster.journal.changed or shown is None or shown.stale != status.stale:
            target = (
                rounds.targets.by_location.get(str(status.address)) if drive.where.paths else None
            )
            self.views.show_drive(status, target.seconds if target else None)

    def _may_change_arrays(self) -> bool:
        """Then they are looked at now, so that one cause can be one alert."""
        journal, shown = self.roster.journal, self.views.drives
        changed = () if journal.is_routine else journal.changed
        return any(name in shown and shown[name].at_risk for name in changed)

    def _report_host(self, rounds: Rounds, now: float) -> dict[str, ArrayStatus]:
        host = self.host_alerts
        arrays = host.arrays(self.views.drives.values(), now)
        if self._looked_for is None:
            host.report_arrays(arrays, now)
        if rounds.started is not None:
            # If all drives have gone, their own alert says so.
            vanished = rounds.targets.problem == NO_DRIVES and bool(self.views.drives)
            host.report(SCAN, rounds.targets.problem, now, quiet=vanished)
        host.report_mishap(now)
        return arrays

    def show_host(self, rounds: Rounds, watch: HostWatch) -> None:
        host, now = self.host_alerts, self.roster.clock()
        arrays = self._report_host(rounds, now)
        self.announcer.deliver()
        health = DaemonHealth(
            dict(host.problems),
            {name: outbox.failing for name, outbox in self.announcer.outboxes.items()},
            rounds.started,
            host.mishap,
            len(rounds.targets.by_location),
            dict(watch.notes),
            self.roster.latency_ms,
            host.array_states,
            self._config_notes,
            self.heartbeat.works,
            self.heartbeat.problem,
        )
        self.views.show_host(health, arrays.values())

    def save(self, *, may_gather: bool = False) -> None:
        """Commit what has changed, and say so if that fails.

        With `may_gather`, readings that change no evidence may wait briefly to share a commit.
        """
        store, now = self.store, self.roster.clock()
        if self._collect() and may_gather and self._may_gather_on():
            return
        store.put_back_if_removed()
        self._flush()
        if store.mishap:
            self.host_alerts.note_mishap(store.mishap, now)
            self.host_alerts.report_mishap(now)
            self.host_alerts.save_all()
            self.roster.journal.changed.update(drive.id for drive in self.roster)
            store.mishaps += 1
            store.mishap, self._saved_owed, self._outside_writes = None, {}, None
            self._collect()
            self._flush()
        unsaved = store.problem and f"history is not being stored ({store.problem}); {_GOING_ON}"
        self.host_alerts.report(STORE, unsaved, now)

    def _may_gather_on(self) -> bool:
        if self.store.pending:
            self._gathering_since = self._gathering_since or time.monotonic()
        return time.monotonic() - (self._gathering_since or math.inf) < _GATHER_SECONDS

    def _flush(self) -> None:
        self._gathering_since = None
        self.store.flush(hold=not self._loaded)

    def _collect(self) -> bool:
        """Into the store's pending changes. True if they are all routine."""
        pending, journal = self.store.pending, self.roster.take_journal()
        pending.renamed |= journal.renamed
        pending.states |= {name: self.roster.get(name) for name in journal.changed}
        pending.samples += journal.samples
        pending.timeline += journal.timeline + self.announcer.timeline
        self.announcer.timeline.clear()
        owed = {name: outbox.owed for name, outbox in self.announcer.outboxes.items()}
        for name in owed.keys() | self._saved_owed.keys():
            if owed.get(name, {}) != self._saved_owed.get(name, {}):
                pending.note(_OUTBOXES, name, owed.get(name))
        self._saved_owed = owed
        others = pending.notes or pending.timeline or pending.requests_done or pending.renamed
        return journal.is_routine and not (others or self.store.mishap)

    def close(self, patience: float) -> None:
        """Alerts that do not get through in time are sent by the next run."""
        self.announcer.drain(patience)
        self.heartbeat.wait(patience)
        self.announcer.stop()
        self._load()
        self._collect()
        self._flush()
        self.store.close()
