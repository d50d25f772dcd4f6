"""Which drive an answer is from. These only decide; `inventory.py` acts on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count

from smartwatchd.drives import identity
from smartwatchd.drives.reading import NoReading, Reading, State
from smartwatchd.drives.smartctl import Address
from smartwatchd.host.place import Place
from smartwatchd.tracking.roster import Roster
from smartwatchd.tracking.state import DriveState


@dataclass(frozen=True)
class Answer:
    address: Address
    outcome: Reading | NoReading
    device_type: str = ""
    place: Place = field(default_factory=Place)

    @property
    def location(self) -> str:
        return str(self.address)


@dataclass(frozen=True)
class Sighting:
    """Where a drive first answered in this round. `floor` has its counts before the round."""

    location: str
    reading: Reading | None = None
    floor: Mapping[str, int] = field(default_factory=dict)


def namesakes(roster: Roster, model: str | None, serial: str | None) -> list[DriveState]:
    """Only an imported past may spell the serial otherwise."""
    return [
        drive
        for drive in roster.with_serial(serial)
        if (drive.serial == serial or drive.where.main is None)
        and not drive.is_anonymous
        and identity.same_name((model, serial), (drive.model, drive.serial))
    ]


def may_be(drive: DriveState, location: str, reading: Reading, seen: Sighting | None) -> bool:
    """With a real serial, hours that go back are a reset. Without, they are another drive."""
    elsewhere = seen if seen and seen.location != location else None
    if elsewhere and elsewhere.reading:
        proven = drive.where.path_at(location) is not None
        return identity.two_paths(elsewhere.reading, reading, elsewhere.floor, proven=proven)
    if drive.reading is None:
        return True
    misfit = identity.misfit(drive.reading, reading)
    if elsewhere:  # it seems to be asleep there, so this may be a twin
        return not (misfit.impossible or misfit.count_fell)
    return identity.is_real_serial(reading.serial) or not misfit.impossible


def badness(drive: DriveState, answer: Answer, reading: Reading) -> tuple[object, ...]:
    """Among twins, the least is the best fit."""
    misfit = identity.misfit(drive.reading or reading, reading)
    moved = drive.where.path_at(answer.location) is None
    return (*misfit, moved, drive.where.place.bay != answer.place.bay)


def is_named(drive: DriveState, answer: Answer) -> bool:
    """Whether the answer, or the kernel, gives this drive's serial."""
    serials = {identity.squeezed(s) for s in (answer.outcome.serial, answer.place.serial) if s}
    return identity.is_real_serial(drive.serial) and identity.squeezed(drive.serial) in serials


def subject_of(roster: Roster, answer: Answer) -> DriveState | None:
    """Whom an answer without data is about. None means a drive that we have not met."""
    failure, owner = answer.outcome, roster.owner(answer.location)
    if owner and is_named(owner, answer):
        return owner
    serials = filter(identity.is_real_serial, (failure.serial, answer.place.serial))
    named = [d for serial in serials for d in roster.with_serial(serial) if d.where.main]
    if failure.model:
        named = [
            d for d in named if identity.same_name((failure.model, d.serial), (d.model, d.serial))
        ]
    if named:
        return min(named, key=lambda drive: bool(drive.where.paths))
    if owner and _may_still_be_there(owner, answer):
        return owner
    if identity.is_real_serial(failure.serial):
        return None
    return next((drive for drive in roster if _was_last_there(drive, answer)), None)


def _may_still_be_there(owner: DriveState, answer: Answer) -> bool:
    failure, was, now = answer.outcome, owner.where.place, answer.place
    if identity.is_real_serial(failure.serial):
        return False  # or it would have been named
    if identity.differ(was.serial, now.serial):
        return False
    if len(owner.where.paths) == 1 and identity.differ(was.bay, now.bay):
        return False
    # A retired drive is about to be swapped, so a failure there may be its replacement's.
    asleep = isinstance(failure, NoReading) and failure.state in (State.READ, State.ASLEEP)
    return owner.retirement is None or owner.is_anonymous or (asleep and not owner.has_left)


def _was_last_there(drive: DriveState, answer: Answer) -> bool:
    """For a drive with no address: it was renamed in its bay, or its stand-in has come back."""
    last, place = drive.where.last, drive.where.place
    if last is None or identity.differ(place.serial, answer.place.serial):
        return False
    same_bay = place.bay is not None and place.bay == answer.place.bay
    if drive.is_anonymous:
        return same_bay or (last.location == answer.location and not place.bay)
    return same_bay and drive.sight.state != State.MISSING and drive.retirement is None


def ids_for(answer: Answer) -> Iterator[str]:
    """Model and serial if those tell the drive apart; otherwise also where it was first seen."""
    model, serial = answer.outcome.model, answer.outcome.serial
    name = identity.drive_id(model, serial)
    if identity.is_real_serial(serial):
        yield name
    located = identity.drive_id(name, f"at {answer.place.bay or answer.address.label}")
    yield located
    yield from (f"{located}_{number}" for number in count(2))
