"""The one function that changes a drive's state."""

import math
from dataclasses import replace
from typing import assert_never

from smartwatchd.detect.rules.counts import words_for
from smartwatchd.detect.verdict import Verdict
from smartwatchd.detect.wear_forecast import WearStep, with_reading
from smartwatchd.drives.last_known import last_known, parts_of
from smartwatchd.drives.reading import Kind, Part, Reading, State
from smartwatchd.drives.wear import percent_used
from smartwatchd.tracking import events, judging
from smartwatchd.tracking.clocks import DAY, HOUR
from smartwatchd.tracking.concerns import Told
from smartwatchd.tracking.dropouts import Dropouts
from smartwatchd.tracking.evidence import Evidence, evidence_from
from smartwatchd.tracking.host_record import HostNews
from smartwatchd.tracking.state import DriveState, Retirement, Sight
from smartwatchd.tracking.upgrade import after_upgrade


def advance(drive: DriveState, event: events.Event, now: float) -> DriveState:
    drive = _after(drive, event, now)
    if drive.ack is None:
        return drive
    # What is silenced counts as untold, so that it is news again however soon the ack ends.
    concerns = drive.concerns(now)
    told = drive.told.without({c.key for c in concerns if drive.ack.covers(c)})
    return replace(drive, ack=drive.ack.after(concerns, drive.damage, now), told=told)


def is_routine_reading(before: DriveState, after: DriveState) -> bool:
    """Whether a `Read` moved only clocks and gauges: no count, finding, ack or identity."""

    def lasting(drive: DriveState) -> tuple[object, ...]:
        runs = drive.evidence and drive.evidence.runs
        standing = (
            drive.sight.state,
            drive.verdict.findings,
            drive.ack,
            drive.retirement,
            drive.told,
        )
        return drive.model, drive.serial, runs, drive.wear_steps, standing

    return lasting(before) == lasting(after)


def _after(drive: DriveState, event: events.Event, now: float) -> DriveState:  # noqa: C901
    match event:
        case events.Reached(path, boot_id):
            boot_id = drive.where.boot_id if boot_id is None else boot_id
            return replace(drive, where=replace(drive.where.with_path(path), boot_id=boot_id))
        case events.Detached(location):
            return replace(drive, where=drive.where.without(location))
        case events.Placed(place):
            return replace(drive, where=replace(drive.where, place=place))
        case events.Read():
            return _read(_back_in_service(drive, now), event, now)
        case events.NotRead(failure) if failure.is_resting:
            return _left_in_peace(drive, event, now)
        case events.NotRead():
            return _failed(drive, event, now)
        case events.Absent(expected):
            return _absent(drive, now, expected=expected)
        case events.Configured():
            return _configured(drive, event, now)
        case events.Recalled():
            return _recalled(drive, event)
        case events.Rejoined():
            return _rejoined(drive, event, now)
        case events.HostLooked(news):
            return _host_looked(drive, news, now)
        case events.TroubleShared():
            return replace(drive, host=drive.host.shared(now))
        case events.Acknowledged(ack):
            return replace(drive, ack=ack)
        case events.Retired(retirement):
            return _retired(drive, retirement)
        case events.Announced(told):
            return replace(drive, told=told)
        case events.TimePassed():
            return drive
        case _:
            assert_never(event)


def _retired(drive: DriveState, retirement: Retirement | None) -> DriveState:
    if retirement:
        retirement = replace(retirement, in_service=not drive.is_silent)
    return replace(drive, retirement=retirement)


def _back_in_service(drive: DriveState, now: float) -> DriveState:
    """A failing drive that waits for its swap may drop out for a moment. That changes no plan."""
    retirement = drive.retirement
    if retirement is None or not drive.has_left:
        return drive
    if (
        retirement.failed
        and retirement.in_service
        and abs(now - (drive.sight.last_read or 0)) < DAY
    ):
        return drive
    return replace(drive, retirement=None, told=Told())


