"""One daemon per state folder. The lock is on the folder itself, so it needs no free space."""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError

_TRIES, _PAUSE = 10, 0.05  # `smartwatchctl` holds the lock for an instant when it looks


def _try(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextlib.contextmanager
def hold(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise SmartwatchError(f"cannot use state_dir {folder}: {error.strerror}") from error
    try:
        for _ in range(_TRIES):
            if _try(descriptor, fcntl.LOCK_EX):
                break
            time.sleep(_PAUSE)
        else:
            raise SmartwatchError(f"another smartwatchd is already running on {folder}")
        yield
    finally:
        os.close(descriptor)


def is_held(folder: Path) -> bool:
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return False
    try:
        return not _try(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)
