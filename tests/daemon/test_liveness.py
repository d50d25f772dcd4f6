"""Polling goes on, or systemd hears that it does not."""

import signal
import socket
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from smartwatchd.polling.scheduler import Scheduler
from tests.support.commands import free_port, wait_for
from tests.support.reports import hdd


def skip_ahead(monkeypatch, seconds):
    monotonic = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + seconds)


def test_the_watchdog_starves_once_a_timer_has_stopped_firing(bench, monkeypatch):
    name = f"smartwatchd-test-{free_port()}"
    monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        bench.service._scheduler.every("poll", 600, print)
        bench.service.feed_watchdog()
        skip_ahead(monkeypatch, 631)
        bench.service.feed_watchdog()
        systemd.sendto(b"end", f"\0{name}")
        assert [systemd.recv(99) for _ in range(2)] == [b"WATCHDOG=1", b"end"]


def test_a_timer_that_a_clock_set_back_has_stalled_is_repaired(monkeypatch):
    scheduler, fired = Scheduler(), []
    scheduler.every("poll", 600, lambda: fired.append(True))
    scheduler._scheduler.modify_job("poll", next_run_time=datetime.now(UTC) + timedelta(400))
    skip_ahead(monkeypatch, 603)
    wait_for(lambda: scheduler.run_events(0.05) or fired, 10)
    scheduler.stop()


def catches_sighup(pid):
    caught = Path(f"/proc/{pid}/status").read_text().split("SigCgt:")[1].split()[0]
    return int(caught, 16) >> (signal.SIGHUP - 1) & 1


def test_sighup_during_start_up_reloads(host):
    host.plug("/dev/sda", hdd())
    pid = host.start().process.pid
    while not catches_sighup(pid):
        time.sleep(0.001)
    early = "numpy" not in Path(f"/proc/{pid}/maps").read_text() or not host.state.exists()
    host.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "reloaded the config" in host.log)
    assert early


def test_a_hung_drive_does_not_put_off_news_of_the_others_for_long(host):
    host.configure(smartctl={"timeout": "1h"})
    host.plug("/dev/sda", hdd("A1"))
    host.plug("/dev/sdb", hdd("B1"))
    host.start().wait_metric("smartwatch_drive_level", [0, 0])
    host.plug("/dev/sda", hdd("A1"), delay=600)
    host.plug("/dev/sdb", "rubbish")
    wait_for(lambda: host.syslog.messages("unreadable (last level ok): drive TESTDISK-4T_B1"))


@pytest.mark.parametrize("delays", [(1.0, 1.7), (0, 600)], ids=["slow", "hung"])
def test_drives_slower_than_the_polls_do_not_keep_a_pulled_one_from_being_missed(host, delays):
    host.configure(smartctl={"timeout": "1h"})
    for name in "abc":
        host.plug(f"/dev/sd{name}", hdd(f"{name}1"))
    host.start().wait_metric("smartwatch_drive_level", [0, 0, 0])
    for name, delay in zip("ab", delays, strict=True):
        host.plug(f"/dev/sd{name}", hdd(f"{name}1"), delay=delay)
    host.wait_polls("/dev/sdc")
    host.unplug("/dev/sdc")
    wait_for(lambda: host.syslog.messages("missing"))


def test_the_last_answer_of_a_drive_that_drops_off_counts(host):
    host.plug("/dev/sda", hdd("A1"))
    host.plug("/dev/sdb", hdd("B1"))
    host.start().wait_metric("smartwatch_drive_level", [0, 0])
    host.plug("/dev/sda", hdd("A1", smart_status={"passed": False}), delay=3)
    host.wait_polls("/dev/sdb", 3)
    host.unplug("/dev/sda")
    wait_for(lambda: host.syslog.messages("missing (last level critical)"))


def test_an_answer_from_before_a_swap_makes_no_second_row(host):
    host.plug("/dev/sda", hdd("A1", power_cycle_count=5))
    host.plug("/dev/sdb", hdd("B1", power_cycle_count=5))
    host.start().wait_metric("smartwatch_drive_level", [0, 0])
    host.plug("/dev/sda", hdd("A1", power_cycle_count=5), delay=3)
    host.wait_polls("/dev/sdb", 3)
    host.plug("/dev/sda", hdd("B1", power_cycle_count=6))
    host.plug("/dev/sdb", hdd("A1", power_cycle_count=6))
    host.wait_polls("/dev/sda", 4)
    assert [(d["serial"], d["device"]) for d in host.status()] == [
        ("A1", "/dev/sdb"),
        ("B1", "/dev/sda"),
    ]
    assert host.syslog.messages() == []
