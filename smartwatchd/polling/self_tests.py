"""Start each drive's scheduled self-tests."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from smartwatchd.config.schedule import due_test, more_thorough, staggers_drives
from smartwatchd.drives.smartctl import DriveSource, Request
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.history.notes import TESTS_STARTED, NoteKind
from smartwatchd.polling.plan import is_main
from smartwatchd.polling.port import Port
from smartwatchd.polling.scheduler import Scheduler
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
        self, store: BufferedStore, roster: Roster, ports: Mapping[str, Port], scheduler: Scheduler
    ) -> None:
        self._store, self._roster, self._ports, self._scheduler = store, roster, ports, scheduler
        self._progress = store.notes(_PROGRESS)
        self._by_hand = store.notes(TESTS_STARTED)
        self._last_start: float | None = None

    def notice_those_started_by_hand(self) -> None:
        """A disk that `smartwatchctl selftest` has set to work is not idle."""
        started = self._store.notes(TESTS_STARTED)
        for port in self._ports.values():
            drive = self._drive_at(port)
            if drive and started.get(drive.id) != self._by_hand.get(drive.id):
                port.activity = None
        self._by_hand = started

    def _drive_at(self, port: Port) -> DriveState | None:
        drive = self._roster.owner(port.location)
        return drive if drive and is_main(port, drive) and not drive.preferences.excluded else None

    def _patterns(self, port: Port, drive: DriveState) -> tuple[str, ...]:
        schedule = self._roster.config.for_drive(port.address, drive.model, drive.serial).self_tests
        return schedule.patterns if schedule else ()

    def is_tested(self, port: Port) -> bool:
        drive = self._drive_at(port)
        return drive is not None and (
            drive.id in self._by_hand or bool(self._patterns(port, drive))
        )

    def owed(self, port: Port) -> str | None:
        if (drive := self._drive_at(port)) is None:
            return None
        patterns, last, now = (
            self._patterns(port, drive),
            self._progress.get(drive.id),
            self._roster.clock(),
        )
        if not patterns or last is None:
            self._keep(drive.id, _Progress(now) if patterns else None)
            return None
        owed = last.owed
        for pattern in patterns:
            index = sorted(self._ports).index(port.location) if staggers_drives(pattern) else 0
            owed = more_thorough(owed, due_test(pattern, last.checked, now, index))
        if owed != last.owed or abs(now - last.checked) >= 3600:
            self._keep(drive.id, _Progress(now, owed))
        return owed

    def start_if_due(self, port: Port, source: DriveSource) -> None:
        drive, test, now = self._drive_at(port), self.owed(port), self._roster.clock()
        if not (drive and test and port.reading) or port.reading.self_test_running:
            return
        stagger = self._roster.config.self_tests.stagger or 0
        if self._last_start is not None and abs(now - self._last_start) < stagger:
            return
        self._last_start, port.busy, port.activity = now, True, None
        self._keep(drive.id, _Progress(now))
        start = partial(
            source.start_self_test, Request(port.address, port.type, port.protocol), test
        )
        self._scheduler.call(start, partial(_started, port, f"{test} self-test of {drive.id}"))

    def _keep(self, drive: str, progress: _Progress | None) -> None:
        if progress != self._progress.pop(drive, None):
            self._store.pending.note(_PROGRESS, drive, progress)
        if progress:
            self._progress[drive] = progress


def _started(port: Port, what: str, refusal: str | None) -> None:
    port.busy = False
    if refusal:
        log.warning("could not start the %s: %s", what, refusal)
    else:
        log.info("started the %s", what)
