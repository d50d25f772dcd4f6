"""What the daemon knows, as another process sees it. Works whether or not the daemon runs."""

import http.client
import json
import os
import ssl
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from smartwatchd.admin.current import current_arrays, current_states
from smartwatchd.admin.naming import find_drive
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.network import split_address
from smartwatchd.common.plain import PlainDataError, from_plain
from smartwatchd.config.settings import Config
from smartwatchd.daemon.demo import demo_folder
from smartwatchd.history import notes
from smartwatchd.history.lock import is_held
from smartwatchd.history.store import FILE_NAME, Store, StoreError
from smartwatchd.host.sources.table import SOURCES
from smartwatchd.tracking.arrays import ArrayState, ArrayStatus, array_statuses
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.state import DriveState, forgotten
from smartwatchd.tracking.status import DriveStatus, worst_first

_GRACE_WHEN_DOWN = 600  # `smartwatchd --once` may be run from cron
_MISHAP_SHOWN = DAY
_ASK_SECONDS = 2.0


@dataclass(frozen=True)
class Overview:
    """`drives` come worst first. `gone` has the retired ones."""

    folder: Path
    now: float
    running: bool
    simulated: bool = False
    problems: tuple[str, ...] = ()
    drives: tuple[DriveStatus, ...] = ()
    gone: tuple[DriveStatus, ...] = ()
    arrays: Mapping[str, ArrayStatus] = field(default_factory=dict)
    incomplete: bool = False  # the scan failed, so there may be drives that are not listed
    scanned: tuple[str, ...] | None = None
    sources: Mapping[str, notes.SourceNote] = field(default_factory=dict)

    @property
    def unread_sources(self) -> list[str]:
        """Those that have worked before are among the problems, while the daemon runs."""
        return [
            f"cannot read {SOURCES[name].title}: {note.problem}"
            for name, note in self.sources.items()
            if name in SOURCES and note.problem and not (note.worked and self.running)
        ]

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
    gone = [drive for drive in drives if drive.where.main and _is_put_away(drive)]
    if running and note.listen and (live := _ask_daemon(config, note.listen, folder)):
        problems, drives = live

    def status(drive: DriveState) -> DriveStatus:
        return DriveStatus(drive if running else _with_grace(drive), now, samples.get(drive.id, 0))

    shown = tuple(worst_first(status(drive) for drive in drives if drive.is_shown))
    put_away, by_array = tuple(map(status, gone)), array_statuses(shown, arrays, now)
    return Overview(
        folder,
        now,
        running,
        note.simulated,
        problems,
        shown,
        put_away,
        by_array,
        bool(note.lasting),
        note.scanned,
        sources,
    )


def _is_put_away(drive: DriveState) -> bool:
    return drive.has_left or drive.preferences.excluded


def _with_grace(drive: DriveState) -> DriveState:
    sight = replace(drive.sight, fresh_until=drive.sight.fresh_until + _GRACE_WHEN_DOWN)
    return replace(drive, sight=sight)


def _mishaps(store: Store, now: float) -> list[str]:
    mishaps = store.notes(notes.MISHAP).values()
    return [mishap.text for mishap in mishaps if abs(now - mishap.time) < _MISHAP_SHOWN]


def _explained(error: StoreError, folder: Path) -> str:
    if isinstance(error.__cause__, FileNotFoundError):
        return f"there is no history in {folder} yet; start smartwatchd, or pass its --config"
    if isinstance(error.__cause__, PermissionError):
        return f"{error}; run this as root, or join the group smartwatchd"
    return str(error)


def _ask_daemon(
    config: Config, listen: str, folder: Path
) -> tuple[tuple[str, ...], list[DriveState]] | None:
    """The problems and drives in the daemon's memory, if it cannot store them."""
    try:
        live = _get_status(config, listen)
        if live["state_dir"] != str(folder.resolve()) or live["drives"] is None:
            return None
        return tuple(live["problems"]), [from_plain(DriveState, d) for d in live["drives"]]
    except (OSError, http.client.HTTPException, ValueError, LookupError, TypeError, PlainDataError):
        return None


def _get_status(config: Config, listen: str) -> Any:
    host, port = split_address(listen)
    host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    link = http.client.HTTPConnection(host, port, timeout=_ASK_SECONDS)
    if certificate := config.metrics.tls_certificate:
        # Trust exactly the daemon's own certificate, whatever names it carries.
        context = ssl.create_default_context(cafile=certificate)
        context.check_hostname = False
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        link = http.client.HTTPSConnection(host, port, timeout=_ASK_SECONDS, context=context)
    try:
        link.request("GET", "/status")
        return json.load(link.getresponse())
    finally:
        link.close()
