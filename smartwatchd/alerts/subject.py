"""How things stand with one drive, array or part of the daemon, in an administrator's words."""

import shlex
from collections.abc import Collection
from dataclasses import dataclass

from smartwatchd.detect.levels import Level
from smartwatchd.tracking.advice import next_command
from smartwatchd.tracking.arrays import SHARED_ERRORS, ArrayStatus
from smartwatchd.tracking.concerns import Concern
from smartwatchd.tracking.status import DriveStatus, worded


@dataclass(frozen=True)
class Subject:
    """`concerns` are those that no ack silences."""

    name: str
    level: Level
    concerns: tuple[Concern, ...] = ()
    reminds: bool = True
    text: str = ""  # of a part of the daemon
    drive: DriveStatus | None = None
    array: ArrayStatus | None = None

    @property
    def keys(self) -> set[str]:
        return {concern.key for concern in self.concerns}


def subject_name(drive_id: str) -> str:
    return f"drive {drive_id}"


def drive_subject(drive: DriveStatus) -> Subject:
    """Falling asleep and waking up are no news, and nor is a device without SMART."""
    state = drive.drive_state
    concerns = tuple(c for c in state.concerns(drive.now) if not drive.accepts(c))
    muted = drive.ack.muted if drive.ack else ()
    level = max((concern.level for concern in concerns), default=Level.OK)
    pressing = {c.key for c in concerns if c.level == level and c.key not in muted}
    live = drive.blind or any(f.live and f.key in pressing for f in drive.findings)
    return Subject(
        subject_name(drive.id),
        level,
        concerns,
        reminds=live and not (state.retirement or state.is_away),
        drive=drive,
    )


def array_subject(array: ArrayStatus) -> Subject:
    concerns = () if array.acknowledged else tuple(array.concerns)
    level = array.level if concerns else Level.OK
    return Subject(f"array {array.name}", level, concerns, array=array)


def daemon_subject(
    part: str, problem: str | None, recovered: str, *, quiet: bool = False
) -> Subject:
    if problem is None:
        return Subject(part, Level.OK, text=f"ok: {recovered}")
    concerns = (Concern(part, Level.WARNING, quiet=quiet),)
    return Subject(part, Level.WARNING, concerns, text=f"warning: {problem}")


def describe(subject: Subject, news: Collection[str]) -> tuple[str, str | None]:
    """What is the matter, with the keys in `news` first, and the command that ends it."""
    if drive := subject.drive:
        why = "; ".join(reasons(drive, news)) or "no sign of trouble now"
        text = f"drive {drive.id} ({drive.where}): {why}"
        step = next_command(drive)
        return f"{headline(drive)}: {text}", str(step) if step else None
    if array := subject.array:
        return _of_array(array, news)
    return subject.text, None


def reasons(drive: DriveStatus, news: Collection[str]) -> list[str]:
    findings = sorted(drive.findings, key=lambda f: (-f.level, f.key not in news))
    return [*drive.sight_reasons, *map(worded, findings), *drive.remarks]


def remedy(subject: Subject) -> str:
    """For an array or the daemon. A drive has its advice."""
    if not subject.concerns or subject.drive:
        return ""
    if subject.array is None:
        return "Run `sudo smartwatchctl doctor` on the host."
    if subject.array.sharing:
        return "Replace no drive yet. Check the controller, its cables, the power and the memory."
    return "Back up first. Then replace or add back one member at a time, the worst first."


def _of_array(array: ArrayStatus, news: Collection[str]) -> tuple[str, str | None]:
    if array.alarming:
        members = ", ".join(
            f"{d.id} ({d.where})" + ("" if array.sharing else f" is {_risk_of(d)}")
            for d in array.named
        )
        command = f"to accept this, run: smartwatchctl ack {shlex.quote(f'array:{array.name}')}"
        return ": ".join(filter(None, (str(array.level), array.summary, members))), command
    if array.name == SHARED_ERRORS:
        return "ok: the errors that several drives had at once have stopped", None
    if array.health:
        return f"ok: array {array.name} has all its members, and no two are at risk", None
    if any(key.startswith("array.") for key in news):
        return f"unknown: array {array.name} is no longer listed, as if it was stopped", None
    return f"ok: array {array.name} no longer has two drives at risk", None


def headline(drive: DriveStatus) -> str:
    if drive.blindness is None:
        return drive.headline
    if drive.reading is None or drive.underlying_level == Level.UNKNOWN:
        return str(drive.blindness)
    return f"{drive.blindness} (last level {drive.underlying_level})"


def _risk_of(drive: DriveStatus) -> str:
    return str(drive.blindness if drive.drive_state.is_lost else drive.underlying_level)
