"""An address that is polled, and what this run has learned about asking it."""

import math
from dataclasses import dataclass, field

from smartwatchd.drives.address import Address, type_from_answer
from smartwatchd.drives.reading import Reading
from smartwatchd.host.place import Place


@dataclass
class PollTarget:
    """Nothing here decides a level or an alert: that is all in the drive's state."""

    address: Address
    given_type: str  # by the scan or the config
    learned_type: str = ""  # from the drive's own answer
    protocol: str = ""
    place: Place = field(default_factory=Place)
    reading: Reading | None = None  # the last, since the device appeared
    works: bool = False  # its last answer was data, or sleep
    round: int = -1  # in which it was last asked
    asked_again: int = -1  # the round in which it last got a second call
    busy: bool = False
    answered_at: float = -math.inf  # on the monotonic clock
    timeouts: int = 0
    seconds: float | None = None
    activity: str | None = None  # the host's I/O counters at the last read

    @property
    def location(self) -> str:
        return str(self.address)

    @property
    def type(self) -> str:
        return self.given_type or type_from_answer(self.address, self.learned_type, self.place.bay)

    def forget_drive(self) -> None:
        """Another kind of drive may have the name now."""
        self.reading, self.activity, self.learned_type, self.protocol = None, None, "", ""
