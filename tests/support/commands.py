"""Run the installed commands, wait on conditions, and find the reference data."""

import compileall
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared, the reference data")


def run(program, *arguments, expect=0, stdin=None, env=None):
    """`expect` is the exit status, or None for any. A traceback always fails the test."""
    done = subprocess.run(
        [BIN / program, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        env={**os.environ, **(env or {})},
        timeout=280,
    )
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
