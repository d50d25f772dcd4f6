"""Which drive an answer is from. These only decide; `inventory.py` acts on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

from smartwatchd.drives import identity
from smartwatchd.drives.address import Address
from smartwatchd.drives.last_known import is_as_whole
from smartwatchd.drives.reading import NoReading, Reading, State
from smartwatchd.host.place import Place
from smartwatchd.tracking.clocks import DAY, HOUR
from smartwatchd.tracking.roster import Roster
from smartwatchd.tracking.state import DriveState

_HOURS_MAY_LEAD = 7 * DAY  # the clock, before a drive without a serial counts as another


@dataclass(frozen=True)
class Answer:
    address: Address
    outcome: Reading | NoReading
    device_type: str = ""
    place: Place = field(default_factory=Place)
    late: bool = False  # it was asked for in an earlier round

    @property
    def location(self) -> str:
        return str(self.address)


@dataclass(frozen=True)
class Sighting:
    """Where a drive has answered in this round, its first reading, and its counts before that."""

    locations: tuple[str, ...]
    reading: Reading | None = None
    floor: Mapping[str, int] = field(default_factory=dict)


def completed(answer: Answer, owner: DriveState | None, now: float) -> Answer:
    """A reading that lacks only its serial or its model is of the drive that was here."""
    reading, known = answer.outcome, owner.reading if owner else None
    if not (isinstance(reading, Reading) and owner and known) or (reading.model and reading.serial):
        return answer
    named = replace(
        reading, model=reading.model or known.model, serial=reading.serial or known.serial
    )
    if (
        (reading.model or reading.serial)
        and identity.continues(known, named)
        and _could_have_aged(owner, named, now)
    ):
        return replace(answer, outcome=named)
    return answer


def _could_have_aged(drive: DriveState, reading: Reading, now: float) -> bool:
    gained = identity.hours_between(drive.reading or reading, reading) * HOUR
    return gained <= abs(now - (drive.sight.last_read or now)) + _HOURS_MAY_LEAD


def namesakes(roster: Roster, model: str | None, serial: str | None) -> list[DriveState]:
    """Only an imported past may spell the serial otherwise."""
    return [
        drive
        for drive in roster.with_serial(serial)
        if (drive.serial == serial or drive.where.main is None)
        and not drive.is_anonymous
        and identity.same_name((model, serial), (drive.model, drive.serial))
    ]


def imported_past(roster: Roster, drive: DriveState, reading: Reading) -> DriveState | None:
    """It waits for its drive's first reading, though the drive may have a row before that."""
    others = [] if drive.reading else namesakes(roster, reading.model, reading.serial)
    return next((row for row in (drive, *others) if row.where.main is None), None)


def may_be(
    drive: DriveState, location: str, reading: Reading, seen: Sighting | None, now: float
) -> bool:
    """With a real serial, hours that go back are a reset. Without, they are another drive."""
    elsewhere = seen if seen and location not in seen.locations else None
    if elsewhere and elsewhere.reading:
        return identity.two_paths(elsewhere.reading, reading, elsewhere.floor)
    if drive.reading is None:
        return True
    misfit = identity.misfit(drive.reading, reading)
    if elsewhere:  # it seems to be asleep there, so this may be a twin
        return not (misfit.impossible or misfit.count_fell)
    if identity.is_real_serial(reading.serial):
        return True
    return not misfit.impossible and _could_have_aged(drive, reading, now)


def badness(
    drive: DriveState, answer: Answer, reading: Reading, *, was_read: bool
) -> tuple[object, ...]:
    """Among twins and paths, the least is the best fit."""
    known = drive.reading or reading
    impossible, count_fell, *apart = identity.misfit(known, reading)
    partial = reading.attributes_failed or not is_as_whole(reading, known)
    moved = drive.where.path_at(answer.location) is None
    other_bay = drive.where.place.bay != answer.place.bay
    imported = drive.where.main is None  # it has no reading, so any would fit it
    return (imported, impossible, count_fell, was_read, partial, *apart, moved, other_bay)


def is_for_removable(roster: Roster, location: str) -> bool:
    mains = (drive.where.main for drive in roster if drive.preferences.removable)
    return any(main and main.location == location for main in mains)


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
    if identity.is_real_serial(failure.serial):
        return None
    if owner and _may_still_be_there(owner, answer):
        return owner
    former = [drive for drive in roster if _was_last_there(drive, answer)]
    return max(former, key=lambda drive: drive.sight.last_read or 0, default=None)


def _is_contradicted(drive: DriveState, answer: Answer) -> bool:
    was, now = drive.where.place, answer.place
    other_bay = len(drive.where.paths) <= 1 and identity.differ(was.bay, now.bay)
    return other_bay or identity.differ(was.serial, now.serial)


def _would_hide(drive: DriveState) -> bool:
    """A failure put down to this drive would go unreported, and it may be its replacement's."""
    return drive.retirement is not None or drive.preferences.excluded


def _may_still_be_there(owner: DriveState, answer: Answer) -> bool:
    if _is_contradicted(owner, answer):
        return False
    if owner.is_anonymous or not _would_hide(owner):
        return True
    outcome = answer.outcome
    return isinstance(outcome, NoReading) and outcome.is_resting and not owner.has_left


def _was_last_there(drive: DriveState, answer: Answer) -> bool:
    """For a drive with no address: it was renamed in its bay, or has come back."""
    last, place = drive.where.last, drive.where.place
    if last is None or _is_contradicted(drive, answer) or _would_hide(drive):
        return False
    same_bay = place.bay is not None and place.bay == answer.place.bay
    if drive.is_anonymous:
        same_serial = place.serial is not None and place.serial == answer.place.serial
        return same_bay or same_serial or last.location == answer.location
    if drive.sight.state != State.MISSING:
        return same_bay
    # Nothing is ever put down to a missing drive that would make it look well.
    failed = isinstance(answer.outcome, NoReading) and answer.outcome.state == State.UNREADABLE
    return failed and not drive.is_away and (same_bay or last.location == answer.location)


def ids_for(answer: Answer) -> Iterator[str]:
    """Model and serial if those tell the drive apart; otherwise also where it was first seen."""
    model, serial = answer.outcome.model, answer.outcome.serial
    name = identity.drive_id(model, serial)
    if identity.is_real_serial(serial):
        yield name
    located = identity.drive_id(name, f"at {answer.place.bay or answer.address.label}")
    yield located
    yield from (f"{located}_{number}" for number in count(2))
