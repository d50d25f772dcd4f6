"""Which drive should start which scheduled self-test now."""

from dataclasses import dataclass

from smartwatchd.config.schedule import due_test, more_thorough
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.tracking import notes


@dataclass(frozen=True)
class _Progress:
    checked: float
    owed: str | None = None


class SelfTests:
    """What fell due while the daemon was down, or the drive asleep or busy, is made up later."""

    def __init__(self, keeper: BufferedStore) -> None:
        self._keeper = keeper
        self._progress = keeper.notes(notes.SELF_TEST, _Progress)
        self._last_start: float | None = None

    def owed(self, drive: str, pattern: str, index: int, now: float) -> str | None:
        last = self._progress.get(drive)
        if not pattern:
            self._keep(drive, None)
            return None
        if last is None:
            self._keep(drive, _Progress(now))
            return None
        owed = more_thorough(last.owed, due_test(pattern, last.checked, now, index))
        if owed != last.owed or abs(now - last.checked) >= 3600:
            self._keep(drive, _Progress(now, owed))
        return owed

    def take_turn(self, drive: str, stagger: float | None, now: float) -> bool:
        """True if the drive may start its test, which is then no longer owed."""
        if self._last_start is not None and abs(now - self._last_start) < (stagger or 0):
            return False
        self._last_start = now
        self._keep(drive, _Progress(now))
        return True

    def _keep(self, drive: str, progress: _Progress | None) -> None:
        if progress != self._progress.pop(drive, None):
            self._keeper.pending.notes[notes.SELF_TEST, drive] = progress
        if progress:
            self._progress[drive] = progress
