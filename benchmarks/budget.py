"""Print a measurement beside its budget, and measure a command."""

import os
import subprocess
import time


class Budgets:
    def __init__(self) -> None:
        self.missed = 0

    def check(self, what: str, measured: float, most: float, unit: str = "") -> None:
        verdict = "ok" if measured <= most else "MISSED"
        if measured > most:
            self.missed += 1
        print(f"{verdict:7}{what}: {measured:.3g}{unit} (at most {most:.3g})", flush=True)

    def check_within(self, what: str, measured: float, least: float, most: float) -> None:
        holds = least <= measured <= most
        if not holds:
            self.missed += 1
        print(f"{'ok' if holds else 'MISSED':7}{what}: {measured:.2f} ({least:g} to {most:g})")


def run_measured(*command: object) -> tuple[float, float]:
    """The wall seconds and peak resident megabytes of a command."""
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6
