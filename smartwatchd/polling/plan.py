"""Decide how to ask one address this round, or to leave it alone. Pure.

`drive` is the one that was last found at the port, if any.
"""

from smartwatchd.config.settings import Config
from smartwatchd.drives.reading import Kind, State
from smartwatchd.polling.port import Port
from smartwatchd.tracking.state import DriveState

_SPARE_PATH_ROUNDS = 30
_LONGEST_BACK_OFF_ROUNDS = 4


def is_main(port: Port, drive: DriveState) -> bool:
    return bool(drive.where.paths) and drive.where.paths[0].location == port.location


def skips_round(port: Port, drive: DriveState | None, number: int) -> bool:
    """Spare paths and excluded drives are only looked at now and then; hung ones less often."""
    waited = number - port.round
    if waited < min(port.timeouts - 1, _LONGEST_BACK_OFF_ROUNDS):
        return True
    if drive is None or not port.works:
        return False
    # A path that disagrees with the drive's other one may lead to a twin.
    agrees = not (port.reading and drive.reading) or port.reading.counters == drive.reading.counters
    spare = agrees and not is_main(port, drive)
    return (spare or drive.preferences.excluded) and waited < _SPARE_PATH_ROUNDS


def silence(drive: DriveState, now: float) -> float:
    """How long since the drive was read. The clock may have been set back since."""
    return abs(now - (drive.sight.last_read or drive.first_seen))


def must_wake(port: Port, drive: DriveState | None, config: Config, now: float) -> bool:
    """Flash has nothing to spin up, and a disk that was unreadable must show that it is well."""
    if config.sleep.check == "never":
        return True
    if drive is None or drive.preferences.excluded:
        return False
    if port.reading is not None and port.reading.kind in (Kind.SSD, Kind.NVME):
        return True
    longest = config.sleep.longest_silence
    unread = drive.sight.state == State.UNREADABLE and drive.is_silent and not drive.has_left
    return longest is not None and (unread or silence(drive, now) >= longest)


def is_resting(
    port: Port, drive: DriveState | None, activity: str | None, config: Config, now: float
) -> bool:
    """Reading an idle disk restarts its spin-down timer, so an idle one gets time to stop."""
    reading, wait = port.reading, config.sleep.idle_wait
    if drive is None or reading is None or wait is None or activity is None:
        return False
    return (
        reading.kind == Kind.HDD
        and port.works
        and activity == port.activity
        and not reading.self_test_running
        and silence(drive, now) < wait
    )
