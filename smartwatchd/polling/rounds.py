"""A round: scan for drives, ask each address, and conclude what the answers allow."""

import logging
import math
import time
from collections.abc import Iterator
from functools import partial

from smartwatchd.common.text import printable
from smartwatchd.drives.address import Address
from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import NoReading, Reading, State
from smartwatchd.drives.report import Report, unreadable
from smartwatchd.drives.scan import ScanError
from smartwatchd.drives.smartctl import DriveSource, Request
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.host.udev import Udev
from smartwatchd.polling import plan
from smartwatchd.polling.outcomes import as_volume, in_context, may_be_volume
from smartwatchd.polling.scheduler import Scheduler
from smartwatchd.polling.self_tests import SelfTests
from smartwatchd.polling.target import PollTarget
from smartwatchd.polling.targets import PollTargets
from smartwatchd.tracking import roll_call
from smartwatchd.tracking.inventory import Inventory
from smartwatchd.tracking.matching import Answer, is_for_removable
from smartwatchd.tracking.state import DriveState

log = logging.getLogger(__name__)

_SCAN_PATIENCE = 5.0
_ANSWER_PATIENCE = 3.0  # how long an answer waits for the others of its round
_ABSENCE_PATIENCE = 10.0  # how long a missing drive is looked for at other drives' addresses
_SUSPENDED = Report(NoReading(State.ASLEEP, "suspended by the kernel, and left asleep"))
_WITHOUT_SMART = Report(NoReading(State.NO_SMART, "has no SMART"))


def _our_fault(address: Address, error: Exception) -> Report:
    """A bug that one report sets off must blind us to that drive alone, and loudly."""
    log.error("failed on the report of %s", address, exc_info=error)
    return unreadable(f"smartwatchd failed on its report: {printable(repr(error))}")


