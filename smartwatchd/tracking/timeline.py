"""What was said and done about a drive, for people to look back on. It decides nothing."""

from collections.abc import Iterator
from typing import NamedTuple

from smartwatchd.common.dates import when
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.state import DriveState


class Entry(NamedTuple):
    """`kind` is alert, recovery, ack or retirement. An alert has the `level` that it announced."""

    drive: str
    time: float
    kind: str
    level: str
    text: str


def ack_entry(drive: str, ack: Ack) -> Entry:
    until = f", until {when(ack.until)}" if ack.until else ""
    comment = f": {ack.comment}" if ack.comment else ""
    return Entry(drive, ack.time, "ack", "", f"acknowledged{until}{comment}")


def entries_between(
    before: DriveState, after: DriveState, now: float, *, by_hand: bool
) -> Iterator[Entry]:
    """The beginnings and ends of acks and retirements."""
    if after.ack and by_hand and after.ack != before.ack:
        yield ack_entry(after.id, after.ack)
    elif before.ack and not after.ack:
        yield Entry(
            after.id, now, "ack", "", f"the acknowledgement {_end(before.ack, now, by_hand)}"
        )
    if after.retirement and by_hand and after.retirement != before.retirement:
        text = "retired as failed" if after.retirement.failed else "retired"
        yield Entry(after.id, after.retirement.time, "retirement", "", text)
    elif before.retirement and not after.retirement:
        text = "the retirement was undone" if by_hand else "it is back, so no longer retired"
        yield Entry(after.id, now, "retirement", "", text)


def _end(ack: Ack, now: float, by_hand: bool) -> str:
    if by_hand:
        return "was cleared"
    return "ran out" if ack.expired(now) else "ended, as what it covered has changed"
