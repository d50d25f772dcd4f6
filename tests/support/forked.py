"""Run a command in a process forked from one that has done its imports, which take longest."""

import importlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_ENTRY_POINTS = {"smartwatchctl": "smartwatchd.ctl.main", "smartwatchd": "smartwatchd.daemon.main"}
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "__main__", __name__, *_ENTRY_POINTS.values(), "smartwatchd.daemon.start",
        "smartwatchd.drives.text_report", "smartwatchd.lab.evaluate.run", "smartwatchd.lab.replay",
        "sklearn.ensemble", "matplotlib.figure", "pyarrow.parquet",
    ]
)  # fmt: skip


def _become(command, environment, working_folder, streams):
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    os.chdir(working_folder)
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        os.dup2(os.open(streams / name, os.O_RDWR), number)
    sys.argv, sys.stdin = command, os.fdopen(0)
    sys.exit(importlib.import_module(_ENTRY_POINTS[command[0]]).main())


def run_forked(command, stdin, timeout):
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder)
        for name, data in (("stdin", stdin or b""), ("stdout", b""), ("stderr", b"")):
            (streams / name).write_bytes(data)
        child = _CONTEXT.Process(
            target=_become, args=(command, {**os.environ}, Path.cwd(), streams)
        )
        child.start()
        child.join(timeout)
        if child.exitcode is None:
            child.kill()
            raise subprocess.TimeoutExpired(command, timeout)
        said = ((streams / name).read_bytes() for name in ("stdout", "stderr"))
        return subprocess.CompletedProcess(command, child.exitcode, *said)
