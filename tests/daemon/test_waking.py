"""Between polls the daemon sleeps. Whatever cannot wait for the next one must wake it."""

import os
import re
import resource
import shutil
import signal
import time
from pathlib import Path

import pytest

from smartwatchd.history.store import Store
from tests.support.commands import wait_for
from tests.support.reports import DYING, hdd

DRIVE = "TESTDISK-4T_Z1"
SOON = 20  # seconds; left alone, the daemon sleeps for 90


@pytest.fixture
def sleepy(host):
    host.configure(poll_interval="1h", rescan_interval="1h")
    host.plug("/dev/sda", hdd(counts=DYING))
    return host


def fall_asleep(host):
    host.start()
    wait_for(lambda: host.syslog.messages(DRIVE))
    time.sleep(1.5)


def level(host):
    return host.metric("smartwatch_drive_level")


def ack_is_noticed(host):
    before = level(host)
    host.ctl("ack", "Z1")
    return wait_for(lambda: level(host) != before, SOON)


def test_an_ack_is_noticed(sleepy):
    fall_asleep(sleepy)
    assert ack_is_noticed(sleepy)


@pytest.mark.parametrize("how", ["deleted", "folder moved"])
def test_a_history_that_goes_is_put_back_and_acks_are_still_noticed(sleepy, how):
    fall_asleep(sleepy)
    if how == "deleted":
        (sleepy.state / "history.db").unlink()
    else:
        shutil.move(sleepy.state, sleepy.folder / "elsewhere")
    wait_for(lambda: sleepy.syslog.messages("has been put back"), SOON)
    with Store(sleepy.state, writable=False) as store:
        assert store.sample_count(DRIVE) == 1
    assert ack_is_noticed(sleepy)


def test_a_failed_alert_is_tried_again(sleepy):
    sleepy.syslog.stop()
    sleepy.start()
    wait_for(lambda: "will try again" in sleepy.log)
    sleepy.syslog.start()
    wait_for(lambda: sleepy.syslog.messages(DRIVE), SOON)


def test_a_signal_that_another_thread_takes_stops_it(sleepy):
    """As when a stopped process is continued."""
    fall_asleep(sleepy)
    pid = sleepy.process.pid
    other = min({int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()} - {pid})
    os.kill(other, signal.SIGTERM)
    try:
        assert sleepy.process.wait(SOON) == 0
    finally:
        sleepy.process.terminate()


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def read_calls(host):
    return int(re.findall(r"syscr: (\d+)", Path(f"/proc/{host.process.pid}/io").read_text())[0])


def test_a_history_that_cannot_be_opened_does_not_keep_it_spinning(sleepy):
    """Each try closes the file, which looks like another process's write."""
    sleepy.once()
    sleepy.start(preexec_fn=fill_the_disk)
    wait_for(lambda: sleepy.syslog.messages("cannot list the drives"))
    assert sleepy.syslog.messages("not being stored")
    before = read_calls(sleepy)
    time.sleep(1)
    reads = read_calls(sleepy) - before
    sleepy.process.kill()  # it could not flush its log
    sleepy.process.wait()
    assert reads < 500


def test_news_that_comes_after_a_delivery_is_due_at_once(bench):
    bench.poll(sda=hdd())
    monitor = bench.service.monitor
    monitor.host_alerts.report("textfile", "cannot write the metrics", bench.now)
    assert monitor.announcer.seconds_until_due() == 0
    monitor.announcer.drain(10)
    assert monitor.announcer.seconds_until_due() > SOON
