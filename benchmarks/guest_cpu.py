"""CPU and memory beside smartmon.py and smartd, on the same drives in the guest. Takes root."""

import sys
import tempfile
from pathlib import Path

from benchmarks.budget import Budgets
from tests.support.guest import Guest, booted
from tests.support.guest_image import build_image

DRIVES, ROUNDS, SECONDS = 6, 8, 10
SMARTMON = "/usr/share/prometheus-node-exporter-collectors/smartmon.py"


def unit_cpu(guest: Guest, unit: str) -> float:
    """Everything in the unit's control group, so smartctl is included."""
    return int(guest.run(f"systemctl show -P CPUUsageNSec {unit}")) / 1e9


def daemon_cost(guest: Guest, unit: str) -> tuple[float, float]:
    """CPU seconds a round, and resident megabytes. It then stops the unit."""
    guest.run(f"sleep {1.5 * SECONDS}")
    before = unit_cpu(guest, unit)
    guest.run(f"sleep {ROUNDS * SECONDS}")
    cpu = (unit_cpu(guest, unit) - before) / ROUNDS
    pages = guest.run(f"cat /proc/$(systemctl show -P MainPID {unit})/statm").split()[1]
    guest.run(f"systemctl stop {unit}")
    return cpu, int(pages) * 4096 / 1e6


def smartmon_cpu(guest: Guest) -> float:
    assert guest.run(f"python3 {SMARTMON}").count("smartmon_device_smart_healthy{") == DRIVES
    before = unit_cpu(guest, "agent")
    guest.run(f"for n in $(seq {ROUNDS}); do python3 {SMARTMON} > /dev/null; done")
    return (unit_cpu(guest, "agent") - before) / ROUNDS


def main() -> int:
    devices = [f"ide-hd,bus=ahci.{n},serial=SATA{n}" for n in range(DRIVES)]
    with (
        tempfile.TemporaryDirectory() as folder,
        booted(build_image(Path(folder, "image")), Path(folder), devices) as guest,
    ):
        # Idle disks would be left alone, which would flatter us.
        config = f"poll_interval: {SECONDS}s\nsleep: {{idle_wait: off}}\n"
        guest.run(f"printf '{config}' > /etc/smartwatchd/config.yaml; systemctl start smartwatchd")
        guest.wait_metric(rf'(?s)(state="read"\}} 1.*){{{DRIVES}}}')
        ours, our_memory = daemon_cost(guest, "smartwatchd")
        guest.run(f"echo smartd_opts=-i{SECONDS} > /etc/default/smartmontools")
        guest.run("systemctl start smartmontools")
        smartd, smartd_memory = daemon_cost(guest, "smartmontools")
        smartmon = smartmon_cpu(guest)
    print(f"       smartwatchd: {ours:.3f} s a round, {our_memory:.1f} MB")
    print(f"       smartd: {smartd:.3f} s a round, {smartd_memory:.1f} MB")
    budgets = Budgets()
    budgets.check(f"CPU a round, over smartmon.py's {smartmon:.2f} s", ours / smartmon, 0.25)
    return budgets.missed


if __name__ == "__main__":
    sys.exit(main())
