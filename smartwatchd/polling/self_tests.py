"""Start each drive's scheduled self-tests."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from smartwatchd.config.schedule import due_test, more_thorough, staggers_drives, tests_of
from smartwatchd.drives.smartctl import DriveSource, Request
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.history.notes import TESTS_STARTED, NoteKind
from smartwatchd.polling.plan import is_main
from smartwatchd.polling.scheduler import Scheduler
from smartwatchd.polling.target import PollTarget
from smartwatchd.tracking.roster import Roster
from smartwatchd.tracking.state import DriveState

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Progress:
    checked: float
    owed: str | None = None


_PROGRESS = NoteKind("self_test", _Progress)


class SelfTests:
    """What fell due while the daemon was down, or the drive asleep or busy, is made up later."""

    def __init__(
        self,
        store: BufferedStore,
        roster: Roster,
        targets: Mapping[str, PollTarget],
        scheduler: Scheduler,
    ) -> None:
        self._store, self._roster, self._targets, self._scheduler = (
            store,
            roster,
            targets,
            scheduler,
        )
        self._progress = store.notes(_PROGRESS)
        self._by_hand = store.notes(TESTS_STARTED)
        self._last_start: float | None = None

    def notice_those_started_by_hand(self) -> None:
        """A disk that `smartwatchctl selftest` has set to work is not idle."""
        started = self._store.notes(TESTS_STARTED)
        for target in self._targets.values():
            drive = self._drive_at(target)
            if drive and started.get(drive.id) != self._by_hand.get(drive.id):
                target.activity = None
        self._by_hand = started

    def _drive_at(self, target: PollTarget) -> DriveState | None:
        drive = self._roster.owner(target.location)
        return (
            drive if drive and is_main(target, drive) and not drive.preferences.excluded else None
        )

    def _patterns(self, target: PollTarget, drive: DriveState) -> tuple[str, ...]:
        schedule = self._roster.config.for_drive(
            target.address, drive.model, drive.serial
        ).self_tests
        return schedule.patterns if schedule else ()

    def is_tested(self, target: PollTarget) -> bool:
        drive = self._drive_at(target)
        return drive is not None and (
            drive.id in self._by_hand or bool(self._patterns(target, drive))
        )

    def owed(self, target: PollTarget) -> str | None:
        if (drive := self._drive_at(target)) is None:
            return None
        patterns, last, now = (
            self._patterns(target, drive),
            self._progress.get(drive.id),
            self._roster.clock(),
        )
        if not patterns or last is None:
            self._keep(drive.id, _Progress(now) if patterns else None)
            return None
        protocol = drive.reading.protocol if drive.reading else ""
        owed = last.owed if last.owed in tests_of(protocol).values() else None
        for pattern in patterns:
            index = sorted(self._targets).index(target.location) if staggers_drives(pattern) else 0
            owed = more_thorough(owed, due_test(pattern, last.checked, now, index, protocol))
        if owed != last.owed or abs(now - last.checked) >= 3600:
            self._keep(drive.id, _Progress(now, owed))
        return owed

    def start_if_due(self, target: PollTarget, source: DriveSource) -> None:
        drive, test, now = self._drive_at(target), self.owed(target), self._roster.clock()
        if not (drive and test and target.reading) or target.reading.self_test_running:
            return
        stagger = self._roster.config.self_tests.stagger or 0
        if self._last_start is not None and abs(now - self._last_start) < stagger:
            return
        self._last_start, target.busy, target.activity = now, True, None
        self._keep(drive.id, _Progress(now))
        start = partial(
            source.start_self_test, Request(target.address, target.type, target.protocol), test
        )
        started = partial(_started, target, f"{test} self-test of {drive.id}")
        self._scheduler.call(start, started, target.address.lane)

    def _keep(self, drive: str, progress: _Progress | None) -> None:
        if progress != self._progress.pop(drive, None):
            self._store.pending.note(_PROGRESS, drive, progress)
        if progress:
            self._progress[drive] = progress


def _started(target: PollTarget, what: str, refusal: str | None) -> None:
    target.busy = False
    if refusal:
        log.warning("could not start the %s: %s", what, refusal)
    else:
        log.info("started the %s", what)
