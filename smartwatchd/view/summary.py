"""The host in one sentence, and its drives by array."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from smartwatchd.detect.levels import Level, Topic, serious_topics
from smartwatchd.tracking.advice import level_of_its_own, needs_replacing
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.view.glance import BLIND, QUIET, Labels
from smartwatchd.view.host import HostView, array_condition, is_unseen


class Summary(NamedTuple):
    sentence: str
    tone: str


class Group(NamedTuple):
    """Drives that are in the same arrays, worst first."""

    arrays: tuple[ArrayStatus, ...]
    drives: list[DriveStatus]


def summary(host: HostView) -> Summary:
    alarms = [a for a in host.arrays.values() if a.alarming and not a.acknowledged]
    worst = max((host.level, *(array.level for array in alarms)))
    if clauses := _urgent_clauses(host, alarms):
        return Summary(_sentence(clauses), str(worst) if worst >= Level.WARNING else BLIND)
    return _calm_summary(host)


def _urgent_clauses(host: HostView, alarms: Sequence[ArrayStatus]) -> list[str]:
    about = partial(_about, Labels(host.drives))
    serious = [drive for drive in host.drives if drive.level >= Level.WARNING]
    failing = [drive for drive in serious if needs_replacing(drive)]
    sound = [drive for drive in serious if not needs_replacing(drive)]
    at_once = [drive for drive in failing if level_of_its_own(drive) == Level.CRITICAL]
    clauses = [
        about("replace {} now", at_once),
        about("plan to replace {}", [d for d in failing if level_of_its_own(d) < Level.CRITICAL]),
        about("cool {}", [d for d in sound if Topic.HEAT in serious_topics(d.findings)]),
        about(
            "check the connection of {}",
            [d for d in sound if serious_topics(d.findings) - {Topic.HEAT}],
        ),
        _of_arrays(alarms),
        about("{} cannot be seen", [drive for drive in host.drives if is_unseen(drive)]),
    ]
    if not host.drives:
        clauses.append("no drive is being watched")
    if host.problems or host.incomplete:
        clauses.append("the monitor itself has a problem")
    return [clause for clause in clauses if clause]


def _of_arrays(alarms: Sequence[ArrayStatus]) -> str:
    arrays = [array for array in alarms if not array.sharing]
    if len(arrays) > 1:
        return f"{len(arrays)} arrays are at risk"
    if arrays:
        return f"array {arrays[0].name} is {array_condition(arrays[0])}"
    return "several drives have had errors at once" if alarms else ""


def _calm_summary(host: HostView) -> Summary:
    drives, about = host.drives, partial(_about, Labels(host.drives))
    fine = [drive for drive in drives if drive.headline == "ok"]
    watched = [drive for drive in drives if drive.level == Level.WATCH]
    acked = [drive for drive in drives if drive.underlying_level > max(drive.level, Level.OK)]
    arrays = [array for array in host.arrays.values() if array.alarming]
    if len(fine) == len(drives) and not arrays:
        counted = {1: "the drive looks", 2: "both drives look"}
        all_look = counted.get(len(drives), f"all {len(drives)} drives look")
        return Summary(_sentence([f"{all_look} fine"]), "ok")
    clauses = [
        about("keep an eye on {}", watched),
        about("trouble with {} is acknowledged", acked),
        "trouble with an array is acknowledged" if arrays else "",
        f"{len(fine)} of {len(drives)} drives look fine" if fine else "",
        about("{} cannot be judged", [drive for drive in drives if drive.headline == "unknown"]),
    ]
    if watched:
        return Summary(_sentence(clauses), "watch")
    excused = any(drive.blindness for drive in drives)
    return Summary(_sentence(clauses), QUIET if acked or arrays or excused or not fine else "ok")


def _about(label: Labels, clause: str, drives: Sequence[DriveStatus]) -> str:
    """A name never opens the clause, as it must keep its case."""
    if not drives:
        return ""
    return clause.format(
        f"drive {label(drives[0])}" if len(drives) == 1 else f"{len(drives)} drives"
    )


def _sentence(clauses: Sequence[str]) -> str:
    text = "; ".join(filter(None, clauses))
    return f"{text[0].upper()}{text[1:]}."


def groups(host: HostView) -> list[Group]:
    """The group with the worst drive comes first."""
    members: dict[tuple[str, ...], list[DriveStatus]] = {}
    for drive in host.drives:
        members.setdefault(tuple(sorted(drive.arrays)), []).append(drive)
    return [
        Group(tuple(host.arrays.get(name, ArrayStatus(name)) for name in names), drives)
        for names, drives in members.items()
    ]
