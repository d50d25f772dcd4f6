"""Run errand.py, so that the daemon neither loads Apprise nor speaks to a server itself."""

import json
import os
import sys
from pathlib import Path

from smartwatchd.common.process import Runner

_PROGRAM = Path(__file__).with_name("errand.py")
_MOST_OUTPUT = 1 << 20


def run_errand(job: dict[str, object], timeout: float) -> str | None:
    """Returns what went wrong, in words that hold nothing of the URL."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NOTIFY", "WATCHDOG"))}
    command = [sys.executable, "-P", str(_PROGRAM)]
    finished = Runner(_MOST_OUTPUT).run(
        "errand", command, timeout, environment, stdin=json.dumps(job).encode()
    )
    if finished.problem:
        return f"the sender {finished.problem}"
    try:
        problem: str | None = json.loads(finished.stdout.splitlines()[-1])["problem"]
    except (ValueError, LookupError, TypeError):
        return f"the sender exited with {finished.status}"
    return problem
