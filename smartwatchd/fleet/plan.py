"""Rombach's advice as actions: replace Failure drives, and keep Warning drives apart."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from smartwatchd.detect.levels import Level
from smartwatchd.fleet.labels import FAILURE, WARNING
from smartwatchd.fleet.places import Place
from smartwatchd.fleet.rank import LatestDay, Standing
from smartwatchd.fleet.swaps import separate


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
    staying: int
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


def make_plan(latest: LatestDay, places: Mapping[str, Place], levels: Mapping[str, Level]) -> Plan:
    """`levels` adds the drives that a daemon still judges, though it could not read them today."""
    drives = {drive.serial: drive for drive in latest.drives}
    for serial, level in levels.items():
        if level >= Level.WARNING:
            drives.setdefault(serial, Standing(serial, "", float("nan"), None, "", level))
    failing = [drive for drive in drives.values() if _label(drive) == FAILURE]
    warned = [serial for serial, drive in drives.items() if _label(drive) == WARNING]
    placed = [serial for serial in warned if serial in places and places[serial].arrays]
    moves = separate(placed, [serial for serial in drives if _is_sound(drives[serial])], places)
    actions = [Action(drive.serial, None, _why(drive)) for drive in failing]
    for serial in sorted(filter(moves.__contains__, placed), key=lambda s: moves[s] is not None):
        cause = "shares an array with another" + ", and no swap fits" * (moves[serial] is None)
        actions.append(Action(serial, moves[serial], f"{_why(drives[serial])}; {cause}"))
    notes = list(latest.limits)
    if loose := len(warned) - len(placed):
        notes.append(f"Warning drives in no known array, for which nothing is planned: {loose:,}")
    if not places:
        notes.append("no drive's place is known; for recorded data, give --layout FILE")
    if unsized := sum(places[serial].capacity is None for serial in moves):
        notes.append(f"drives that cannot be swapped, as their capacity is unknown: {unsized:,}")
    return Plan(latest.day, actions, len(placed) - len(moves), notes)
