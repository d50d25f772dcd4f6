"""Find out what is wrong with a set-up. It wakes no disk and changes nothing."""

import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from smartwatchd.admin.alert_checks import alert_checks
from smartwatchd.admin.check import NOTE, OK, PROBLEM, Check
from smartwatchd.admin.overview import read_overview
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.file import load_config
from smartwatchd.config.settings import Config
from smartwatchd.config.unmatched import Candidate, unmatched_entries
from smartwatchd.daemon.setup import prepare, require_smartctl
from smartwatchd.drives.address import Address
from smartwatchd.drives.reading import Reading, State
from smartwatchd.drives.scan import ScanError
from smartwatchd.drives.smartctl import Request, Smartctl, new_runner
from smartwatchd.history.lock import is_held
from smartwatchd.history.notes import SourceNote
from smartwatchd.history.store import FILE_NAME, Store
from smartwatchd.host.sources.base import Machine, SourceError
from smartwatchd.host.sources.table import SOURCES
from smartwatchd.host.udev import Udev
from smartwatchd.polling.looks import Sources
from smartwatchd.polling.outcomes import as_volume, in_context, may_be_volume
from smartwatchd.web.server import tcp_socket

_LOW_SPACE = 50 << 20
_NEEDS_DROP_IN = "the service needs raid-controllers.conf (see docs/install.md)"


def examine(path: Path | None) -> Iterator[Check]:
    try:
        config = load_config(path)
    except SmartwatchError as error:
        yield from (Check(PROBLEM, "config", line) for line in str(error).split("\n"))
        return
    yield Check(OK, "config", str(path or "no file, so the defaults"))
    parts: dict[str, Callable[[Config], Iterator[Check]]] = {
        "model": _model,
        "smartctl": _drives,
        "sources": _sources,
        "state": _state,
        "daemon": _daemon,
        "alerts": partial(alert_checks, path),
    }
    for part, checks in parts.items():
        try:
            yield from checks(config)
        except (SmartwatchError, ScanError, OSError) as error:
            yield Check(PROBLEM, part, str(error))


def _model(config: Config) -> Iterator[Check]:
    prepare(config)
    yield Check(OK, "model", f"{config.model or 'the shipped one'}, {config.policy} policy")


def _drives(config: Config) -> Iterator[Check]:
    require_smartctl(config)
    smartctl, host = Smartctl(config.smartctl.path, config.smartctl.timeout), Udev()
    scanned = smartctl.scan()
    addresses = config.addresses(scanned)
    yield Check(OK, "smartctl", f"{smartctl.path} {'.'.join(map(str, smartctl.version))}")
    if () < smartctl.version < (7, 2):
        yield Check(
            NOTE, "smartctl", "before 7.2 it cannot tell that a SAS disk sleeps, and wakes it"
        )
    if not addresses:
        yield Check(PROBLEM, "drives", "none found; list those behind a controller under `drives`")
    if os.geteuid() != 0:
        yield Check(NOTE, "drives", "you are not root, so you may see less than the service does")
    turns = {address.lane: threading.Lock() for address in addresses}

    answered: list[Candidate] = []

    def look(address: Address) -> Check:
        with turns[address.lane]:
            return _drive(config, smartctl, host, address, addresses, answered)

    with ThreadPoolExecutor(16) as pool:
        yield from pool.map(look, addresses)
    yield from _unmatched(config, answered)
    yield from _hidden_from_daemon(config, [a for a in scanned if a in addresses])
    if not Path("/run/udev").is_dir():
        yield Check(NOTE, "udev", "not running: no bays or arrays, and hot-plug waits for a rescan")


