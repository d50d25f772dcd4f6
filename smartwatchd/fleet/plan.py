"""Rombach's advice as actions: replace Failure drives, and keep Warning drives apart."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import date

from smartwatchd.common.text import first_few, printable
from smartwatchd.detect.levels import Level
from smartwatchd.fleet.labels import FAILURE, WARNING
from smartwatchd.fleet.places import Place
from smartwatchd.fleet.rank import LatestDay, Standing
from smartwatchd.fleet.swaps import Array, arrays_of, separate

_MOST_NAMED = 10


@dataclass(frozen=True)
class Action:
    """Swap the drive with `partner`, or without one replace it."""

    serial: str
    partner: str | None
    reason: str


@dataclass(frozen=True)
class Plan:
    """Replacements come first: a swap rebuilds two arrays, and should not do so on a dying disk."""

    day: date
    actions: list[Action]
    staying: list[str]
    notes: list[str]


def _label(drive: Standing) -> str | None:
    """The daemon's level counts too, so that small groups and SSDs get a plan."""
    if drive.label == FAILURE or drive.level == Level.CRITICAL:
        return FAILURE
    return WARNING if drive.label or drive.level == Level.WARNING else None


def _why(drive: Standing) -> str:
    level = f"level {drive.level}" if drive.level >= Level.WARNING else None
    verdict = ", ".join(filter(None, (drive.label, level)))
    return f"{verdict}: {drive.damage}" if drive.damage else verdict


def _is_sound(drive: Standing) -> bool:
    return not drive.damage and drive.level == Level.OK


def _some_of(serials: Sequence[str]) -> str:
    return first_few([printable(serial, 80) for serial in serials], _MOST_NAMED)


def make_plan(
    latest: LatestDay,
    places: Mapping[str, Place],
    levels: Mapping[str, Level],
    degraded: Set[Array] = frozenset(),
) -> Plan:
    """`levels` adds the drives that a daemon still judges, though it could not read them today.

    A `degraded` array has lost a member, so it can neither keep a suspect drive nor lend one.
    """
    exposed = {s for s, place in places.items() if not degraded.isdisjoint(arrays_of(place))}
    drives = {drive.serial: drive for drive in latest.drives}
    for serial, level in levels.items():
        if level >= Level.WARNING:
            drives.setdefault(serial, Standing(serial, "", float("nan"), None, "", level))
    failing = [drive for drive in drives.values() if _label(drive) == FAILURE]
    warned = [serial for serial, drive in drives.items() if _label(drive) == WARNING]
    urgent = [serial for serial in warned if serial in exposed]
    warned = [serial for serial in warned if serial not in exposed]
    placed = [serial for serial in warned if serial in places and places[serial].arrays]
    sound = [serial for serial in drives if _is_sound(drives[serial]) and serial not in exposed]
    moves = separate(placed, sound, places)
    actions = [Action(drive.serial, None, _why(drive)) for drive in failing]
    actions += [Action(s, None, f"{_why(drives[s])}; its array has lost a member") for s in urgent]
    for serial in sorted(filter(moves.__contains__, placed), key=lambda s: moves[s] is not None):
        cause = "shares an array with another"
        if moves[serial] is None:
            cause += ", and no swap fits"
        actions.append(Action(serial, moves[serial], f"{_why(drives[serial])}; {cause}"))
    notes = list(latest.limits)
    notes += [
        f"array {a} on {host} has a member missing or unreadable" for host, a in sorted(degraded)
    ]
    if loose := [serial for serial in warned if serial not in placed]:
        notes.append(
            f"Warning drives in no known array, for which nothing is planned: {_some_of(loose)}"
        )
    if not places:
        notes.append("no drive's place is known; for recorded data, give --layout FILE")
    if unsized := len([serial for serial in moves if places[serial].capacity is None]):
        notes.append(f"drives that cannot be swapped, as their capacity is unknown: {unsized:,}")
    return Plan(latest.day, actions, [serial for serial in placed if serial not in moves], notes)
