"""The real daemon on a stand-in smartctl with simulated disks, and what /proc says it costs."""

import json
import os
import random
import re
import signal
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from smartwatchd.history.changes import Changes
from smartwatchd.history.store import Store
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.state import DriveState
from tests.support.bench import parsed
from tests.support.commands import ROOT, compile_package, wait_for
from tests.support.host import Host
from tests.support.prometheus import fetch
from tests.support.reports import attribute, hdd

# A Seagate's table: 24 attributes, of which the rates and totals are large numbers.
_BUSY = (1, 7, 193, 195, 240, 241, 242)
_STEADY = (4, 10, 12, 183, 184, 189, 191, 192, 200)
_HOURS, _CELSIUS = 20000, 31
_STAND_IN = """#!/bin/sh
for last; do :; done
case "$1" in --scan) exec cat "${0%/*}/scan" ;; esac
echo >> "${0%/*}/count"
exec cat "${0%/*}/reports/${last##*/}"
"""
# Only the process itself can ask how often its threads woke, if some of them have ended.
_COUNT_WAKE_UPS = """
import os, resource, signal
def tell(*_):
    with open(os.path.dirname(__file__) + "/wake-ups", "w") as file:
        print(resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw, file=file)
signal.signal(signal.SIGUSR1, tell)
"""


def report(number: int, step: int = 0) -> dict[str, Any]:
    """One disk in four has damage, the costlier path. Each step moves its hours and temperature."""
    noise, celsius = random.Random(number), _CELSIUS + step % 5
    rows = [attribute(n, noise.getrandbits(36)) for n in _BUSY]
    rows += [attribute(n, 0) for n in _STEADY] + [attribute(194, celsius, value=celsius)]
    damage = {5: 800 + number, 197: 160} if number % 4 == 0 else {}
    return hdd(
        f"B{number:04}", damage, rows=rows, hours=_HOURS + step, temperature={"current": celsius}
    )


class Usage(NamedTuple):
    seconds: float
    polls: int
    cpu_seconds: float  # without smartctl's
    written: int


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def _number(file: Path, name: str) -> int:
    return int(re.findall(rf"(?m)^{name}:\s*(\d+)", file.read_text())[0])


class Shelf:
    def __init__(self, host: Host, drives: int) -> None:
        self.host, self.drives, self._step = host, drives, 0
        host.smartctl.write_text(_STAND_IN)
        (host.folder / "reports").mkdir()
        (host.folder / "count").touch()
        devices = [{"name": f"/dev/d{n}", "type": "sat"} for n in range(drives)]
        scan = {"smartctl": {"version": [7, 3]}, "devices": devices}
        (host.folder / "scan").write_text(json.dumps(scan, indent=2))
        self._move_on()

    def _move_on(self) -> None:
        self._step += 1
        for number in range(self.drives):
            fresh = self.host.folder / "fresh"
            fresh.write_text(json.dumps(report(number, self._step), indent=2))
            fresh.replace(self.host.folder / f"reports/d{number}")

    @property
    def resident_mb(self) -> float:
        return resident_mb(self.host.process.pid)

    def usage(self, since: Usage | None = None) -> Usage:
        process = Path(f"/proc/{self.host.process.pid}")
        cpu_clock = (~self.host.process.pid << 3) | 2  # what clock_getcpuclockid gives
        now = Usage(
            time.monotonic(),
            self._polls,
            time.clock_gettime(cpu_clock),
            sum(_number(f, "write_bytes") for f in process.glob("task/*/io")),
        )
        return Usage(*(a - b for a, b in zip(now, since, strict=True))) if since else now

    def wake_ups(self) -> int:
        told = self.host.folder / "wake-ups"
        told.unlink(missing_ok=True)
        self.host.process.send_signal(signal.SIGUSR1)
        return int(wait_for(told.read_text))

    @property
    def _polls(self) -> int:
        return (self.host.folder / "count").stat().st_size

    def _wait_until_between_rounds(self) -> None:
        after = self._polls
        wait_for(lambda: self._polls > after and self._polls % self.drives == 0, 600)
        time.sleep(0.4)

    def rounds(self, count: int) -> Usage:
        self._wait_until_between_rounds()
        before = self.usage()
        for _ in range(count):
            self._move_on()
            self._wait_until_between_rounds()
        return self.usage(before)

    def request_ms(self, path: str) -> float:
        started = time.perf_counter()
        fetch(f"http://{self.host.listen}{path}")
        return 1000 * (time.perf_counter() - started)


def _write_past(folder: Path, drives: int, days: int, polls: int) -> None:
    today = int(time.time() // DAY)
    with Store(folder, writable=True) as store:
        for number in range(drives):
            reading = parsed(report(number)).outcome
            name = f"{reading.model}_{reading.serial}"
            past = [
                Stored(name, today - n, (today - n) * DAY, reading.sample) for n in range(1, days)
            ]
            drive = DriveState(name, reading.model, reading.serial)
            store.commit(Changes(states={name: drive}, samples=past[:1] * polls), past)


@contextmanager
def running(drives: int, days: int, polls: int, **settings: Any) -> Iterator[Shelf]:
    """With the page and all sources on, and so with this machine's own kernel log."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Host(Path(folder)) as host,
        socket.socket(type=socket.SOCK_DGRAM) as syslog,
    ):
        syslog.bind(("127.0.0.1", 0))  # unlike a Unix socket, it need not be read
        host.configure(syslog={"address": f"udp://127.0.0.1:{syslog.getsockname()[1]}"})
        del host.settings["sources"]
        host.configure(**{"poll_interval": max(1, drives // 100), **settings})
        shelf = Shelf(host, drives)
        _write_past(host.state, drives, days, polls)
        compile_package()
        (host.folder / "sitecustomize.py").write_text(_COUNT_WAKE_UPS)
        host.start(env={"PYTHONPATH": f"{host.folder}:{ROOT}"})
        wait_for(lambda: shelf.usage().polls >= drives, 300)
        wait_for(lambda: _has_caught_up(host, drives), 300)
        yield shelf


def _has_caught_up(host: Host, drives: int) -> bool:
    time.sleep(0.5)
    page = host.page()
    return page.count("\nsmartwatch_drive_level{") == drives and 'channel="syslog"} 0' in page
