"""`smartwatchd`."""

import os
import signal
from collections.abc import Sequence

from smartwatchd.common.memory import use_one_heap


def main(argv: Sequence[str] | None = None) -> int:
    # Before the slow imports: until there is a handler, a reload would kill the process.
    hangups: list[int] = []
    signal.signal(signal.SIGHUP, lambda number, _: hangups.append(number))
    # Before NumPy loads: its pool of threads costs memory, and our matrices are tiny.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    use_one_heap()

    from smartwatchd.daemon.start import start

    return start(argv, reload_wanted=lambda: bool(hangups))
