"""All that can happen to a drive."""

from collections.abc import Iterable
from dataclasses import dataclass

from smartwatchd.drives.reading import NoReading, Reading
from smartwatchd.host.place import Place
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.concerns import Told
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.host_record import HostNews
from smartwatchd.tracking.state import DriveState, Preferences, Retirement
from smartwatchd.tracking.whereabouts import DrivePath


@dataclass(frozen=True)
class Reached:
    """An answer on this path is the drive's. `boot_id` is given if that is certain."""

    path: DrivePath
    boot_id: str | None = None


@dataclass(frozen=True)
class Detached:
    """The location is gone, or another drive is there."""

    location: str


@dataclass(frozen=True)
class Placed:
    place: Place


@dataclass(frozen=True)
class Read:
    reading: Reading
    criteria: Criteria


@dataclass(frozen=True)
class NotRead:
    """It is asleep, or no path gives data. If `expected`, that is no drop-out of its own."""

    failure: NoReading
    expected: bool = False


@dataclass(frozen=True)
class Absent:
    """A whole round found it at no address."""

    expected: bool = False


@dataclass(frozen=True)
class Configured:
    """Judge the stored evidence afresh."""

    preferences: Preferences
    criteria: Criteria


@dataclass(frozen=True)
class Recalled:
    """Its stored days, oldest first, as `reading` decodes them. The network always relives them."""

    past: Iterable[Stored]
    reading: Reading
    criteria: Criteria
    as_evidence: bool


@dataclass(frozen=True)
class Rejoined:
    """The stored state was loaded late. `seen` is what this run has made of the drive so far."""

    seen: DriveState
    criteria: Criteria


@dataclass(frozen=True)
class HostLooked:
    news: HostNews


@dataclass(frozen=True)
class TroubleShared:
    """Other drives began to have errors at the same time."""


@dataclass(frozen=True)
class Acknowledged:
    ack: Ack | None


@dataclass(frozen=True)
class Retired:
    retirement: Retirement | None


@dataclass(frozen=True)
class Announced:
    told: Told


@dataclass(frozen=True)
class TimePassed:
    pass


Event = (
    Reached
    | Detached
    | Placed
    | Read
    | NotRead
    | Absent
    | Configured
    | Recalled
    | Rejoined
    | HostLooked
    | TroubleShared
    | Acknowledged
    | Retired
    | Announced
    | TimePassed
)