def _drive(
    config: Config,
    smartctl: Smartctl,
    host: Udev,
    address: Address,
    types: Mapping[Address, str],
    answered: list[Candidate],
) -> Check:
    if host.suspended(address):
        return Check(NOTE, "drive", f"{address}: suspended by the kernel, and left asleep")
    if address.borrows_a_sector:
        return Check(NOTE, "drive", f"{address}: not tried, as this type writes to the disk")
    deep_sleep = config.for_drive(address, None, None).deep_sleep
    outcome = smartctl.read(Request(address, types[address], deep_sleep=deep_sleep)).outcome
    answered.append(Candidate(address, outcome.model, outcome.serial))
    behind = host.raid_type(address)
    if may_be_volume(outcome, address):
        outcome = as_volume(outcome, behind)
    if isinstance(outcome, Reading):
        return Check(OK, "drive", f"{address}: {outcome.model}, {outcome.serial}")
    outcome = in_context(outcome, may_be_empty=False, known=types, raid_type=behind)
    result = PROBLEM if outcome.state == State.UNREADABLE else NOTE
    return Check(result, "drive", f"{address}: {outcome.cause}")


def _unmatched(config: Config, answered: list[Candidate]) -> Iterator[Check]:
    """The history knows the drives that are asleep or away."""
    overview = read_overview(config, config.state_dir, time.time())
    known = [
        Candidate(drive.address, drive.drive_state.model, drive.drive_state.serial)
        for drive in (*overview.drives, *overview.gone)
    ]
    for text in unmatched_entries(config, answered + known):
        yield Check(NOTE, "config", text)


def _hidden_from_daemon(config: Config, wanted: list[Address]) -> Iterator[Check]:
    """A scan leaves out, without a word, the drives of a controller that it may not open."""
    overview = read_overview(config, config.state_dir, time.time())
    if not overview.running or overview.scanned is None:
        return
    for address in (address for address in wanted if str(address) not in overview.scanned):
        why = _NEEDS_DROP_IN if address.slot else "if it is not new, check the unit's sandbox"
        yield Check(PROBLEM, "daemon", f"its scan lacks {address}, which is not watched; {why}")


def _sources(config: Config) -> Iterator[Check]:
    """A running daemon's own word counts, as its sandbox may differ from ours."""
    overview = read_overview(config, config.state_dir, time.time())
    sources = Sources(Machine(Udev(), new_runner()))
    for name in (name for name in SOURCES if name in config.sources.switched_on):
        note = overview.sources.get(name) if overview.running else None
        if note is None:
            outcome = sources.read(name)
            problem = str(outcome) if isinstance(outcome, SourceError) else ""
            note = SourceNote(outcome is not None, problem)
        if note.present and not note.problem:
            yield Check(OK, "source", SOURCES[name].title)
        elif note.problem and not note.worked:  # or else it is among the daemon's problems
            yield Check(NOTE, "source", f"cannot read {SOURCES[name].title}: {note.problem}")


def _state(config: Config) -> Iterator[Check]:
    folder = config.state_dir
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise SmartwatchError(f"{folder} cannot be the state folder: {nearest} is a file")
    if (free := shutil.disk_usage(nearest).free) < _LOW_SPACE:
        yield Check(PROBLEM, "state", f"only {free >> 20} MiB are free for {folder}")
    if not os.access(nearest, os.W_OK) and not is_held(folder):
        yield Check(
            PROBLEM if os.geteuid() == 0 else NOTE, "state", f"you cannot write to {nearest}"
        )
    if (folder / FILE_NAME).exists():
        with Store(folder, writable=False) as store:
            store.verify()
    yield Check(OK, "state", str(folder))
    for damaged in sorted(folder.glob(f"{FILE_NAME}.corrupt-*[0-9]")):
        yield Check(NOTE, "state", f"a damaged history was set aside as {damaged}")


def _daemon(config: Config) -> Iterator[Check]:
    if not is_held(config.state_dir):
        yield Check(NOTE, "daemon", "not running")
        if config.metrics.listen:
            tcp_socket(config.metrics.listen).close()
        return
    yield Check(OK, "daemon", "running")
    overview = read_overview(config, config.state_dir, time.time())
    yield from (Check(PROBLEM, "daemon", problem) for problem in overview.problems)
    for drive in (drive for drive in overview.drives if drive.blind):
        yield Check(PROBLEM, "daemon", f"it cannot see {drive.id}: {drive.reasons[0]}")
