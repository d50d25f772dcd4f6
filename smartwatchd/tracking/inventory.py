"""Turn a round's answers into events for the drives that gave them. One drive is one row."""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace

from smartwatchd.drives import identity
from smartwatchd.drives.last_known import is_as_whole, last_known
from smartwatchd.drives.reading import NoReading, Reading, State
from smartwatchd.tracking import events, matching
from smartwatchd.tracking.matching import Answer, Sighting
from smartwatchd.tracking.roster import Roster
from smartwatchd.tracking.state import DriveState
from smartwatchd.tracking.whereabouts import DrivePath

Found = tuple[Answer, Reading]


class Inventory:
    def __init__(self, roster: Roster, boot_id: str) -> None:
        self.roster, self.boot_id = roster, boot_id
        self.has_newcomer = False  # in this round
        self._seen: dict[str, Sighting] = {}

    def begin_round(self) -> None:
        self._seen, self.has_newcomer = {}, False

    def read_in_round(self) -> list[str]:
        return [name for name, seen in self._seen.items() if seen.reading]

    def keep_only(self, locations: Container[str]) -> None:
        for drive in self.roster:
            for path in drive.where.paths:
                if path.location not in locations:
                    self.roster.apply(drive.id, events.Detached(path.location))

    def is_routine(self, answer: Answer) -> bool:
        """Whether the answer means the same whatever the other addresses say, and is no outage."""
        outcome, owner = answer.outcome, self.roster.owner(answer.location)
        if isinstance(outcome, NoReading):
            return outcome.is_resting and owner is not None and self.is_sure_of(owner)
        named = matching.namesakes(self.roster, outcome.model, outcome.serial)
        if owner is None:
            return not named and not outcome.attributes_failed
        if owner.reading is None or owner.is_lost or named != [owner]:
            return False
        if owner.dropouts.findings:
            return False  # drives that flap together are told of together
        if len(owner.where.paths) > 1 and outcome.counters != owner.reading.counters:
            return False  # the other path will tell whether this one leads to a twin
        fits = identity.continues(owner.reading, outcome) and is_as_whole(outcome, owner.reading)
        return fits and matching.may_be(
            owner, answer.location, outcome, self._seen.get(owner.id), self.roster.clock()
        )

    def must_be_woken(self, answer: Answer) -> bool:
        """Sleep cannot show that a lost drive is well, nor that a retired one is still there."""
        if isinstance(answer.outcome, Reading) or answer.outcome.state != State.ASLEEP:
            return False
        drive = matching.subject_of(self.roster, answer)
        if drive is None or drive.reading is None or drive.preferences.excluded:
            return False
        if drive.retirement and not matching.is_named(drive, answer):
            return (drive.sight.last_read or 0) <= drive.retirement.time
        return drive.is_lost and drive.is_silent

    def is_sure_of(self, drive: DriveState) -> bool:
        """Device names last only as long as a boot."""
        return drive.reading is not None and drive.where.boot_id == self.boot_id

    def must_wait(self, answer: Answer, busy: Container[str]) -> bool:
        """Moved, a second path or a twin: the answer from the drive's old address will tell."""
        outcome = answer.outcome
        if isinstance(outcome, NoReading):
            return False
        named = matching.namesakes(self.roster, outcome.model, outcome.serial)
        if any(drive.where.path_at(answer.location) for drive in named):
            return False
        return any(path.location in busy for drive in named for path in drive.where.paths)

    def take(self, answers: Sequence[Answer]) -> None:
        """Readings go first: they show who has moved, and so whom the failures are about."""
        by_serial: defaultdict[str, list[Found]] = defaultdict(list)
        now, roster = self.roster.clock(), self.roster
        answers = [matching.completed(a, roster.owner(a.location), now) for a in answers]
        for answer in answers:
            if isinstance(reading := answer.outcome, Reading):
                by_serial[identity.squeezed(reading.serial)].append((answer, reading))
        for found in by_serial.values():
            self._take_readings([pair for pair in found if pair[0].late])
            self._take_readings([pair for pair in found if not pair[0].late])
        # Failures that name their drive settle who is not at the other addresses.
        for answer in sorted(answers, key=lambda a: not (a.outcome.serial or a.place.serial)):
            if isinstance(failure := answer.outcome, NoReading):
                self._take_failure(answer, failure)

    def take_last_words(self, outcome: Reading | NoReading) -> None:
        """What a drive said before its address vanished still counts."""
        if isinstance(outcome, Reading) and identity.is_real_serial(outcome.serial):
            named = matching.namesakes(self.roster, outcome.model, outcome.serial)
            if len(named) == 1 and named[0].where.last and not named[0].has_left:
                self.roster.read(named[0].id, outcome)

    def _take_readings(self, found: list[Found]) -> None:
        """The best fits are taken first, so that twins do not change places."""
        now = self.roster.clock()
        while found:
            fits = [
                (
                    matching.badness(drive, answer, reading, was_read=self.was_read(drive.id)),
                    index,
                    drive.id,
                )
                for index, (answer, reading) in enumerate(found)
                for drive in matching.namesakes(self.roster, reading.model, reading.serial)
                if matching.may_be(drive, answer.location, reading, self._seen.get(drive.id), now)
            ]
            _, index, name = min(fits, default=((), 0, None))
            self._take_reading(*found.pop(index), name)

    def _take_reading(self, answer: Answer, reading: Reading, name: str | None) -> None:
        roster, owner = self.roster, self.roster.owner(answer.location)
        stand_in = owner if owner and owner.is_anonymous else None
        if stand_in:
            roster.remove(stand_in.id)
        if name is None:
            name = self._new(answer)
        elif imported := matching.imported_past(roster, roster[name], reading):
            name = self._take_over(imported.id, name, answer)
        drive = roster[name]
        if stand_in and (drive.reading is None or drive.is_silent):
            # It takes over what was said of its address, so that the recovery is announced.
            roster.apply(name, events.Announced(drive.told.along_with(stand_in.told)))
        self._move(drive, answer.location)
        path = DrivePath(answer.address, answer.device_type)
        drive = roster.apply(name, events.Reached(path, self.boot_id))
        if drive.where.main == path:
            roster.apply(name, events.Placed(answer.place))
        # The drive may have moved since a late answer, so that proves no second path or twin.
        if not answer.late:
            reading = self._note_sighting(drive, answer.location, reading)
        roster.read(name, reading)

    def _take_over(self, imported: str, name: str, answer: Answer) -> str:
        """Returns the drive's id from now on, as that of the import may be mangled."""
        drive = self.roster[name]
        self.roster.remove(name)
        self.roster.add(replace(drive, id=imported))
        name = self._free_id(answer, reusing=imported)
        self.roster.rename(imported, name)
        return name

    def _note_sighting(self, drive: DriveState, location: str, reading: Reading) -> Reading:
        """Returns the reading, with any gap that another path has filled in this round."""
        seen = self._seen.get(drive.id)
        if seen is None or seen.reading is None:
            floor = reading.counters_in(drive.evidence.runs[-1].counts) if drive.evidence else {}
            self._seen[drive.id] = Sighting((location,), reading, floor)
        elif location not in seen.locations:
            self._seen[drive.id] = replace(seen, locations=(*seen.locations, location))
            return last_known(reading, seen.reading)
        return reading

    def was_read(self, name: str) -> bool:
        return name in self._seen and self._seen[name].reading is not None

    def _move(self, drive: DriveState, location: str) -> None:
        """When a drive turns up at a new address, only paths that answer in this round are its."""
        if drive.where.path_at(location) and drive.where.boot_id == self.boot_id:
            return
        proven = self._seen[drive.id].locations if self.was_read(drive.id) else ()
        for path in drive.where.paths:
            if path.location not in proven:
                self.roster.apply(drive.id, events.Detached(path.location))

    def _take_failure(self, answer: Answer, failure: NoReading) -> None:
        roster, drive = self.roster, matching.subject_of(self.roster, answer)
        if failure.state == State.MISSING:
            if self._is_just_empty(answer):
                return
            failure = replace(failure, state=State.UNREADABLE)
        elif failure.state == State.READ and drive is None:
            return  # only its power mode was asked, so it is asked again
        name = drive.id if drive else self._new(answer)
        expected = failure.is_our_fault or self.has_rebooted(roster[name])
        roster.apply(name, self._reached(roster[name], answer, failure))
        if roster[name].reading is None:
            roster.apply(name, events.Placed(answer.place))
        roster.apply_config(name)
        roster.apply(name, events.NotRead(failure, expected))
        if failure.is_resting:
            self._seen.setdefault(name, Sighting((answer.location,)))

    def _reached(self, drive: DriveState, answer: Answer, failure: NoReading) -> events.Reached:
        known, bay = drive.where.path_at(answer.location), answer.place.bay
        fault = "" if failure.is_resting else failure.cause
        device_type = answer.device_type or (known.device_type if known else "")
        sure = drive.reading is None or matching.is_named(drive, answer)
        sure = sure or (bay is not None and bay == drive.where.place.bay)
        return events.Reached(
            DrivePath(answer.address, device_type, fault), self.boot_id if sure else None
        )

    def has_rebooted(self, drive: DriveState) -> bool:
        return drive.where.main is not None and drive.where.boot_id != self.boot_id

    def _is_just_empty(self, answer: Answer) -> bool:
        """A configured address with nothing at it is no news of its own if its drive is missing."""
        roster, location = self.roster, answer.location
        owner = roster.owner(location)
        if owner and not owner.is_anonymous:
            roster.apply(owner.id, events.Detached(location))
            return True
        lasts = (drive.where.last for drive in roster if not drive.is_anonymous)
        explained = any(last and last.location == location for last in lasts)
        if not (explained or roster.config.for_drive(answer.address, None, None).removable):
            return False
        if owner:
            roster.remove(owner.id)
        return True

    def _free_id(self, answer: Answer, reusing: str | None = None) -> str:
        names = matching.ids_for(answer)
        return next(name for name in names if name == reusing or self._is_free(name))

    def _is_free(self, name: str) -> bool:
        drive = self.roster.get(name)
        return drive is None or (drive.is_anonymous and not drive.where.paths)

    def _new(self, answer: Answer) -> str:
        roster, outcome = self.roster, answer.outcome
        self._drop_stand_ins_for(answer)
        self.has_newcomer = True
        name = self._free_id(answer)
        roster.add(DriveState(name, outcome.model, outcome.serial, first_seen=roster.clock()))
        return name

    def _drop_stand_ins_for(self, answer: Answer) -> None:
        """One that was here, or that udev gave this drive's serial, has no more use."""
        for drive in self.roster.stand_ins():
            last, serial = drive.where.last, drive.where.place.serial
            if last and (
                last.location == answer.location or (serial and serial == answer.place.serial)
            ):
                self.roster.remove(drive.id)