def _read(drive: DriveState, event: events.Read, now: float) -> DriveState:
    fresh, reading = event.reading, last_known(event.reading, drive.reading)
    before, memory, powered = drive.evidence, drive.memory, 0.0
    if before is None:
        evidence, lacking = Evidence.first(now, fresh.sample), {}
    else:
        lacking = before.lacking(reading, fresh.sample, drive.preferences.ignore)
        evidence = before.after(now, fresh.sample, at_most=_vouched_for(drive, lacking)).recent()
        powered = evidence.clock.seconds - before.clock.seconds
        if evidence.clock.day > before.clock.day:
            memory = judging.memory_after_today(replace(drive, reading=reading), event.criteria)
    if gaps := _gaps(fresh, reading, lacking):
        cause = f"it answers, but without its {', '.join(gaps)}"
        drive = _lost(drive, Sight(State.UNREADABLE, cause, partial=True), now)
    else:
        sight = Sight(State.READ, heard=now, fresh_until=now + drive.preferences.patience)
        drive = replace(drive, sight=sight, dropouts=drive.dropouts.after_reading(powered))
    drive = replace(
        drive,
        model=fresh.model,
        serial=fresh.serial,
        sight=replace(drive.sight, last_read=now),
        reading=reading,
        evidence=evidence,
        weighing=drive.weighing if before and before.runs == evidence.runs else None,
        memory=memory,
        wear_steps=with_reading(
            drive.wear_steps,
            fresh.sample.power_on_hours,
            percent_used(reading),
            evidence.clock.seconds / HOUR,
        ),
    )
    return judging.judged_after_reading(drive, event.criteria, parts_of(fresh), powered)


def _vouched_for(drive: DriveState, lacking: dict[str, bool]) -> float:
    """Time stands still while a troubled count is out of sight. An outage counts as one day."""
    if any(lacking.values()):
        return 0
    return (
        DAY
        if drive.reading and drive.sight.state in (State.UNREADABLE, State.MISSING)
        else math.inf
    )


def _gaps(fresh: Reading, known: Reading, lacking: dict[str, bool]) -> list[str]:
    """What the drive is judged by, and did not give this time."""
    parts = parts_of(known) - parts_of(fresh)
    if fresh.attributes_failed:
        parts.add(Part.HEALTH_LOG if known.protocol == "SCSI" else Part.ATTRIBUTES)
    gaps = sorted(map(str, parts))
    if parts <= {Part.VERDICT}:
        gaps += [f"count of {words_for(name, known)}" for name in lacking]
    return gaps


def _left_in_peace(drive: DriveState, event: events.NotRead, now: float) -> DriveState:
    """Sleep is no evidence, so a drive that could not be read stays unreadable."""
    if drive.sight.state in (State.UNREADABLE, State.NO_SMART):
        return drive
    failure, known_until = event.failure, now
    if failure.state == State.ASLEEP and (longest := drive.preferences.longest_silence):
        known_until = min(now, (drive.sight.last_read or drive.first_seen) + longest)
    fresh_until = known_until + drive.preferences.patience
    sight = Sight(failure.state, failure.cause, False, now, fresh_until, drive.sight.last_read)
    return replace(_back_in_service(drive, now), sight=sight)


def _failed(drive: DriveState, event: events.NotRead, now: float) -> DriveState:
    failure = event.failure
    if drive.where.works:  # by another path
        return drive
    drive = replace(
        drive, model=drive.model or failure.model, serial=drive.serial or failure.serial
    )
    if failure.controller and drive.reading and not drive.reading.has_counts:
        # An earlier release took this RAID volume for a drive.
        drive = replace(drive, reading=None, evidence=None, verdict=Verdict())
    if failure.state != State.NO_SMART:
        return _lost(drive, Sight(State.UNREADABLE, failure.cause), now, expected=event.expected)
    if drive.reading:
        cause = "it gave SMART data before, and now gives none"
        return _lost(drive, Sight(State.UNREADABLE, cause), now, expected=event.expected)
    return replace(
        drive, sight=Sight(State.NO_SMART, failure.cause, heard=now), dropouts=Dropouts()
    )


def _absent(drive: DriveState, now: float, *, expected: bool) -> DriveState:
    if drive.sight.state == State.MISSING:
        return _lost(drive, drive.sight, now)
    if drive.is_anonymous and not _is_worth_missing(drive):
        # Whatever comes to its address next may be another drive.
        return replace(drive, sight=Sight(), ack=None, retirement=None)
    return _lost(drive, Sight(State.MISSING, "no longer found"), now, expected=expected)


