"""The kinds of note in the store, and a drive's status as they and its record make it."""

from dataclasses import dataclass

from smartwatchd.detect.verdict import Verdict
from smartwatchd.drives.reading import State
from smartwatchd.history.record import Record, Retirement
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.status import DriveStatus

VERDICT, ACK, RETIRED, ANNOUNCED = "verdict", "ack", "retired", "announced"
SELF_TEST, SELF_TEST_STARTED, DAEMON = "self_test", "self_test_started", "daemon"


@dataclass(frozen=True)
class DaemonNote:
    """What `smartwatchctl` should know about the daemon that wrote the state."""

    listen: str | None = None
    simulated: bool = False
    problems: tuple[str, ...] = ()


def is_shown(record: Record, retirement: Retirement | None) -> bool:
    """A retired drive is still watched for as long as it answers."""
    gone = retirement is not None and record.state in (State.MISSING, State.UNREADABLE)
    return record.address is not None and not record.excluded and not gone


def status_of(
    record: Record, verdict: Verdict, ack: Ack | None, now: float, samples: int | None = None
) -> DriveStatus:
    address = record.address
    return DriveStatus(
        id=record.id,
        model=record.model,
        serial=record.serial,
        device=address.name if address else None,
        slot=address.slot if address else "",
        device_type=record.device_type,
        state=record.state,
        cause=record.cause,
        name=record.name,
        bay=record.bay,
        arrays=record.arrays,
        reading=record.reading,
        verdict=verdict,
        ack=None if ack is None or ack.expired(now) else ack,
        last_read=record.last_read,
        stale=record.state in (State.READ, State.ASLEEP) and now > record.fresh_until,
        samples=samples,
    )
