"""One daemon per state folder. The lock is on the folder itself, so it needs no free space."""

import contextlib
import fcntl
import os
import time
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError

_TRIES, _PAUSE = 10, 0.05  # `smartwatchctl` holds the lock for an instant when it looks


def _try(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _lock(folder: Path) -> int:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise SmartwatchError(f"cannot use state_dir {folder}: {error.strerror}") from error
    for _ in range(_TRIES):
        if _try(descriptor, fcntl.LOCK_EX):
            return descriptor
        time.sleep(_PAUSE)
    os.close(descriptor)
    raise SmartwatchError(f"another smartwatchd is already running on {folder}")


class FolderLock:
    def __init__(self, folder: Path) -> None:
        self._folder, self._descriptor = folder, _lock(folder)

    def renew(self) -> None:
        """A folder that was deleted and made again is not the one that we locked."""
        with contextlib.suppress(OSError, SmartwatchError):
            if not os.path.samestat(os.fstat(self._descriptor), self._folder.stat()):
                descriptor = _lock(self._folder)
                self.close()
                self._descriptor = descriptor

    def close(self) -> None:
        os.close(self._descriptor)


def is_held(folder: Path) -> bool:
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return False
    try:
        return not _try(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)
