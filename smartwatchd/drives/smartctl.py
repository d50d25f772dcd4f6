"""The only module that builds smartctl command lines."""

import os
import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from smartwatchd.common.process import Finished, Runner
from smartwatchd.common.text import decode, printable
from smartwatchd.drives.address import Address
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.drives.report import MAX_REPORT_BYTES, Report, json_in, parse_report, unreadable
from smartwatchd.drives.scan import ScanError, parse_scan_json, parse_scan_text

# These types borrow a sector of the disk, and only put it back if smartctl is left to finish.
NEVER_KILL_TYPES = ("jmb39x", "jms56x")
_CAP_SYS_RAWIO = 17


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

    @property
    def _has_json(self) -> bool:
        return not self.version or self.version >= (7, 0)

    def _run(self, address: Address, arguments: list[str]) -> Finished:
        may_kill = not any(name in address.type for name in NEVER_KILL_TYPES)
        command = [self.path, *arguments]
        return self._runner.run(
            str(address), command, self.timeout, self._environment, may_kill=may_kill
        )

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
        report = self._ask(request)
        if not (isinstance(report.outcome, NoReading) and " SLEEP mode" in report.outcome.cause):
            return report
        # SLEEP is also smartctl's word for a power check that failed, or that it may not send.
        retry = replace(request, power_only=False)
        if not (request.deep_sleep or request.power_check == "sleep"):
            retry = replace(retry, power_check="never")
        if request.type == "sat" and not _passes_on_raw_io():
            retry = replace(retry, type="")  # without -d, the missing capability shows
        return report if retry == replace(request, power_only=False) else self._ask(retry)

    def _ask(self, request: Request) -> Report:
        finished = self._run(request.address, self.arguments(request))
        if finished.problem:
            late = (
                "; the drive or its controller may be hung" if "timed" in finished.problem else ""
            )
            return unreadable(f"smartctl {finished.problem}{late}")
        if (
            self._has_json and b"UNRECOGNIZED OPTION" in finished.stdout
        ):  # downgraded since the scan
            self.version = (6,)
            return self._ask(request)
        if not finished.stdout.strip():
            said = printable(decode(finished.stderr)) or "printed nothing"
            return unreadable(f"smartctl exited with {finished.status}: {said}")
        report = parse_report(finished.stdout)
        if request.power_only and finished.status == 0 and isinstance(report.outcome, NoReading):
            return replace(report, outcome=NoReading(State.READ, "awake, idle and left alone"))
        return report

    def arguments(self, request: Request) -> list[str]:
        arguments = ["--json"] if self._has_json else []
        if not request.power_only:
            arguments += self._sections(request)
        if request.power_check != "never":
            # Exit 3 tells sleep from a failure to open. Before 6.6 only the message does.
            arguments += [
                "-n",
                f"{request.power_check},3" if self._has_json else request.power_check,
            ]
        return [*arguments, *_device(request)]

    def _sections(self, request: Request) -> list[str]:
        nvme = request.protocol == "NVMe" or request.type.startswith(("nvme", "snt"))
        if nvme and self.version == (7, 4):
            # 7.4's self-test log request makes some drives log an error at every poll.
            return ["-i", "-H", "-A", *(["-l", "selftest"] if request.self_test_log else [])]
        if request.protocol == "SCSI" and () < self.version < (7, 2):
            return ["-a", "-l", "background"]  # the only place where they find the power-on time
        return ["-a"]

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
