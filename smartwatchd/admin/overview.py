"""What the daemon knows, as another process sees it. Works whether or not the daemon runs."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from smartwatchd.admin.current import current_arrays, current_states
from smartwatchd.admin.daemon_link import live_status
from smartwatchd.admin.naming import find_drive
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.plain import PlainDataError, from_plain
from smartwatchd.config.settings import Config
from smartwatchd.daemon.demo.host import demo_folder
from smartwatchd.history import notes
from smartwatchd.history.lock import is_held
from smartwatchd.history.store import FILE_NAME, CorruptStoreError, Store, StoreError
from smartwatchd.tracking.arrays import ArrayState, ArrayStatus, array_statuses
from smartwatchd.tracking.state import DriveState, forgotten
from smartwatchd.tracking.status import DriveStatus, worst_first
from smartwatchd.view.host import HostView

_GRACE_WHEN_DOWN = 600  # `smartwatchd --once` may be run from cron


@dataclass(frozen=True, kw_only=True)
class Overview(HostView):
    folder: Path
    scanned: tuple[str, ...] | None = None

    def find(self, wanted: str, *, to_change: bool = False) -> DriveStatus:
        return find_drive(wanted, (*self.drives, *self.gone), to_change=to_change)

    def array_named(self, wanted: str) -> ArrayStatus | None:
        """`array:NAME` always means the array, and a bare name does unless a drive has it too."""
        name = wanted.removeprefix("array:")
        if name != wanted and name not in self.arrays:
            raise SmartwatchError(
                f"no array {name!r}; there are: {', '.join(self.arrays) or 'none'}"
            )
        names = {n for d in self.drives for n in (d.id, d.name, d.drive_state.serial)}
        if name in self.arrays and wanted in names:
            raise SmartwatchError(
                f"{wanted!r} is a drive and an array; use its id, or array:{name}"
            )
        return self.arrays.get(name)


def state_folder(config: Config, *, demo: bool) -> Path:
    """The demo's folder if it is asked for, or if there is no real history to show instead."""
    if demo:
        return demo_folder(config)
    if os.access(config.state_dir, os.F_OK) and not os.access(config.state_dir, os.X_OK):
        return config.state_dir
    if (config.state_dir / FILE_NAME).exists() or is_held(config.state_dir):
        return config.state_dir
    folder = demo_folder(config)
    # A demo long since stopped must not pass for the host's drives, unless a config points at it.
    left_here = folder.parent == config.state_dir and (folder / FILE_NAME).exists()
    return folder if left_here or is_held(folder) else config.state_dir


def read_overview(config: Config, folder: Path, now: float) -> Overview:
    running, note = is_held(folder), notes.DaemonNote(config.metrics.listen)
    drives: Iterable[DriveState] = ()
    arrays: Mapping[str, ArrayState] = {}
    samples: dict[str, int] = {}
    sources: Mapping[str, notes.SourceNote] = {}
    try:
        with Store(folder, writable=False) as store:
            note = store.notes(notes.DAEMON).get("", note)
            sources = store.notes(notes.SOURCES)
            states, arrays = current_states(store, now), current_arrays(store)
            drives = [drive or forgotten(name) for name, drive in states.items()]
            samples = {drive.id: store.sample_count(drive.id) for drive in drives}
            problems = (*(note.problems if running else note.lasting), *_mishaps(store, now))
    except StoreError as error:
        problems = (_explained(error, folder),)
    gone = [drive for drive in drives if drive.is_put_away]
    if running and (live := _ask_daemon(config, note.listen, folder)):
        problems, drives = live

    def status(drive: DriveState) -> DriveStatus:
        return DriveStatus(drive if running else _with_grace(drive), now, samples.get(drive.id, 0))

    shown = tuple(worst_first(status(drive) for drive in drives if drive.is_shown))
    return Overview(
        folder=folder,
        now=now,
        running=running,
        simulated=note.simulated,
        problems=problems,
        config_notes=note.config_notes,
        drives=shown,
        gone=tuple(map(status, gone)),
        arrays=array_statuses(shown, arrays, now),
        incomplete=bool(note.lasting),
        scanned=note.scanned,
        sources=sources,
    )


def _with_grace(drive: DriveState) -> DriveState:
    sight = replace(drive.sight, fresh_until=drive.sight.fresh_until + _GRACE_WHEN_DOWN)
    return replace(drive, sight=sight)


def _mishaps(store: Store, now: float) -> list[str]:
    mishaps = store.notes(notes.MISHAP).values()
    return [mishap.text for mishap in mishaps if mishap.is_recent(now)]


def _explained(error: StoreError, folder: Path) -> str:
    if isinstance(error.__cause__, FileNotFoundError):
        return f"there is no history in {folder} yet; start smartwatchd, or pass its --config"
    if isinstance(error.__cause__, PermissionError):
        return f"{error}; run this as root, or join the group smartwatchd"
    if isinstance(error, CorruptStoreError):
        return f"{error}; smartwatchd salvages it when it starts: see docs/recover-history.md"
    return str(error)


def _ask_daemon(
    config: Config, listen: str | None, folder: Path
) -> tuple[tuple[str, ...], list[DriveState]] | None:
    """The problems and drives in the daemon's memory, if it cannot store them."""
    live = live_status(config, folder, listen)
    try:
        return tuple(live["problems"]), [from_plain(DriveState, d) for d in live["drives"]]
    except (LookupError, TypeError, PlainDataError):
        return None
