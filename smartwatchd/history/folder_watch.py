"""Hear at once when another process writes to the state folder, without looking every second."""

import ctypes
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

# From inotify(7). The daemon keeps its own files open, so its writes are not among these.
_CLOSE_WRITE, _MOVED, _DELETE, _DELETE_SELF, _MOVE_SELF = 0x8, 0xC0, 0x200, 0x400, 0x800
_EVENTS = _CLOSE_WRITE | _MOVED | _DELETE | _DELETE_SELF | _MOVE_SELF
# But a history that will not open is closed at each try, which must not set off the next at once.
_PAUSE_SECONDS = 0.25


class FolderWatch:
    """`changed` is called from another thread. While `works` is false, it will not be."""

    def __init__(self, folder: Path, changed: Callable[[], None]) -> None:
        self.works = False
        self._folder, self._changed = os.fsencode(folder), changed
        self._libc, self._inotify = ctypes.CDLL(None), -1

    def renew(self) -> None:
        """Start, or follow a folder that was deleted and made again."""
        if self._inotify < 0:
            self._inotify = self._libc.inotify_init1(os.O_CLOEXEC)
            if self._inotify >= 0:
                threading.Thread(target=self._listen, name="folder", daemon=True).start()
        self.works = self._libc.inotify_add_watch(self._inotify, self._folder, _EVENTS) >= 0

    def _listen(self) -> None:
        while os.read(self._inotify, 1 << 16):
            self._changed()
            time.sleep(_PAUSE_SECONDS)
