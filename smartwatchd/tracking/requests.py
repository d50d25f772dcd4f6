"""What `smartwatchctl` asks for. It waits in the store until the daemon has taken it up."""

from dataclasses import dataclass
from enum import StrEnum

from smartwatchd.tracking import events
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.state import Retirement


class Action(StrEnum):
    ACK = "ack"
    ACK_ARRAY = "ack_array"
    RETIRE = "retire"
    IMPORT = "import"


@dataclass(frozen=True)
class AdminRequest:
    """An ack or retirement of None ends the one that there is."""

    action: Action
    subject: str  # a drive's id, or an array's name
    ack: Ack | None = None
    retirement: Retirement | None = None

    @property
    def event(self) -> events.Event | None:
        if self.action == Action.ACK:
            return events.Acknowledged(self.ack)
        return events.Retired(self.retirement) if self.action == Action.RETIRE else None
