"""What an administrator can do from outside. A running daemon notices at once."""

from dataclasses import replace
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import Config
from smartwatchd.daemon.setup import require_smartctl
from smartwatchd.drives.address import type_from_answer
from smartwatchd.drives.reading import NoReading
from smartwatchd.drives.scan import ScanError
from smartwatchd.drives.smartctl import Request, Smartctl
from smartwatchd.history import notes
from smartwatchd.history.changes import Changes
from smartwatchd.history.store import StoreError, open_beside_daemon
from smartwatchd.tracking import events
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.requests import Action, AdminRequest
from smartwatchd.tracking.state import Retirement
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.tracking.transition import advance


def _write(folder: Path, changes: Changes) -> None:
    try:
        with open_beside_daemon(folder) as store:
            store.commit(changes)
    except StoreError as error:
        raise SmartwatchError(f"{error}; this command writes there, so it may need root") from error


def _after(drive: DriveStatus, event: events.Event) -> DriveStatus:
    return replace(drive, drive_state=advance(drive.drive_state, event, drive.now))


def acknowledge(folder: Path, drive: DriveStatus, terms: Ack | None) -> DriveStatus:
    """Accept what the administrator was shown, and nothing that comes later. None ends an ack."""
    state, ack = drive.drive_state, None
    if terms:
        ack = terms.of(state.concerns(drive.now), state.damage)
    _write(folder, Changes(requests=[AdminRequest(Action.ACK, drive.id, ack)]))
    return _after(drive, events.Acknowledged(ack))


def acknowledge_array(folder: Path, array: ArrayStatus, terms: Ack | None) -> None:
    ack = terms.of(array.concerns, {}) if terms else None
    _write(folder, Changes(requests=[AdminRequest(Action.ACK_ARRAY, array.name, ack)]))


def retire(folder: Path, drive: DriveStatus, retirement: Retirement | None) -> DriveStatus:
    request = AdminRequest(Action.RETIRE, drive.id, retirement=retirement)
    _write(folder, Changes(requests=[request]))
    return _after(drive, events.Retired(retirement))


def start_self_test(
    config: Config, folder: Path, drive: DriveStatus, test: str, now: float
) -> None:
    """Only after seeing that this drive is still at its address, and is not being tested."""
    if drive.reading is None or drive.drive_state.is_silent:
        raise SmartwatchError(f"{drive.id} is {drive.state}, so it cannot be tested")
    require_smartctl(config)
    smartctl = Smartctl(config.smartctl.path, config.smartctl.timeout)
    try:
        given = config.addresses(smartctl.scan())
    except ScanError as error:
        raise SmartwatchError(str(error)) from error
    address, protocol = drive.address, drive.reading.protocol
    device_type = given.get(address) or type_from_answer(address, drive.device_type, drive.bay)
    request = Request(address, device_type, protocol, "never", self_test_log=True)
    reading = smartctl.read(request).outcome
    if isinstance(reading, NoReading):
        raise SmartwatchError(f"{drive.address}: {reading.cause}")
    if reading.serial != drive.drive_state.serial:
        raise SmartwatchError(
            f"{drive.address} is another drive now; try again after the next poll"
        )
    if reading.self_test_running:
        raise SmartwatchError(f"{drive.id} is already running a self-test, which is left to finish")
    if refusal := smartctl.start_self_test(request, test):
        raise SmartwatchError(f"{drive.id} did not start the test: {refusal}")
    changes = Changes()
    changes.note(notes.TESTS_STARTED, drive.id, now)
    _write(folder, changes)
