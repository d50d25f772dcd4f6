"""CPU for a round over the same SATA drives, against smartmon.py, in the QEMU guest. Takes root."""

import sys
import tempfile
from pathlib import Path

from benchmarks.budget import Budgets
from tests.support.guest import Guest, booted

DRIVES, ROUNDS, SECONDS = 6, 6, 10
SMARTMON = "/usr/share/prometheus-node-exporter-collectors/smartmon.py"


def unit_cpu(guest: Guest, unit: str) -> float:
    """Everything in the unit's control group, so smartctl is included."""
    return int(guest.run(f"systemctl show -P CPUUsageNSec {unit}")) / 1e9


def main() -> int:
    devices = [f"ide-hd,bus=ahci.{n},serial=SATA{n}" for n in range(DRIVES)]
    with (
        tempfile.TemporaryDirectory() as folder,
        booted(Path(folder), devices, f"poll_interval: {SECONDS}s\n") as guest,
    ):
        guest.run(f"systemctl start smartwatchd; sleep {1.5 * SECONDS}")
        before = unit_cpu(guest, "smartwatchd")
        guest.run(f"sleep {ROUNDS * SECONDS}")
        ours = (unit_cpu(guest, "smartwatchd") - before) / ROUNDS
        print(guest.run("smartwatchctl status; systemctl stop smartwatchd"))
        assert guest.run(f"python3 {SMARTMON}").count("smartmon_device_smart_healthy{") == DRIVES
        before = unit_cpu(guest, "agent")
        guest.run(f"for n in $(seq {ROUNDS}); do python3 {SMARTMON} > /dev/null; done")
        theirs = (unit_cpu(guest, "agent") - before) / ROUNDS
    budgets = Budgets()
    budgets.check(
        f"CPU per round, {ours:.2f} s over smartmon.py's {theirs:.2f} s", ours / theirs, 1 / 3
    )
    return budgets.missed


if __name__ == "__main__":
    sys.exit(main())
