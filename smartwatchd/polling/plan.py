"""Decide how to ask one address this round, or to leave it alone. Pure."""

from smartwatchd.config.settings import Config
from smartwatchd.drives.reading import Kind, State
from smartwatchd.drives.smartctl import Request
from smartwatchd.history.record import Record
from smartwatchd.tracking.inventory import Port

_SPARE_PATH_ROUNDS = 30
_LONGEST_BACK_OFF_ROUNDS = 4


def skips_round(port: Port, number: int) -> bool:
    """Spare paths and excluded drives are only looked at now and then; hung ones less often."""
    waited = number - port.round
    if port.busy or waited < min(port.timeouts - 1, _LONGEST_BACK_OFF_ROUNDS):
        return True
    if port.drive is None or not port.works:
        return False
    record = port.drive.record
    spare = not port.is_main and record.state in (State.READ, State.ASLEEP)
    return (spare or record.excluded) and waited < _SPARE_PATH_ROUNDS


def silence(record: Record, now: float) -> float:
    """How long since the drive was read. The clock may have been set back since."""
    return abs(now - (record.last_read or record.first_seen))


def must_wake(port: Port, config: Config, now: float) -> bool:
    """Flash has nothing to spin up, and "asleep" may also be a dead drive or a broken bridge."""
    if port.drive is None or port.drive.record.excluded:
        return config.sleep.check == "never"
    reading, longest = port.reading, config.sleep.longest_silence
    return (
        config.sleep.check == "never"
        or (reading is not None and reading.kind in (Kind.SSD, Kind.NVME))
        or (longest is not None and silence(port.drive.record, now) >= longest)
    )


def is_resting(port: Port, activity: str | None, config: Config, now: float) -> bool:
    """Reading an idle disk restarts its spin-down timer, so an idle one gets time to stop."""
    reading, wait = port.reading, config.sleep.idle_wait
    if port.drive is None or reading is None or wait is None or activity is None:
        return False
    return (
        reading.kind == Kind.HDD
        and port.works
        and activity == port.activity
        and not reading.self_test_running
        and silence(port.drive.record, now) < wait
    )


def request_for(port: Port, config: Config, *, wake: bool, rest: bool, tested: bool) -> Request:
    check = "never" if wake else config.sleep.check
    return Request(port.address, port.type, port.protocol, check, rest and not wake, tested)
