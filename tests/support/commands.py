"""Run the installed commands, wait on conditions, and find the reference data."""

import compileall
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support.forked import run_forked

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
SHARED = ROOT.parent / "shared"
_LONGEST = 280

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared, the reference data")


def run(program, *arguments, expect=0, stdin=None, env=None):
    """`expect` is the exit status, or None for any. A traceback always fails the test.

    With an `env`, even an empty one, it is the installed script in a fresh interpreter.
    """
    words = list(map(str, arguments))
    if env is None:
        done = run_forked([program, *words], stdin, _LONGEST)
    else:
        options = {"input": stdin, "env": {**os.environ, **env}, "timeout": _LONGEST}
        done = subprocess.run([BIN / program, *words], capture_output=True, **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    assert expect is None or done.returncode == expect, done.stdout + done.stderr
    return done


def ctl(*arguments, **options):
    return run("smartwatchctl", *arguments, **options)


def wait_for(condition, seconds=60):
    """The condition's first true value. Not being able to connect yet counts as false."""
    deadline, error = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if value := condition():
                return value
        except OSError as caught:
            error = caught
        time.sleep(0.05)
    raise AssertionError(f"still not true after {seconds} s ({error})")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def compile_package():
    """As an install does. Under PYTHONDONTWRITEBYTECODE, each process would do it for itself."""
    compileall.compile_dir(ROOT / "smartwatchd", quiet=1)
