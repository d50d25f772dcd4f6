"""From smartctl's answer to history, verdict and alert. No threads here, and the clock is given."""

from collections.abc import Callable

from smartwatchd.alerts.news import daemon_situation
from smartwatchd.config.settings import Config, DriveConfig
from smartwatchd.detect.model import LOOKBACK_ROWS
from smartwatchd.detect.verdict import Day, Verdict
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import NoReading, Reading, State
from smartwatchd.drives.report import Report
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.history.record import DAY, Record, Retirement
from smartwatchd.history.store import DAILY_SAMPLES, Store
from smartwatchd.tracking import notes
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.inventory import Inventory, Port
from smartwatchd.tracking.tracked import Judge, Tracked
from smartwatchd.web.views import STORE, Views

_RETIRED_SHOWN = 30 * DAY
_GOING_ON = "polling and alerts go on from memory"


class Monitor:
    def __init__(
        self,
        config: Config,
        judge: Judge,
        keeper: BufferedStore,
        board: Views,
        clock: Callable[[], float],
    ) -> None:
        self.config, self.judge, self.keeper, self.board = config, judge, keeper, board
        self.clock, self.boot_id = clock, ""
        self.inventory = Inventory([], clock)
        self._acks: dict[str, Ack] = {}
        self._retired: dict[str, Retirement] = {}
        self._heard: set[str] = set()
        self.refresh()

    def settings(self, record: Record) -> DriveConfig:
        return self.config.for_drive(record.address, record.model, record.serial)

    def refresh(self) -> None:
        """Take up what is stored: at the start, on a reload, and after `smartwatchctl` wrote."""
        self.keeper.flush()
        keeper, drives = self.keeper, self.inventory.drives
        verdicts = keeper.notes(notes.VERDICT, Verdict)
        for record in keeper.read(Store.records) or []:
            drives.setdefault(record.id, Tracked(record, verdicts.get(record.id, Verdict())))
        if not keeper.pending:  # otherwise memory knows better than the disk
            self._acks = keeper.notes(notes.ACK, Ack)
            self._retired = keeper.notes(notes.RETIRED, Retirement)
        for drive in drives.values():
            ignore = self.settings(drive.record).ignore
            if not (self.keeper.pending.samples and drive.days):
                self._recall(drive, ignore)
            if drive.record.id in self._heard:
                drive.verdict = drive.judged(self.judge, ignore)
            self.publish(drive)

    def _recall(self, drive: Tracked, ignore: tuple[int, ...]) -> None:
        rows, record = DAILY_SAMPLES if self.judge.network else LOOKBACK_ROWS, drive.record

        def days(store: Store) -> list[Day]:
            past = store.each_day(record.id, rows)
            return [(s.day, record.reading.counters_in(s.sample)) for s in past if record.reading]

        if record.reading and (found := self.keeper.read(days)):
            drive.recall(found, self.judge, ignore)

    def take(self, port: Port, report: Report) -> bool:
        """Deal with one answer. False if it must wait for another address to answer first."""
        outcome = report.outcome
        if isinstance(outcome, NoReading):
            drive: Tracked | None = self.inventory.attribute(port, outcome)
        else:
            drive = self.inventory.identify(port, outcome)
        if drive is None:
            if port.drive and port.drive.record.reading:  # whoever is here, it is not that drive
                port.drive, port.reading, port.state = None, None, None
            return False
        if isinstance(outcome, Reading) and drive.record.reading is None:
            self._meet(port, drive, outcome)
        self._link(port, drive)
        if isinstance(outcome, NoReading):
            self._no_reading(port, drive, outcome, report)
        else:
            self._reading(port, drive, outcome, report)
        self.publish(drive, heard=True)
        return True

    def _meet(self, port: Port, drive: Tracked, reading: Reading) -> None:
        """The first reading of a drive, which may have an imported past."""
        record, pending, earlier = drive.record, self.keeper.pending, drive.record.id
        record.reading, record.first_seen = reading, self.clock()
        record.first_counters = reading.counters
        self._recall(
            drive, self.config.for_drive(port.address, reading.model, reading.serial).ignore
        )
        self.inventory.adopt(drive, port, reading)
        if record.id != earlier:
            pending.renamed[earlier], pending.records[earlier] = record.id, None

    def _link(self, port: Port, drive: Tracked) -> None:
        earlier, port.drive = port.drive, drive
        if earlier is not None and earlier is not drive:
            port.reading = None
            if earlier.record.reading is None and earlier.record.id != drive.record.id:
                self._drop(earlier, heir=drive.record.id)
            else:
                self._use_spare(earlier)

    def _drop(self, stand_in: Tracked, heir: str | None = None) -> None:
        name = stand_in.record.id
        self.inventory.drives.pop(name, None)
        self.keeper.pending.records[name] = self.keeper.pending.notes[notes.VERDICT, name] = None
        self.board.hide(name, heir)

    def _becomes_main(self, port: Port, drive: Tracked) -> bool:
        """One path is polled; another takes over only when that one stops working."""
        others = [] if port.is_main else self.inventory.ports_of(drive)
        if any(other.is_main and other.works for other in others):
            return False
        record = drive.record
        record.address, record.device_type, record.boot_id = port.address, port.type, self.boot_id
        return True

    def _use_spare(self, drive: Tracked) -> bool:
        """True if some path to the drive still works."""
        working = [port for port in self.inventory.ports_of(drive) if port.works]
        if working and not any(port.is_main for port in working):
            self._becomes_main(working[0], drive)
        return bool(working)

    def _reading(self, port: Port, drive: Tracked, reading: Reading, report: Report) -> None:
        record, now = drive.record, self.clock()
        port.state, port.reading, port.protocol = State.READ, reading, reading.protocol
        port.learned_type = port.learned_type or report.device_type
        if not self._becomes_main(port, drive):
            return
        if record.state == State.MISSING and record.id in self._retired:
            del self._retired[record.id]
            self.keeper.pending.notes[notes.RETIRED, record.id] = None
        record.model, record.serial = reading.model, reading.serial
        settings = self.settings(record)
        self._set_state(record, State.READ, "", now)
        stored = drive.observe(reading, now, self.judge, settings.ignore)
        if not settings.exclude:
            self.keeper.pending.samples.append(stored)
        self._review_ack(record.id, reading, settings.ignore)
        self.board.show_report(port.address, None if settings.exclude else report.document)

    def _review_ack(self, drive: str, reading: Reading, ignore: tuple[int, ...]) -> None:
        if ack := self._acks.pop(drive, None):
            counters = {
                k: n for k, n in reading.counters.items() if COUNTER_IDS.get(k) not in ignore
            }
            if (kept := ack.after(counters, self.clock())) != ack:
                self.keeper.pending.notes[notes.ACK, drive] = kept
            if kept:
                self._acks[drive] = kept

    def _no_reading(self, port: Port, drive: Tracked, failure: NoReading, report: Report) -> None:
        record, state, cause = drive.record, failure.state, failure.cause
        if state == State.NO_SMART and record.reading:
            state, cause = State.UNREADABLE, "it gave SMART data before, and now gives none"
        port.state = state
        if port.works:
            port.learned_type = port.learned_type or report.device_type
        else:
            port.learned_type = ""  # another kind of drive may have taken the name
            self.board.show_report(port.address, report.document if report.device_name else None)
            if self._use_spare(drive):
                return
        if self._becomes_main(port, drive):
            record.model, record.serial = (
                record.model or failure.model,
                record.serial or failure.serial,
            )
            self._set_state(record, state, cause, self.clock())

    def _set_state(self, record: Record, state: State, cause: str, now: float) -> None:
        config, known_until = self.config, now
        if state == State.ASLEEP and config.sleep.longest_silence:
            known_until = min(
                now, (record.last_read or record.first_seen) + config.sleep.longest_silence
            )
        record.state, record.cause = state, cause
        record.fresh_until = known_until + 3 * config.poll_interval + config.smartctl.timeout

    def mark_absent(self) -> None:
        """Drives at no address are missing, unless they may be asleep under a new name."""
        absent = [d for d in self.inventory.absent() if not d.record.excluded]
        for stand_in in (drive for drive in absent if drive.record.reading is None):
            self._drop(stand_in)
        known = [drive for drive in absent if drive.record.reading]
        newly = [drive for drive in known if drive.record.state != State.MISSING]
        may_sleep = len(newly) <= self.inventory.unknown_sleepers()
        for drive in known:
            record = drive.record
            if may_sleep and record.state != State.MISSING:
                self._set_state(
                    record, State.ASLEEP, "probably one of the sleeping disks", self.clock()
                )
            else:
                record.state = State.MISSING
                record.cause = "no longer found; if you removed it, run `smartwatchctl retire`"
            self.publish(drive, heard=True)

    def publish(self, drive: Tracked, *, heard: bool = False) -> None:
        """Save and show the drive. Nothing is announced of it until this run has looked for it."""
        record, now = drive.record, self.clock()
        if record.address is None:
            return
        if heard:
            self._heard.add(record.id)
        port, settings = self.inventory.ports.get(record.address), self.settings(record)
        if port and port.drive is drive:
            record.bay = port.place.bay
            record.arrays = tuple(dict.fromkeys(filter(None, (*port.place.arrays, settings.array))))
        record.name, record.excluded = settings.name, settings.exclude
        self.keeper.pending.records[record.id] = record
        self.keeper.pending.notes[notes.VERDICT, record.id] = drive.verdict
        retirement = self._retired.get(record.id)
        if notes.is_shown(record, retirement):
            status = notes.status_of(record, drive.verdict, self._acks.get(record.id), now)
            self.board.show(
                status, port.seconds if port else None, announce=record.id in self._heard
            )
        else:
            self.board.hide(record.id)
            if retirement and now - retirement.time < _RETIRED_SHOWN:
                self.board.show_retired(record.id, retirement.failed)

    def save(self) -> None:
        """Commit what has changed, and say so if that fails."""
        keeper, announcer = self.keeper, self.board.announcer
        announcer.collect_receipts()
        keeper.flush()
        if keeper.set_aside:
            self._start_afresh(f"the history was damaged and is kept as {keeper.set_aside}")
        unsaved = keeper.problem and f"history is not being stored ({keeper.problem}); {_GOING_ON}"
        self.board.report(STORE, unsaved)

    def _start_afresh(self, problem: str) -> None:
        """Fill the new database with what memory still has."""
        pending, announcer = self.keeper.pending, self.board.announcer
        self.keeper.set_aside = None
        announcer.consider(daemon_situation("corruption", f"{problem}; a new one starts", ""))
        announcer.forget("corruption")
        announcer.save_all()
        pending.notes |= {(notes.ACK, drive): ack for drive, ack in self._acks.items()}
        pending.notes |= {(notes.RETIRED, drive): note for drive, note in self._retired.items()}
        for drive in self.inventory.drives.values():
            self.publish(drive)
        self.keeper.flush()
