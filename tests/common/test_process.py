import os
import shutil
import signal

import pytest

from smartwatchd.common.process import Runner
from smartwatchd.drives.address import Address
from smartwatchd.drives.smartctl import Request, Smartctl
from tests.support.commands import wait_for


def sh(runner, script, timeout=0.5, **options):
    return runner.run("key", ["sh", "-c", script], timeout, os.environ, **options)


def test_a_timeout_kills_the_whole_process_group(tmp_path):
    finished = sh(Runner(1000), f"sleep 100 & echo $! > {tmp_path}/pid; wait")
    assert finished.problem == "timed out after 0.5 s"
    status = tmp_path.joinpath("/proc", (tmp_path / "pid").read_text().strip(), "stat")
    wait_for(lambda: not status.exists() or ") Z" in status.read_text())


def test_a_process_that_outlives_sigkill_blocks_only_its_own_key(monkeypatch):
    """Only a real driver can put a process in uninterruptible sleep, so the signal is withheld."""
    survivors, runner = [], Runner(1000)
    monkeypatch.setattr(os, "killpg", lambda pid, _: survivors.append(pid))
    assert "timed out" in sh(runner, "exec sleep 100").problem
    assert "still hung" in sh(runner, "echo again").problem
    assert runner.run("other", ["echo", "hi"], 30, os.environ).stdout == b"hi\n"
    os.kill(survivors[0], signal.SIGKILL)
    wait_for(lambda: sh(runner, "echo again", 30).stdout == b"again\n")


def test_a_child_that_keeps_the_pipes_open_does_not_hold_up_the_answer():
    assert sh(Runner(1000), "sleep 3 & echo done", 2.5).stdout == b"done\n"


def test_a_type_that_borrows_a_sector_is_never_killed(tmp_path):
    program = tmp_path / "smartctl"
    program.write_text(f"#!/bin/sh\nsleep 1; touch {tmp_path}/restored\n")
    program.chmod(0o755)
    report = Smartctl(str(program), 0.2).read(Request(Address("/dev/sda", "jmb39x,0"), "jmb39x,0"))
    assert "timed out" in report.outcome.cause
    wait_for((tmp_path / "restored").exists, 10)


@pytest.mark.parametrize(
    ("version", "protocol", "kind", "expected"),
    [
        ((7, 3), "ATA", "sat+megaraid,4", "--json -a -n standby,3 -d sat+megaraid,4 /dev/x"),
        ((7, 4), "", "nvme", "--json -i -H -A -n standby,3 -d nvme /dev/x"),
        ((7, 5), "NVMe", "nvme", "--json -a -n standby,3 -d nvme /dev/x"),
        ((7, 1), "SCSI", "scsi", "--json -a -l background -n standby,3 -d scsi /dev/x"),
        ((6, 6), "", "", "-a -n standby /dev/x"),
    ],
)
def test_arguments_suit_the_version(version, protocol, kind, expected):
    smartctl = Smartctl("smartctl", 1)
    smartctl.version = version
    assert smartctl.arguments(Request(Address("/dev/x"), kind, protocol)) == expected.split()


@pytest.mark.skipif(not shutil.which("smartctl"), reason="needs smartmontools")
def test_the_real_smartctl_accepts_our_arguments(tmp_path):
    report = Smartctl("smartctl", 30).read(Request(Address(str(tmp_path / "absent")), "sat"))
    assert "No such device" in report.outcome.cause
