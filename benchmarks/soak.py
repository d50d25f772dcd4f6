"""Whether the daemon grows with age. Its code runs here, on simulated drives and a fast clock."""

import contextlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from benchmarks.budget import Budgets
from benchmarks.shelf import report, resident_mb
from smartwatchd.web.server import Server, tcp_socket
from smartwatchd.web.site import Site
from tests.support.bench import DAY, HOUR, Bench
from tests.support.reports import hdd
from tests.support.web import ask

_POLL, _SCRAPE = 600, 60  # our default, and Prometheus's
_SETTLED_DAYS = 60  # by then the recent ring and the detectors' windows are full


@contextlib.contextmanager
def _bench(config: str) -> Iterator[Bench]:
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Bench(Path(folder), config)) as bench,
    ):
        yield bench


def _live_a_day(bench: Bench, listen: str, day: int) -> int:
    """One disk is well, one decays, and one is away for an hour a week. Returns the alerts."""
    for number in range(DAY // _POLL):
        is_away = day % 7 == 6 and number < HOUR // _POLL
        decaying = hdd("D1", {5: 8 * day, 197: day})
        bench.poll(_POLL, sda=report(1), sdb=decaying, sdc=None if is_away else hdd("F1"))
        for _ in range(_POLL // _SCRAPE):
            ask(listen, "/metrics")
    for path in ("/", "/drives/TESTDISK-4T_D1", "/api/v1/drives"):
        ask(listen, path)
    bench.requests.clear()
    return len(bench.syslog.take())


def _held() -> tuple[float, int]:
    files = len(list(Path("/proc/self/fd").iterdir()))
    return resident_mb(os.getpid()), files + threading.active_count()


def half_a_year(budgets: Budgets, days: int = 183) -> None:
    with _bench("hook: {command: /bin/true}") as bench:
        server = Server(tcp_socket("127.0.0.1:0"), Site(bench.service.views))
        listen = f"127.0.0.1:{server.port}"
        alerts = sum(_live_a_day(bench, listen, day) for day in range(_SETTLED_DAYS))
        memory_before, handles_before = _held()
        alerts += sum(_live_a_day(bench, listen, day) for day in range(_SETTLED_DAYS, days))
        memory, handles = _held()
        server.close()
    rounds, scrapes = days * DAY // _POLL, days * DAY // _SCRAPE
    print(f"       {rounds:,} rounds, {scrapes:,} scrapes, {alerts:,} alerts")
    budgets.check("memory gained after two months", memory - memory_before, 1, " MB")
    budgets.check("open files and threads gained", handles - handles_before, 2)


def ten_years(budgets: Budgets) -> None:
    """One poll a day fills the rings as well as any more would."""
    with _bench("reminder_interval: off") as bench:
        for _ in range(3650):
            bench.poll(DAY, sda=report(0), sdb=report(1))
        disk = sum(path.stat().st_size for path in (bench.folder / "state").iterdir())
    budgets.check("ten years: disk per drive, log included", disk / 2e6, 2, " MB")


if __name__ == "__main__":
    budgets = Budgets()
    parts = {part.__name__: part for part in (half_a_year, ten_years)}
    for name in sys.argv[1:] or parts:
        parts[name](budgets)
    sys.exit(budgets.missed)
