"""The only module that builds smartctl command lines."""

import os
import re
import shutil
import signal
import time
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Protocol

from smartwatchd.common.process import Finished, Runner
from smartwatchd.common.text import decode, printable
from smartwatchd.drives.address import Address
from smartwatchd.drives.reading import STOPPED, ExitBit, NoReading, Reading, State
from smartwatchd.drives.report import (
    MAX_REPORT_BYTES,
    Call,
    Report,
    json_in,
    parse_report,
    unreadable,
)
from smartwatchd.drives.scan import ScanError, parse_scan_json, parse_scan_text

_CAP_SYS_RAWIO = 17
_ATA_LOGS = ("-l", "devstat", "-l", "xerror", "-l", "xselftest")
_CRASHED = re.compile(rb"^Smartctl: Exception", re.M)
_CRASH_SIGNALS = (signal.SIGABRT, signal.SIGSEGV)
_IN_USE = b"used exclusively by another process"
_IN_USE_WAITS = (0.5, 1, 2, 4)


@dataclass(frozen=True)
class Request:
    """How to read one address this time."""

    address: Address
    type: str  # what to pass as -d
    protocol: str = ""
    power_check: str = "standby"  # "never" reads the drive even if that wakes it
    power_only: bool = False
    self_test_log: bool = False
    deep_sleep: bool = False  # the drive really uses the SLEEP mode


class DriveSource(Protocol):
    """Where the daemon's reports come from: smartctl, or the demo's simulated drives."""

    def scan(self) -> list[Address]: ...
    def read(self, request: Request) -> Report: ...
    def start_self_test(self, request: Request, test: str) -> str | None: ...


def find_smartctl(path: str) -> str | None:
    """Ordinary users' PATH often lacks the sbin folders."""
    return shutil.which(path) or shutil.which(path, path="/usr/local/sbin:/usr/sbin:/sbin")


def new_runner() -> Runner:
    return Runner(MAX_REPORT_BYTES)


