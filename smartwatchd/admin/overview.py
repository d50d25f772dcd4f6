"""What the daemon knows, as another process sees it. Works whether or not the daemon runs."""

import http.client
import json
import os
import ssl
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.network import split_address
from smartwatchd.common.plain import PlainDataError, from_plain
from smartwatchd.config.settings import Config
from smartwatchd.daemon.demo import demo_folder
from smartwatchd.detect.verdict import Verdict
from smartwatchd.drives.reading import State
from smartwatchd.history.lock import is_held
from smartwatchd.history.record import Retirement
from smartwatchd.history.store import FILE_NAME, Store, StoreError
from smartwatchd.tracking import notes
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.status import DriveStatus, worst_first

_GRACE_WHEN_DOWN = 600  # `smartwatchd --once` may be run from cron
_ASK_SECONDS = 2.0


@dataclass(frozen=True)
class Overview:
    """`drives` come worst first. `gone` has the retired ones."""

    folder: Path
    running: bool
    simulated: bool = False
    problems: tuple[str, ...] = ()
    drives: tuple[DriveStatus, ...] = ()
    gone: tuple[DriveStatus, ...] = ()

    def find(self, wanted: str) -> DriveStatus:
        """By id, serial, name or device. A device name goes to the drive that has it now."""
        drives, node = (*self.drives, *self.gone), os.path.realpath(Path("/dev", wanted))
        at_node = [d for d in drives if d.device and node == os.path.realpath(d.device)]
        for matches in (
            [d for d in drives if wanted == d.id],
            [
                d
                for d in drives
                if wanted in (d.serial, d.name) or (d.slot and wanted in (d.slot, d.path))
            ],
            [d for d in at_node if d.state != State.MISSING],
            [d for d in at_node if d in self.drives],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                names = ", ".join(str(drive.id) for drive in matches)
                raise SmartwatchError(f"{wanted!r} fits several drives; use an id: {names}")
        raise SmartwatchError(f"no drive {wanted!r}; `smartwatchctl status` lists them")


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
    running, listen = is_held(folder), config.metrics.listen
    try:
        with Store(folder, writable=False) as store:
            note = store.notes(notes.DAEMON, notes.DaemonNote).get("", notes.DaemonNote(listen))
            shown, gone = _stored_drives(store, now, 0 if running else _GRACE_WHEN_DOWN)
        overview = Overview(folder, running, note.simulated, note.problems * running, shown, gone)
        listen = note.listen
    except StoreError as error:
        overview = Overview(folder, running, problems=(_explained(error, folder),))
    live = _ask_daemon(config, listen, folder) if running and listen else None
    if live is None:
        return overview
    counts = {drive.id: drive.samples for drive in overview.drives}
    drives = worst_first(replace(drive, samples=counts.get(drive.id, 0)) for drive in live[1])
    return replace(overview, problems=live[0], drives=tuple(drives))


def _explained(error: StoreError, folder: Path) -> str:
    if isinstance(error.__cause__, FileNotFoundError):
        return f"there is no history in {folder} yet; start smartwatchd, or pass its --config"
    if isinstance(error.__cause__, PermissionError):
        return f"{error}; run this as root, or join the group smartwatchd"
    return str(error)


def _stored_drives(
    store: Store, now: float, grace: float
) -> tuple[tuple[DriveStatus, ...], tuple[DriveStatus, ...]]:
    verdicts, acks = store.notes(notes.VERDICT, Verdict), store.notes(notes.ACK, Ack)
    retired = store.notes(notes.RETIRED, Retirement)
    shown: list[DriveStatus] = []
    gone: list[DriveStatus] = []
    for record in (record for record in store.records() if record.address):
        record.fresh_until += grace
        verdict, samples = verdicts.get(record.id, Verdict()), store.sample_count(record.id)
        status = notes.status_of(record, verdict, acks.get(record.id), now, samples)
        (shown if notes.is_shown(record, retired.get(record.id)) else gone).append(status)
    return tuple(worst_first(shown)), tuple(gone)


def _ask_daemon(
    config: Config, listen: str, folder: Path
) -> tuple[tuple[str, ...], list[DriveStatus]] | None:
    """The problems and drives in the daemon's memory, if it cannot store them."""
    try:
        live = _get_status(config, listen)
        if live["state_dir"] != str(folder.resolve()) or live["drives"] is None:
            return None
        return tuple(live["problems"]), [from_plain(DriveStatus, d) for d in live["drives"]]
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
