"""What an administrator can do from outside. A running daemon notices within a second."""

from collections.abc import Iterator
from pathlib import Path

from smartwatchd.alerts.announcer import channels_of
from smartwatchd.alerts.channels.hook import TEST_SUBJECT
from smartwatchd.alerts.courier import DeliveryError
from smartwatchd.alerts.news import Alert, Announced, Situation
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import Config
from smartwatchd.daemon.setup import require_smartctl
from smartwatchd.detect.levels import Level
from smartwatchd.drives.reading import NoReading
from smartwatchd.drives.smartctl import Address, Request, ScanError, Smartctl
from smartwatchd.history.record import Changes
from smartwatchd.history.store import Store, StoreError
from smartwatchd.tracking import notes
from smartwatchd.tracking.status import DriveStatus


def leave_note(folder: Path, kind: str, drive: DriveStatus, note: object) -> None:
    try:
        with Store(folder, writable=True) as store:
            store.commit(Changes(notes={(kind, str(drive.id)): note}))
    except StoreError as error:
        raise SmartwatchError(f"{error}; this command writes there, so it may need root") from error


def send_test_alert(config: Config, now: float) -> Iterator[tuple[str, str | None]]:
    """Each channel that is set up, and what went wrong with it, if anything."""
    text = "test: this is a test alert from smartwatchctl; no drive is in trouble"
    level = max(Level.WARNING, config.hook.min_level)
    alert = Alert(Situation(TEST_SUBJECT, "test", level, text), Announced("test", now, now))
    for channel in channels_of(config):
        try:
            if channel.wants(alert):
                channel.send(alert)
                yield channel.name, None
        except DeliveryError as error:
            yield channel.name, str(error)


def start_self_test(
    config: Config, folder: Path, drive: DriveStatus, test: str, now: float
) -> None:
    """Only after seeing that this drive is still at its address, and is not being tested."""
    if drive.reading is None or drive.device is None or drive.blind:
        raise SmartwatchError(f"{drive.id} is {drive.state}, so it cannot be tested")
    require_smartctl(config)
    smartctl = Smartctl(config.smartctl.path, config.smartctl.timeout)
    try:
        smartctl.scan()  # learns the version
    except ScanError as error:
        raise SmartwatchError(str(error)) from error
    address, protocol = Address(drive.device, drive.device_type), drive.reading.protocol
    request = Request(address, drive.device_type, protocol, "never", self_test_log=True)
    reading = smartctl.read(request).outcome
    if isinstance(reading, NoReading):
        raise SmartwatchError(f"{drive.path}: {reading.cause}")
    if reading.serial != drive.serial:
        raise SmartwatchError(f"{drive.path} is another drive now; try again after the next poll")
    if reading.self_test_running:
        raise SmartwatchError(f"{drive.id} is already running a self-test, which is left to finish")
    if refusal := smartctl.start_self_test(request, test):
        raise SmartwatchError(f"{drive.id} did not start the test: {refusal}")
    leave_note(folder, notes.SELF_TEST_STARTED, drive, now)