class Rounds:
    """Whoever shows the results empties `heard` and `documents`, and resets `concluded`."""

    def __init__(
        self,
        inventory: Inventory,
        source: DriveSource,
        udev: Udev,
        scheduler: Scheduler,
        store: BufferedStore,
    ) -> None:
        self.source, self.targets = source, PollTargets(inventory, udev)
        self.self_tests = SelfTests(store, inventory.roster, self.targets.by_location, scheduler)
        self.started: float | None = None
        self.concluded = False
        self.heard: set[str] = set()  # locations
        self.documents: dict[Address, Node | None] = {}
        self._inventory, self._roster = inventory, inventory.roster
        self._udev, self._scheduler = udev, scheduler
        self._scan_started: float | None = None
        self._round_wanted = self._open = False
        self._number, self._last_put_off = 0, 0.0
        self._waiting_since = 0.0  # a conclusion needs an answer from each address since then
        self._put_off: dict[str, Report] = {}

    @property
    def busy(self) -> bool:
        return self._round_wanted or self._open or not self._scheduler.idle

    @property
    def is_settled(self) -> bool:
        """Whether it is known who is at each address."""
        scanning = time.monotonic() - (self._scan_started or -math.inf) < _SCAN_PATIENCE
        return self.started is not None and not (self._round_wanted or self._open or scanning)

    def start(self) -> None:
        """Scan first, so that a drive that has gone is called missing and not unreadable."""
        self._round_wanted = True
        self.rescan()

    def rescan(self) -> None:
        if self._scan_started is None:
            self._scan_started = time.monotonic()
            self._scheduler.call(self._scan, self._scan_done)

    def replugged(self, node: str) -> None:
        if self.targets.replugged(node):
            self._round_wanted = True

    def _scan(self) -> list[Address] | ScanError:
        try:
            return self.source.scan()
        except ScanError as error:
            return error
        except Exception as error:
            return ScanError(printable(repr(error)))

    def _scan_done(self, found: list[Address] | ScanError) -> None:
        self._scan_started = None
        self._ask_all(self.targets.take_scan(found))

    def _ask_all(self, gone: list[PollTarget] | None) -> None:
        """When addresses come or go, any drive may have moved, so none is skipped."""
        for target in gone or ():
            self.documents[target.address] = None
            if report := self._put_off.pop(target.location, None):
                self._inventory.take_last_words(report.outcome)
        if gone is None and not self._round_wanted:
            return
        if gone is not None or not self._open:
            self._waiting_since = time.monotonic()
        self._round_wanted, self._open = False, True
        self._number += 1
        self.started = self._roster.clock()
        if not self._put_off:  # or the answers that they wait for would count as another round's
            self._inventory.begin_round()
        for target in self.targets:
            drive = self._roster.owner(target.location)
            if target.busy:  # its drive may be growing stale
                self.heard.add(target.location)
            elif gone is not None or not plan.skips_round(target, drive, self._number):
                self._ask(target, may_rest=gone is None)

    def _ask(self, target: PollTarget, *, may_rest: bool = False, wake: bool = False) -> None:
        if target.busy or target.location in self._put_off:
            return
        config, now, drive = (
            self._roster.config,
            self._roster.clock(),
            self._roster.owner(target.location),
        )
        activity = self._udev.activity(target.address)
        wake = wake or plan.must_wake(target, drive, config, now)
        may_rest = self.self_tests.owed(target) is None and may_rest and not wake
        model, serial = (drive.model, drive.serial) if drive else (None, None)
        request = Request(
            target.address,
            target.type,
            target.protocol,
            power_check="never" if wake else config.sleep.check,
            power_only=may_rest and plan.is_resting(target, drive, activity, config, now),
            self_test_log=self.self_tests.is_tested(target),
            deep_sleep=config.for_drive(target.address, model, serial).deep_sleep,
        )
        target.round, target.busy = self._number, True
        answered = partial(self._answered, target, activity)
        self._scheduler.call(partial(self._read, request), answered, target.address.lane)

    def _ask_again(self, target: PollTarget, *, wake: bool = False) -> bool:
        """At most once a round, and not if it hangs. True if it is being asked."""
        if target.asked_again != self._number and not target.timeouts:
            target.asked_again, target.answered_at = self._number, -math.inf
            self._ask(target, wake=wake)
        return target.busy

    @property
    def _may_wake(self) -> bool:
        return self._roster.config.sleep.longest_silence is not None

    def _read(self, request: Request) -> tuple[Report, float]:
        started = time.monotonic()
        if request.address in self.targets.adopted:
            return _WITHOUT_SMART, 0.0
        try:
            asleep = request.power_check != "never" and self._udev.suspended(request.address)
            report = _SUSPENDED if asleep else self.source.read(request)
            if may_be_volume(report.outcome, request.address):
                outcome = as_volume(report.outcome, self._udev.raid_type(request.address))
                report = Report(outcome, report.document)
        except Exception as error:
            report = _our_fault(request.address, error)
        return report, time.monotonic() - started

    def _answered(
        self, target: PollTarget, activity: str | None, result: tuple[Report, float]
    ) -> None:
        report, target.seconds = result
        target.busy, target.answered_at, self._open = False, time.monotonic(), True
        hung = target.seconds >= self._roster.config.smartctl.timeout
        target.timeouts = target.timeouts + 1 if hung else 0
        if self.targets.by_location.get(target.location) is not target:
            self._inventory.take_last_words(report.outcome)  # it was unplugged meanwhile
            return
        if isinstance(report.outcome, Reading):
            target.activity = activity
        answer = self._answer(target, report)
        if (
            self._inventory.must_be_woken(answer)
            and self._may_wake
            and self._ask_again(target, wake=True)
        ):
            return
        if self._inventory.is_routine(answer):
            self._take([(target, report)])
            return
        self._put_off[target.location], self._last_put_off = report, time.monotonic()
        owner = self._roster.owner(target.location)
        for path in owner.where.paths if owner else ():  # a spare may still work
            if (
                other := self.targets.by_location.get(path.location)
            ) and other.round != self._number:
                self._ask(other)

    def _answer(self, target: PollTarget, report: Report) -> Answer:
        outcome, scanned = report.outcome, self.targets.scanned or ()
        if isinstance(outcome, NoReading) and not outcome.is_resting:
            unlisted = target.location not in map(str, scanned)
            may_be_empty = unlisted or is_for_removable(self._roster, target.location)
            known = [*scanned, *(other.address for other in self.targets)]
            behind = self._udev.raid_type(target.address)
            outcome = in_context(outcome, may_be_empty=may_be_empty, known=known, raid_type=behind)
        device_type, late = target.learned_type or report.device_type, target.round != self._number
        return Answer(target.address, outcome, device_type, target.place, late)

    def _take(self, reports: list[tuple[PollTarget, Report]]) -> None:
        try:
            self._inventory.take([self._answer(target, report) for target, report in reports])
        except Exception as error:
            if len(reports) > 1:
                for one in reports:
                    self._take([one])
                return
            target = reports[0][0]
            reports = [(target, _our_fault(target.address, error))]
            self._inventory.take([self._answer(*reports[0])])
        for target, report in reports:
            self._learn(target, report)

    def _learn(self, target: PollTarget, report: Report) -> None:
        outcome, drive = report.outcome, self._roster.owner(target.location)
        self.heard.add(target.location)
        target.works = isinstance(outcome, Reading) or outcome.is_resting
        if not target.works:
            target.forget_drive()
            self.documents[target.address] = report.document if report.device_name else None
            return
        target.learned_type = target.learned_type or report.device_type
        if isinstance(outcome, Reading):
            met_before = target.reading is not None
            target.reading, target.protocol = outcome, outcome.protocol
            shown = drive is not None and plan.is_main(target, drive) and drive.is_shown
            self.documents[target.address] = report.document if shown else None
            if met_before:
                self.self_tests.start_if_due(target, self.source)

    def tend(self) -> None:
        """Go on without a scan that hangs, and conclude what the answers so far allow."""
        scanning = time.monotonic() - (self._scan_started or time.monotonic())
        if self._round_wanted and scanning > _SCAN_PATIENCE:
            self._ask_all(self.targets.update())
        if not self._open:
            return
        patient = time.monotonic() - self._last_put_off < _ANSWER_PATIENCE
        if self._put_off and not (patient and self._busy()):
            self._take_put_off()
        if not (self._put_off or self._awaited()):
            self._conclude()

    def _busy(self) -> set[str]:
        """Addresses that are being asked, and are not known to hang."""
        return {target.location for target in self.targets if target.busy and not target.timeouts}

    def _awaited(self) -> bool:
        """Later rounds do not prolong the wait, and nor for long does a drive that hangs."""
        if time.monotonic() - self._waiting_since < _ABSENCE_PATIENCE:
            return any(self._silent())
        if (silent := list(self._silent())) and roll_call.just_gone(self._roster):
            owners = (self._roster.owner(target.location) for target in silent)
            return not all(owner and self._inventory.is_sure_of(owner) for owner in owners)
        return bool(silent)

    def _silent(self) -> Iterator[PollTarget]:
        """From the end, as the last to be asked are the likeliest."""
        for target in reversed(self.targets.by_location.values()):
            if target.busy and not target.timeouts and target.answered_at < self._waiting_since:
                yield target

    def is_asking(self, drive: DriveState) -> bool:
        targets = (self.targets.by_location.get(path.location) for path in drive.where.paths)
        return any(target and target.busy for target in targets)

    def _take_put_off(self) -> None:
        awaited, ready, gone = self._busy(), [], roll_call.just_gone(self._roster)
        for location, report in list(self._put_off.items()):
            target = self.targets.by_location[location]
            if not self._inventory.must_wait(self._answer(target, report), awaited):
                ready.append((target, self._put_off.pop(location)))
        owned = [target for target in self.targets if self._roster.owner(target.location)]
        self._take(ready)
        if roll_call.just_gone(self._roster) - gone:
            self._waiting_since = time.monotonic()
        for target in owned:  # its drive has turned up elsewhere, so who is here?
            if target.works and self._roster.owner(target.location) is None:
                target.forget_drive()
                self._ask_again(target)

    def _conclude(self) -> None:
        if self._may_wake:
            for location in roll_call.doubtful_sleepers(self._inventory):
                if target := self.targets.by_location.get(location):
                    self._ask_again(target, wake=True)
        if not self._awaited():
            roll_call.conclude(self._inventory)
            self._open, self.concluded = False, True
