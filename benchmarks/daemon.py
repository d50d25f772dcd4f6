"""What the daemon costs, on simulated drives. Name some parts to run only those."""

import statistics
import sys
import time

from benchmarks.budget import Budgets
from benchmarks.shelf import Shelf, running
from smartwatchd.history.rings import DAILY_SAMPLES, RECENT_POLLS

_DRIVE = "TESTDISK-4T_B0000"
_LIFE_PAGE = f"/drives/{_DRIVE}?span=life"
_WAITING_SECONDS = 180


def _use_the_page(shelf: Shelf) -> None:
    spans = [f"/drives/{_DRIVE}?span={span}" for span in ("day", "month", "life")]
    for path in ("/", *spans, "/api/v1/drives", f"/api/v1/drives/{_DRIVE}", "/metrics") * 3:
        shelf.request_ms(path)


def waiting(budgets: Budgets) -> None:
    with running(24, 100, 1, poll_interval="10m") as shelf:
        time.sleep(5)
        before, woken = shelf.usage(), shelf.wake_ups()
        time.sleep(_WAITING_SECONDS)
        used, woken = shelf.usage(before), shelf.wake_ups() - woken
    budgets.check("between polls: CPU", 100 * used.cpu_seconds / used.seconds, 0.02, "% of a core")
    budgets.check("between polls: wake-ups", woken / used.seconds, 0.3, " a second")


def polling(budgets: Budgets) -> None:
    with running(24, DAILY_SAMPLES, RECENT_POLLS) as shelf:
        _use_the_page(shelf)
        used, memory = shelf.rounds(60), shelf.resident_mb
    budgets.check("CPU per drive and poll", 1000 * used.cpu_seconds / used.polls, 2, " ms")
    budgets.check("written per drive and poll", used.written / used.polls / 1000, 6, " kB")
    budgets.check("resident, 24 drives with full history, page used", memory, 60, " MB")


def health_levels(budgets: Budgets) -> None:
    with running(24, DAILY_SAMPLES, RECENT_POLLS, health_levels=True) as shelf:
        _use_the_page(shelf)
        used, memory = shelf.rounds(15), shelf.resident_mb
    budgets.check("with health levels: CPU", 1000 * used.cpu_seconds / used.polls, 10, " ms")
    budgets.check("with health levels: resident", memory, 64, " MB")


def page(budgets: Budgets) -> None:
    with running(100, DAILY_SAMPLES, RECENT_POLLS, poll_interval="10m") as shelf:
        print(f"       the first front page, with nothing loaded: {shelf.request_ms('/'):.0f} ms")
        front, life, scrape = (
            statistics.median(shelf.request_ms(path) for _ in range(15))
            for path in ("/", _LIFE_PAGE, "/metrics")
        )
    budgets.check("front page of 100 drives", front, 100, " ms")
    budgets.check("a drive's page, with five years of history", life, 500, " ms")
    budgets.check("scrape of 100 drives", scrape, 50, " ms")


def growth(budgets: Budgets) -> None:
    cpu, memory = {}, {}
    for drives, rounds in ((24, 5), (100, 30), (1000, 3)):
        with running(drives, 100, 1) as shelf:
            used = shelf.rounds(rounds)
            _use_the_page(shelf)
            cpu[drives], memory[drives] = used.cpu_seconds / used.polls, shelf.resident_mb
    each = (memory[1000] - memory[24]) / (1000 - 24)
    budgets.check(f"resident for each further drive, to {memory[1000]:.0f} MB", each, 0.15, " MB")
    budgets.check("CPU per drive at 1,000 drives, over that at 100", cpu[1000] / cpu[100], 1.05)


if __name__ == "__main__":
    budgets = Budgets()
    parts = {part.__name__: part for part in (waiting, polling, health_levels, page, growth)}
    for name in sys.argv[1:] or parts:
        parts[name](budgets)
    sys.exit(budgets.missed)