def _is_worth_missing(stand_in: DriveState) -> bool:
    """Whether we know it for one of the host's disks, though it never said which."""
    place = stand_in.where.place
    if stand_in.retirement:
        return False
    if place.arrays or stand_in.preferences.array or stand_in.sight.state == State.ASLEEP:
        return True
    return place.serial is not None and "usb" not in (place.bay or "") and stand_in.ack is None


def _lost(drive: DriveState, sight: Sight, now: float, *, expected: bool = False) -> DriveState:
    """A drive that comes back part of the way, and no further, has also dropped out again."""
    heard = drive.sight.heard if sight.state == State.MISSING else now
    lost = replace(drive, sight=replace(sight, heard=heard, last_read=drive.sight.last_read))
    dropouts, again = drive.dropouts, _depth(lost.sight) < _depth(drive.sight)
    if lost.is_lost and (again or not drive.is_lost) and not expected:
        dropouts = dropouts.began()
    return replace(lost, dropouts=dropouts.went_on())


def _depth(sight: Sight) -> tuple[bool, bool]:
    return sight.state == State.MISSING, not sight.partial


def _host_looked(drive: DriveState, news: HostNews, now: float) -> DriveState:
    """A device with no SMART has no powered clock, so it goes by the time between looks."""
    clock = drive.evidence.clock.seconds if drive.evidence else now
    powered = max(clock - (drive.host.clock or clock), 0)
    if drive.evidence is None:
        powered = (
            min(powered, drive.preferences.patience) if drive.sight.state == State.NO_SMART else 0
        )
    host = drive.host.after(news, now, powered if news.is_whole else 0)
    # A look between rounds asks only some sources, and must not use up the others' time.
    if not host.bursts:
        host = replace(host, clock=None)
    elif news.is_whole or host.clock is None:
        host = replace(host, clock=clock)
    return replace(drive, host=host)


def _configured(drive: DriveState, event: events.Configured, now: float) -> DriveState:
    before, preferences = drive, event.preferences
    drive = replace(drive, preferences=preferences)
    if preferences.removable and not before.preferences.removable:
        drive = replace(drive, dropouts=Dropouts())
    if event.criteria.network is None:
        drive = replace(drive, memory=None)
    drive = judging.judged_afresh(drive, event.criteria)
    return after_upgrade(before, drive, now) if drive.upgrade else drive


def _recalled(drive: DriveState, event: events.Recalled) -> DriveState:
    ignore = drive.preferences.ignore
    is_disk = event.reading.kind == Kind.HDD
    past = event.past if is_disk else list(event.past)  # flash goes through it again, for its wear
    life = evidence_from(past, event.reading, ignore)
    if life is None:
        return drive
    memory = judging.memory_of_life(drive, event.criteria, life.series(event.reading, ignore))
    if not event.as_evidence:
        return replace(drive, memory=memory)
    steps: tuple[WearStep, ...] = ()
    for stored in () if is_disk else past:
        used = percent_used(event.reading.with_sample(stored.sample))
        steps = with_reading(steps, stored.sample.power_on_hours, used)
    return replace(drive, memory=memory, evidence=life.recent(), wear_steps=steps, weighing=None)


def _rejoined(stored: DriveState, event: events.Rejoined, now: float) -> DriveState:
    seen, criteria = event.seen, event.criteria
    drive = replace(stored, where=seen.where, preferences=seen.preferences)
    drive = _configured(drive, events.Configured(seen.preferences, criteria), now)
    drive = replace(drive, told=seen.told.along_with(stored.told))
    if seen.reading:
        drive = _after(drive, events.Read(seen.reading, criteria), now)
        drive = judging.judged_along_with(drive, seen, criteria)
    sight = replace(seen.sight, last_read=seen.sight.last_read or stored.sight.last_read)
    only_slept = seen.reading is None and sight.state == State.ASLEEP
    if only_slept and stored.sight.state == State.UNREADABLE:
        sight = stored.sight
    dropouts = max(stored.dropouts, seen.dropouts, key=lambda dropouts: dropouts.count)
    return replace(drive, sight=sight, dropouts=dropouts, host=seen.host.along_with(stored.host))