class Smartctl:
    """The real program. `version` is known after the first scan."""

    def __init__(self, path: str, timeout: float, runner: Runner | None = None) -> None:
        self.path, self.timeout = find_smartctl(path) or path, timeout
        self.version: tuple[int, ...] = ()
        self._runner = runner or new_runner()
        self._environment = {**os.environ, "LC_ALL": "C"}
        self._environment.pop("NOTIFY_SOCKET", None)
        # So that what has made one call fail does not cost a second call at every poll.
        self._crashes_json: set[Address] = set()
        self._stopped: set[Address] = set()

    @property
    def _has_json(self) -> bool:
        return not self.version or self.version >= (7, 0)

    def _run(self, address: Address, arguments: list[str]) -> Finished:
        run = partial(
            self._runner.run,
            address.lane,
            [self.path, *arguments],
            self.timeout,
            self._environment,
            may_kill=not address.borrows_a_sector,
        )
        finished = run()
        for seconds in _IN_USE_WAITS:  # as by `doctor`, or by the controller's own tool
            if _IN_USE in finished.stdout:
                time.sleep(seconds)
                finished = run()
        return finished

    def scan(self) -> list[Address]:
        """List device nodes without opening them, which could wake disks."""
        text = self._scan_text("--json")
        if banner := re.search(r"^smartctl (\d+)\.(\d+)", text, re.M):
            self.version = (int(banner[1]), int(banner[2]))
        elif "UNRECOGNIZED OPTION" in text:
            self.version = (6,)
        if not self._has_json and "{" not in text:
            return parse_scan_text(self._scan_text())
        try:
            document = json_in(text)
        except (ValueError, RecursionError) as error:
            raise ScanError(f"smartctl --scan printed damaged JSON: {error}") from error
        if document is None:
            return parse_scan_text(text)
        version = tuple(part.integer() or 0 for part in document["smartctl"]["version"].each())
        self.version = max(version[:2], (7, 0))
        return parse_scan_json(document)

    def _scan_text(self, *options: str) -> str:
        finished = self._run(Address("scan"), ["--scan", *options])
        if finished.problem:
            raise ScanError(f"{self.path} --scan {finished.problem}")
        if finished.status and not finished.stdout.strip():
            said = printable(decode(finished.stderr))
            raise ScanError(f"{self.path} --scan exited with {finished.status}: {said}")
        return decode(finished.stdout)

    def read(self, request: Request) -> Report:
        """One call, unless its answer is in doubt."""
        if request.address in self._stopped and (report := self._why_not_ready(request)):
            return report
        report = self._ask(request)
        if isinstance(failure := report.outcome, NoReading):
            if failure.power_mode == STOPPED:
                return self._why_not_ready(request) or report
            if failure.power_mode == "SLEEP":
                return self._behind_sleep(request) or report
        return report

    def _why_not_ready(self, request: Request) -> Report | None:
        """A stopped SAS disk and a broken one give the same JSON. The trace tells them apart."""
        arguments = ["-i", "-r", "ioctl", *self._power_check(request), *_device(request)]
        finished = self._run(request.address, arguments)
        self._stopped.discard(request.address)
        if not (finished.problem or (finished.status or 0) & ExitBit.OPEN_FAILED):
            return None
        report = _report_of(finished, request)
        if isinstance(report.outcome, NoReading) and report.outcome.power_mode == STOPPED:
            self._stopped.add(request.address)
        return report

    def _behind_sleep(self, request: Request) -> Report | None:
        """SLEEP is also smartctl's word for a power check that failed, or that it may not send."""
        retry = replace(request, power_only=False)
        if not (request.deep_sleep or request.power_check == "sleep"):
            retry = replace(retry, power_check="never")
        if request.type == "sat" and not _passes_on_raw_io():
            retry = replace(retry, type="")  # without -d, the missing capability shows
        return None if retry == replace(request, power_only=False) else self._ask(retry)

    def _ask(self, request: Request) -> Report:
        address = request.address
        as_json = self._has_json and address not in self._crashes_json
        finished = self._run(address, self._arguments(request, as_json=as_json))
        if self._has_json and b"UNRECOGNIZED OPTION" in finished.stdout:
            self.version = (6,)  # downgraded since the scan
            return self._ask(request)
        if as_json and (_CRASHED.search(finished.stdout) or finished.signal in _CRASH_SIGNALS):
            finished = self._run(address, self._arguments(request, as_json=False))
            self._crashes_json.add(address)
        report = _report_of(finished, request)
        outcome = report.outcome
        if request.power_only and finished.status == 0 and isinstance(outcome, NoReading):
            return replace(report, outcome=NoReading(State.READ, "awake, idle and left alone"))
        if not _may_crash_json(outcome):
            self._crashes_json.discard(address)
        return report

    def _arguments(self, request: Request, *, as_json: bool) -> list[str]:
        layout = ["--json"] if as_json else []
        sections = [] if request.power_only else self._sections(request)
        return [*layout, *sections, *self._power_check(request), *_device(request)]

    def _power_check(self, request: Request) -> list[str]:
        if request.power_check == "never":
            return []
        # Exit 3 tells sleep from a failure to open. Before 6.6 only the message does.
        return ["-n", f"{request.power_check},3" if self._has_json else request.power_check]

    def _sections(self, request: Request) -> list[str]:
        device_type = request.type or request.address.type
        nvme = request.protocol == "NVMe" or device_type.startswith(("nvme", "snt"))
        if nvme and self.version == (7, 4):
            # 7.4's self-test log request makes some drives log an error at every poll.
            return ["-i", "-H", "-A", *(["-l", "selftest"] if request.self_test_log else [])]
        if request.protocol == "SCSI" and () < self.version < (7, 2):
            return ["-a", "-l", "background"]  # the only place where they find the power-on time
        return ["-a"] if nvme or request.protocol == "SCSI" else ["-a", *_ATA_LOGS]

    def start_self_test(self, request: Request, test: str) -> str | None:
        """Start a short, long, conveyance or offline test. Returns why not, if it did not."""
        finished = self._run(request.address, ["-t", test, *_device(request)])
        if finished.problem:
            return f"smartctl {finished.problem}"
        text = decode(finished.stdout)
        refusal = re.search(r"^.*(Can't start|not supported|failed).*$", text, re.M | re.I)
        if refusal or (finished.status or 0) & 7:
            return printable(refusal[0] if refusal else text[-200:]) or "smartctl refused"
        if request.protocol == "NVMe" and () < self.version < (7, 4):
            return "NVMe self-tests need smartctl 7.4 or later"
        return None


def _report_of(finished: Finished, request: Request) -> Report:
    if finished.problem:
        late = "; the drive or its controller may be hung" if "timed" in finished.problem else ""
        return unreadable(f"smartctl {finished.problem}{late}")
    if not finished.stdout.strip():
        said = printable(decode(finished.stderr)) or "printed nothing"
        return unreadable(f"smartctl exited with {finished.status}: {said}")
    call = Call(request.address.name, request.type, finished.status or 0)
    return parse_report(finished.stdout, call)


def _may_crash_json(outcome: Reading | NoReading) -> bool:
    """Up to 7.3, smartctl cannot write a SAS disk's pending defects as JSON."""
    if isinstance(outcome, NoReading):
        return outcome.is_resting
    return bool(outcome.sample.health.get("pending_defects"))


def _passes_on_raw_io() -> bool:
    """Whether a program that we start gets CAP_SYS_RAWIO."""
    kind = "CapBnd" if os.geteuid() == 0 else "CapAmb"
    try:
        found = re.search(rf"{kind}:\s+(\w+)", Path("/proc/self/status").read_text())
    except OSError:
        return False
    return bool(found and int(found[1], 16) >> _CAP_SYS_RAWIO & 1)


def _device(request: Request) -> list[str]:
    name = request.address.name
    path = f"./{name}" if name.startswith("-") else name
    return ["-d", request.type, path] if request.type else [path]
