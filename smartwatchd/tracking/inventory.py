"""Turn a round's answers into events for the drives that gave them. One drive is one row."""

from collections import defaultdict
from collections.abc import Collection, Container, Sequence
from dataclasses import replace

from smartwatchd.drives import identity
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
        self._seen: dict[str, Sighting] = {}

    def begin_round(self) -> None:
        self._seen = {}

    def keep_only(self, locations: Container[str]) -> None:
        for drive in self.roster:
            for path in drive.where.paths:
                if path.location not in locations:
                    self.roster.apply(drive.id, events.Detached(path.location))

    def is_routine(self, answer: Answer) -> bool:
        """Whether the answer means the same whatever the other addresses say, and is no outage."""
        outcome, owner = answer.outcome, self.roster.owner(answer.location)
        if isinstance(outcome, NoReading):
            resting = outcome.state in (State.READ, State.ASLEEP)
            return resting and owner is not None and self.is_sure_of(owner)
        named = matching.namesakes(self.roster, outcome.model, outcome.serial)
        if owner is None:
            return not named and not outcome.attributes_failed
        if owner.reading is None or owner.is_lost or named != [owner]:
            return False
        whole = owner.reading.counters.keys() <= outcome.counters.keys()
        return whole and identity.continues(owner.reading, outcome)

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
        for answer in answers:
            if isinstance(reading := answer.outcome, Reading):
                by_serial[identity.squeezed(reading.serial)].append((answer, reading))
        for found in by_serial.values():
            self._take_readings(found)
        # Failures that name their drive settle who is not at the other addresses.
        for answer in sorted(answers, key=lambda a: not (a.outcome.serial or a.place.serial)):
            if isinstance(failure := answer.outcome, NoReading):
                self._take_failure(answer, failure)

    def _take_readings(self, found: list[Found]) -> None:
        """The best fits are taken first, so that twins do not change places."""
        while found:
            fits = [
                (matching.badness(drive, answer, reading), index, drive.id)
                for index, (answer, reading) in enumerate(found)
                for drive in matching.namesakes(self.roster, reading.model, reading.serial)
                if matching.may_be(drive, answer.location, reading, self._seen.get(drive.id))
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
        elif roster[name].where.main is None:  # an imported past, whose name may be mangled
            imported, name = name, self._free_id(answer, reusing=name)
            roster.rename(imported, name)
        drive = roster[name]
        if stand_in and (drive.reading is None or drive.is_silent):
            self._inherit(drive, stand_in)
        self._move(drive, answer.location)
        path = DrivePath(answer.address, answer.device_type)
        drive = roster.apply(name, events.Reached(path, self.boot_id))
        if drive.where.main == path:
            roster.apply(name, events.Placed(answer.place))
        if not self._was_read(name):
            floor = reading.counters_in(drive.evidence.runs[-1].counts) if drive.evidence else {}
            self._seen[name] = Sighting(answer.location, reading, floor)
        roster.read(name, reading)

    def _inherit(self, drive: DriveState, stand_in: DriveState) -> None:
        """It takes over what was said of its address, so that the recovery is announced."""
        told = replace(drive.told, marks={**stand_in.told.marks, **drive.told.marks})
        self.roster.apply(drive.id, events.Announced(told))

    def _was_read(self, name: str) -> bool:
        return name in self._seen and self._seen[name].reading is not None

    def _move(self, drive: DriveState, location: str) -> None:
        """A second path counts only once both have answered alike in one round."""
        known = drive.where.path_at(location) and drive.where.boot_id == self.boot_id
        if not (known or self._was_read(drive.id)):
            for path in drive.where.paths:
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
        expected = failure.is_our_fault or self._has_rebooted(roster[name])
        roster.apply(name, self._reached(roster[name], answer, failure))
        if roster[name].reading is None:
            roster.apply(name, events.Placed(answer.place))
        roster.apply_config(name)
        roster.apply(name, events.NotRead(failure, expected))
        if failure.state in (State.READ, State.ASLEEP):
            self._seen.setdefault(name, Sighting(answer.location))

    def _reached(self, drive: DriveState, answer: Answer, failure: NoReading) -> events.Reached:
        known, bay = drive.where.path_at(answer.location), answer.place.bay
        fault = "" if failure.state in (State.READ, State.ASLEEP) else failure.cause
        device_type = answer.device_type or (known.device_type if known else "")
        sure = drive.reading is None or matching.is_named(drive, answer)
        sure = sure or (bay is not None and bay == drive.where.place.bay)
        return events.Reached(
            DrivePath(answer.address, device_type, fault), self.boot_id if sure else None
        )

    def _has_rebooted(self, drive: DriveState) -> bool:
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
        return next(name for name in names if name == reusing or self.roster.get(name) is None)

    def _new(self, answer: Answer) -> str:
        roster, outcome = self.roster, answer.outcome
        for drive in roster:  # a stand-in that once was here has no more use
            last = drive.where.last
            if drive.is_anonymous and last and last.location == answer.location:
                roster.remove(drive.id)
        name = self._free_id(answer)
        roster.add(DriveState(name, outcome.model, outcome.serial, first_seen=roster.clock()))
        return name

    def unaccounted(self) -> list[DriveState]:
        """Drives that should be at some address, and are at none."""
        return [d for d in self.roster if d.where.last and not d.preferences.excluded]

    def doubtful_sleepers(self) -> Collection[str]:
        """Locations where a drive that we cannot find may be asleep under a new name."""
        sought = [d for d in self.unaccounted() if d.reading and not d.has_left]
        if not sought:
            return ()
        just_went = any(drive.sight.state != State.MISSING for drive in sought)
        return [
            drive.where.paths[0].location
            for drive in self.roster
            if drive.where.paths and drive.sight.state == State.ASLEEP
            if drive.reading is None or (just_went and not self.is_sure_of(drive))
        ]

    def conclude(self) -> None:
        """Every address has answered, so a drive at none of them is missing."""
        for drive in self.unaccounted():
            harmless = drive.sight.state in (State.NO_SMART, State.ASLEEP)
            if drive.reading is None and harmless:
                self.roster.remove(drive.id)
            else:
                self.roster.apply(drive.id, events.Absent(self._has_rebooted(drive)))
