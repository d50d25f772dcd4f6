"""Decide how to ask one address this round, or to leave it alone. Pure.

`drive` is the one that was last found at the target, if any.
"""

from smartwatchd.config.settings import Config
from smartwatchd.drives.reading import Kind, State
from smartwatchd.polling.target import PollTarget
from smartwatchd.tracking.state import DriveState

_SPARE_PATH_ROUNDS = 30
_LONGEST_BACK_OFF_ROUNDS = 4


def is_main(target: PollTarget, drive: DriveState) -> bool:
    return bool(drive.where.paths) and drive.where.paths[0].location == target.location


def skips_round(target: PollTarget, drive: DriveState | None, number: int) -> bool:
    """Spare paths and excluded drives are only looked at now and then; hung ones less often."""
    waited = number - target.round
    if waited < min(target.timeouts - 1, _LONGEST_BACK_OFF_ROUNDS):
        return True
    if drive is None or not target.works:
        return False
    # A path that disagrees with the drive's other one may lead to a twin.
    agrees = (
        not (target.reading and drive.reading) or target.reading.counters == drive.reading.counters
    )
    spare = agrees and not is_main(target, drive)
    return (spare or drive.preferences.excluded) and waited < _SPARE_PATH_ROUNDS


def silence(drive: DriveState, now: float) -> float:
    """How long since the drive was read. The clock may have been set back since."""
    return abs(now - (drive.sight.last_read or drive.first_seen))


def must_wake(target: PollTarget, drive: DriveState | None, config: Config, now: float) -> bool:
    """Flash has nothing to spin up, and a disk that was unreadable must show that it is well."""
    if config.sleep.check == "never":
        return True
    if drive is None or drive.preferences.excluded:
        return False
    if target.reading is not None and target.reading.kind in (Kind.SSD, Kind.NVME):
        return True
    longest = config.sleep.longest_silence
    unread = drive.sight.state == State.UNREADABLE and drive.is_silent and not drive.has_left
    return longest is not None and (unread or silence(drive, now) >= longest)


def is_resting(
    target: PollTarget, drive: DriveState | None, activity: str | None, config: Config, now: float
) -> bool:
    """Reading an idle disk restarts its spin-down timer, so an idle one gets time to stop."""
    reading, wait = target.reading, config.sleep.idle_wait
    if drive is None or reading is None or wait is None or activity is None:
        return False
    return (
        reading.kind == Kind.HDD
        and target.works
        and activity == target.activity
        and not reading.self_test_running
        and silence(drive, now) < wait
    )
