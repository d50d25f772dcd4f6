"""The daemon's memory, CPU, scrape time and disk use, on simulated drives."""

import json
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.budget import Budgets
from smartwatchd.history.changes import Changes
from smartwatchd.history.rings import DAILY_SAMPLES, RECENT_POLLS
from smartwatchd.history.store import Store
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.state import DriveState
from tests.support.bench import Bench, parsed
from tests.support.commands import wait_for
from tests.support.host import Host
from tests.support.prometheus import fetch
from tests.support.reports import attribute, hdd

# A Seagate's table: 24 attributes, of which the rates and totals change at every read.
_BUSY = (1, 7, 193, 195, 240, 241, 242)
_STEADY = (3, 4, 10, 12, 183, 184, 189, 190, 192, 194)
_LIFE_PAGE = "/drives/TESTDISK-4T_B0000?span=life"
_STAND_IN = """#!/bin/sh
for last; do :; done
case "$1" in --scan) last=scan ;; esac
echo >> "${0%/*}/count"
exec cat "${0%/*}/reports/${last##*/}"
"""


def report(number: int, noise: random.Random) -> dict[str, Any]:
    """One drive in four has damage, which is the costlier path."""
    rows = [attribute(n, noise.getrandbits(36)) for n in _BUSY] + [
        attribute(n, 31) for n in _STEADY
    ]
    return hdd(f"B{number:04}", {5: 800, 197: 160} if number % 4 == 0 else {}, rows=rows)


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def own_cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def write_past(folder: Path, drives: int, days: int, polls: int) -> None:
    noise, today = random.Random(0), int(time.time() // DAY)
    with Store(folder, writable=True) as store:
        for number in range(drives):
            reading = parsed(report(number, noise)).outcome
            name = f"{reading.model}_{reading.serial}"
            past = [
                Stored(name, today - n, (today - n) * DAY, reading.sample) for n in range(1, days)
            ]
            drive = DriveState(name, reading.model, reading.serial)
            store.commit(Changes(states={name: drive}, samples=past[:1] * polls), past)


@contextmanager
def running(drives: int, days: int, polls: int, **settings: Any) -> Iterator[Host]:
    with tempfile.TemporaryDirectory() as folder, Host(Path(folder), **settings) as host:
        host.configure(poll_interval=max(1, drives // 50))
        host.smartctl.write_text(_STAND_IN)
        (reports := host.folder / "reports").mkdir()
        devices = [{"name": f"/dev/d{n}", "type": "sat"} for n in range(drives)]
        (reports / "scan").write_text(
            json.dumps({"smartctl": {"version": [7, 3]}, "devices": devices})
        )
        for number in range(drives):
            (reports / f"d{number}").write_text(
                json.dumps(report(number, random.Random(1)), indent=2)
            )
        write_past(host.state, drives, days, polls)
        host.start()
        wait_for(lambda: host.page().count("\nsmartwatch_drive_level{") == drives, 120)
        yield host


def cost(host: Host, drives: int, rounds: int) -> tuple[float, float]:
    """Resident megabytes, and milliseconds of the daemon's own CPU per drive and poll."""
    count, pid = host.folder / "count", host.process.pid
    calls, cpu = count.stat().st_size, own_cpu_seconds(pid)
    wait_for(lambda: count.stat().st_size >= calls + rounds * (drives + 1), 600)
    polls = (count.stat().st_size - calls) * drives / (drives + 1)
    return resident_mb(pid), 1000 * (own_cpu_seconds(pid) - cpu) / polls


def request_ms(host: Host, path: str) -> float:
    started = time.perf_counter()
    fetch(f"http://{host.listen}{path}")
    return 1000 * (time.perf_counter() - started)


def full_history(budgets: Budgets) -> None:
    for levels in (False, True):
        with running(24, DAILY_SAMPLES, RECENT_POLLS, health_levels=levels) as host:
            memory, cpu = cost(host, 24, rounds=15)
        what = "24 drives, full history, health levels" if levels else "24 drives, full history"
        budgets.check(f"{what}: resident", memory, 64, " MB")
        budgets.check(f"{what}: CPU per drive and poll", cpu, 10, " ms")


def page(budgets: Budgets) -> None:
    with running(100, DAILY_SAMPLES, RECENT_POLLS) as host:
        host.configure(poll_interval="10m")
        host.reload()
        time.sleep(5)
        print(f"       the first front page, with nothing loaded: {request_ms(host, '/'):.0f} ms")
        front = statistics.median(request_ms(host, "/") for _ in range(30))
        life = statistics.median(request_ms(host, _LIFE_PAGE) for _ in range(9))
    budgets.check("front page of 100 drives", front, 100, " ms")
    budgets.check("a drive's page, with five years of history", life, 500, " ms")


def growth(budgets: Budgets) -> None:
    with running(100, 100, 1) as host:
        small = cost(host, 100, rounds=8)
        scrape = statistics.median(request_ms(host, "/metrics") for _ in range(50))
    with running(1000, 100, 1) as host:
        large = cost(host, 1000, rounds=2)
    budgets.check("scrape of 100 drives", scrape, 50, " ms")
    budgets.check(f"1,000 over 100 drives: memory ({large[0]:.0f} MB)", large[0] / small[0], 10)
    budgets.check("1,000 over 100 drives: CPU per round", 10 * large[1] / small[1], 10)


def ten_years(budgets: Budgets) -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench, noise, memory = Bench(Path(folder), "reminder_interval: off"), random.Random(0), []
        for _ in range(10):
            for _ in range(365):
                bench.poll(DAY, sda=report(0, noise), sdb=report(1, noise))
                bench.requests.clear()
            memory.append(resident_mb(os.getpid()))
        disk = sum(path.stat().st_size for path in Path(folder, "state").iterdir())
        bench.close()
    budgets.check("ten years: memory gained after the second", memory[-1] - memory[1], 1, " MB")
    budgets.check("ten years: disk per drive, log included", disk / 2e6, 2, " MB")


if __name__ == "__main__":
    budgets = Budgets()
    parts = {part.__name__: part for part in (full_history, page, growth, ten_years)}
    for name in sys.argv[1:] or parts:
        parts[name](budgets)
    sys.exit(budgets.missed)
