import os
import signal

from smartwatchd.common.process import Runner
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


def test_a_spared_process_can_finish_after_its_time_however_much_it_prints(tmp_path):
    runner = Runner(1000)
    script = f"sleep 1; head -c 200000 /dev/zero; touch {tmp_path}/done"
    assert "timed out" in sh(runner, script, 0.1, may_kill=False).problem
    runner.stop()
    assert "not started" in runner.run("other", ["true"], 30, os.environ).problem
    assert runner.wait_for_spared(60)
    assert (tmp_path / "done").exists()
