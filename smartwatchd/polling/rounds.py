"""A round: scan for drives, ask each address, and start the self-tests that are due."""

import logging
import os
import time
from functools import partial

from smartwatchd.common.text import printable
from smartwatchd.daemon.monitor import Monitor
from smartwatchd.drives.reading import NoReading, Reading, State
from smartwatchd.drives.report import Report, unreadable
from smartwatchd.drives.smartctl import Address, DriveSource, Request, ScanError
from smartwatchd.host.udev import Udev
from smartwatchd.polling import plan as poll_plan
from smartwatchd.polling.scheduler import Scheduler
from smartwatchd.polling.self_tests import SelfTests
from smartwatchd.tracking import notes
from smartwatchd.tracking.inventory import Port
from smartwatchd.web.views import SCAN

log = logging.getLogger(__name__)

_SCAN_PATIENCE = 5.0
_SUSPENDED = Report(NoReading(State.ASLEEP, "suspended by the kernel, and left asleep"))


def _our_fault(address: Address, error: Exception) -> Report:
    """A bug that one report sets off must blind us to that drive alone, and loudly."""
    log.error("failed on the report of %s", address, exc_info=error)
    return unreadable(f"smartwatchd failed on its report: {printable(repr(error))}")


class Rounds:
    def __init__(
        self, monitor: Monitor, source: DriveSource, host: Udev, poller: Scheduler
    ) -> None:
        self.monitor, self.source, self._host, self._poller = monitor, source, host, poller
        self._ports = monitor.inventory.ports
        self._self_tests = SelfTests(monitor.keeper)
        self._started_tests: dict[str, float] = {}
        self._scanned: list[Address] | None = None
        self._scan_started: float | None = None
        self._round_wanted = self._absence_checked = False
        self._number = 0
        self._awaited: set[Address] = set()  # asked in this round, and not known to hang
        self._deferred: list[tuple[Port, Report]] = []
        monitor.boot_id = host.boot_id()
        self.notice_started_tests()

    def start(self) -> None:
        """Scan first, so that a drive that has gone is called missing and not unreadable."""
        self._round_wanted = True
        self.rescan()

    def rescan(self) -> None:
        if self._scan_started is None:
            self._scan_started = time.monotonic()
            self._poller.call(self._scan, self._scan_done)

    def _scan(self) -> list[Address] | ScanError:
        try:
            return self.source.scan()
        except ScanError as error:
            return error

    def _scan_done(self, found: list[Address] | ScanError) -> None:
        self._scan_started, problem = None, None
        if isinstance(found, ScanError):
            problem = f"cannot list the drives: {found}"
        else:
            self._scanned = found
        changed = self._update_ports()
        if not (self._ports or problem):
            problem = "there are no drives to watch; `smartwatchctl doctor` may say why"
        self.monitor.board.report(SCAN, problem)
        if changed or self._round_wanted:
            self._poll_all(everything=changed)

    def _update_ports(self) -> bool:
        monitor = self.monitor
        earlier = [r.address for d in monitor.inventory.drives.values() if (r := d.record).address]
        # Until a scan has worked, the addresses of the last run are the best guess.
        wanted = monitor.config.addresses(earlier if self._scanned is None else self._scanned)
        changed = wanted.keys() ^ self._ports.keys()
        for address in [address for address in self._ports if address not in wanted]:
            del self._ports[address]
            monitor.board.show_report(address, None)
        for address in [address for address in wanted if address not in self._ports]:
            place = self._host.place(address)
            monitor.inventory.add_port(address, wanted[address], place, monitor.boot_id)
        monitor.board.addresses = len(wanted)
        return bool(changed)

    def replugged(self, node: str) -> None:
        """Another drive may have the name now, so forget what was learned about it."""
        for port in self._ports.values():
            if os.path.realpath(port.address.name) == node:
                port.reading, port.activity, port.timeouts = None, None, 0
                port.learned_type, self._round_wanted = "", True

    def refresh_places(self) -> None:
        for port in self._ports.values():
            if (place := self._host.place(port.address)) != port.place:
                port.place = place
                if port.drive:
                    self.monitor.publish(port.drive)

    def notice_started_tests(self) -> None:
        """A disk that `smartwatchctl selftest` has set to work is not idle."""
        started = self.monitor.keeper.notes(notes.SELF_TEST_STARTED, float)
        for port in self._ports.values():
            name = port.drive.record.id if port.drive else ""
            if started.get(name) != self._started_tests.get(name):
                port.activity = None
        self._started_tests = started

    def tend(self) -> None:
        """Go on without a scan that hangs, and conclude what the answers so far allow."""
        scanning = time.monotonic() - (self._scan_started or time.monotonic())
        if self._round_wanted and scanning > _SCAN_PATIENCE:
            self._update_ports()
            self._poll_all(everything=False)
        settled = not (self._deferred or self._awaited)
        if self._number and settled and not self._absence_checked:
            self._absence_checked = True
            self.monitor.mark_absent()

    def _poll_all(self, *, everything: bool) -> None:
        self._round_wanted = self._absence_checked = False
        self._number += 1
        self._awaited.clear()
        self.monitor.board.last_round = self.monitor.clock()
        waiting = [port for port, _ in self._deferred]
        for port in list(self._ports.values()):
            due = not port.busy if everything else not poll_plan.skips_round(port, self._number)
            if due and not any(port is other for other in waiting):
                self._poll(port)

    def _poll(self, port: Port) -> None:
        config, now = self.monitor.config, self.monitor.clock()
        activity, wake = self._host.activity(port.address), poll_plan.must_wake(port, config, now)
        wants_test = self._owed_test(port) is not None
        rest = not wants_test and poll_plan.is_resting(port, activity, config, now)
        request = poll_plan.request_for(
            port, config, wake=wake, rest=rest, tested=self._tested(port)
        )
        port.round, port.busy = self._number, True
        if not port.timeouts:
            self._awaited.add(port.address)
        self._poller.call(partial(self._read, request), partial(self._answered, port, activity))

    def _read(self, request: Request) -> tuple[Report, float]:
        started = time.monotonic()
        try:
            asleep = request.power_check != "never" and self._host.suspended(request.address)
            report = _SUSPENDED if asleep else self.source.read(request)
        except Exception as error:
            report = _our_fault(request.address, error)
        return report, time.monotonic() - started

    def _answered(self, port: Port, activity: str | None, answer: tuple[Report, float]) -> None:
        report, port.seconds = answer
        port.busy, self._absence_checked = False, False
        self._awaited.discard(port.address)
        hung = port.seconds >= self.monitor.config.smartctl.timeout
        port.timeouts = port.timeouts + 1 if hung else 0
        if isinstance(report.outcome, Reading):
            port.activity = activity
        answers, self._deferred = [(port, report), *self._deferred], []
        for asked, said in answers:
            if self._ports.get(asked.address) is not asked:
                continue  # it was unplugged meanwhile
            met_before = asked.reading is not None
            if not self._take(asked, said):
                self._deferred.append((asked, said))
            elif met_before and isinstance(said.outcome, Reading):
                self._start_test(asked, said.outcome)

    def _take(self, port: Port, report: Report) -> bool:
        try:
            return self.monitor.take(port, report)
        except Exception as error:
            return self.monitor.take(port, _our_fault(port.address, error))

    def _schedule(self, port: Port) -> str:
        if port.drive is None or not port.is_main or port.drive.record.excluded:
            return ""
        schedule = self.monitor.settings(port.drive.record).self_tests
        return schedule.pattern if schedule else ""

    def _tested(self, port: Port) -> bool:
        by_hand = port.drive is not None and port.drive.record.id in self._started_tests
        return by_hand or bool(self._schedule(port))

    def _owed_test(self, port: Port) -> str | None:
        if port.drive is None or not port.is_main:
            return None
        pattern, now = self._schedule(port), self.monitor.clock()
        index = sorted(self._ports).index(port.address) if ":" in pattern.replace("(?:", "") else 0
        return self._self_tests.owed(port.drive.record.id, pattern, index, now)

    def _start_test(self, port: Port, reading: Reading) -> None:
        test, monitor = self._owed_test(port), self.monitor
        if test is None or port.drive is None or reading.self_test_running:
            return
        drive = port.drive.record.id
        if self._self_tests.take_turn(drive, monitor.config.self_tests.stagger, monitor.clock()):
            port.busy, port.activity = True, None
            start = partial(
                self.source.start_self_test, Request(port.address, port.type, port.protocol), test
            )
            self._poller.call(
                start, partial(self._test_started, port, f"{test} self-test of {drive}")
            )

    def _test_started(self, port: Port, what: str, refusal: str | None) -> None:
        port.busy = False
        if refusal:
            log.warning("could not start the %s: %s", what, refusal)
        else:
            log.info("started the %s", what)
