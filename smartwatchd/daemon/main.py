"""`smartwatchd`."""

import ctypes
import os
import signal
from collections.abc import Sequence

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8


def _spare_memory() -> None:
    """glibc would keep a heap for each thread, and keep the room of the largest page served."""
    if tune := getattr(ctypes.CDLL(None), "mallopt", None):
        tune(_M_ARENA_MAX, 1)
        tune(_M_MMAP_THRESHOLD, 128 << 10)


def main(argv: Sequence[str] | None = None) -> int:
    # Before the slow imports: until there is a handler, a reload would kill the process.
    hangups: list[int] = []
    signal.signal(signal.SIGHUP, lambda number, _: hangups.append(number))
    # Before NumPy loads: its pool of threads costs memory, and our matrices are tiny.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _spare_memory()

    from smartwatchd.daemon.start import start

    return start(argv, reload_wanted=lambda: bool(hangups))
