"""What to do about a drive. It goes by the underlying level: an ack silences, and heals nothing."""

import shlex
from typing import NamedTuple

from smartwatchd.detect.levels import Level, Topic
from smartwatchd.drives.reading import State
from smartwatchd.tracking.state import Blindness
from smartwatchd.tracking.status import DriveStatus


class Step(NamedTuple):
    text: str
    command: str = ""

    def __str__(self) -> str:
        return f"{self.text}: {self.command}" if self.command else self.text


_BY_LEVEL = {
    Level.CRITICAL: "Replace it now. Copy off whatever has no other copy first.",
    Level.WARNING: "Plan to replace it, and check that the backup or array is whole.",
    Level.OK: "Nothing. Keep backups even so: about 40% of failures give no sign.",
}
_BY_TOPIC = {
    Topic.CABLE: "Reseat or replace the cable. The drive itself is not at fault.",
    Topic.TIMEOUTS: "Check the power supply, cable and controller.",
    Topic.HEAT: "Check the fans and the airflow.",
    Topic.WEAR: "Order a replacement before its endurance runs out.",
    Topic.HELIUM: "A leak does not mend. Order a replacement, and check the backup.",
    Topic.NOTICE: "Check the enclosure and the power, and look the code up in the drive's manual.",
    Topic.DROPOUTS: "Reseat it, or try another cable and bay. If it still drops out, replace it.",
    Topic.ARRAY: "Look in the kernel log for why. If it was no fault of the drive, add it back.",
    Topic.SLOW: "Run a long self-test. A drive that retries its reads is slow before it fails.",
    Topic.SHARED: "Check the controller, its cables, the power supply and the memory.",
}
_OF_OTHER_PARTS = (Topic.DROPOUTS, Topic.CABLE, Topic.TIMEOUTS, Topic.SHARED, Topic.HEAT)
_DOCTOR = "smartwatchctl doctor"
_UNREADABLE = Step("Look for the device in the kernel log, and run", _DOCTOR)
_BY_BLINDNESS = {
    Blindness.MISSING: Step("If you did not take it out, check its cables, power and controller."),
    Blindness.UNREADABLE: _UNREADABLE,
    Blindness.PARTIAL: Step(
        "A drive that fails some commands is often dying. Look in the kernel log."
    ),
    Blindness.STALE: Step("To see whether smartwatchd is running and can reach it, run", _DOCTOR),
    Blindness.UNKNOWN: _UNREADABLE,
}
_NO_SMART = "Nothing. If drives sit behind it, list them under `drives` in the config."


def needs_replacing(drive: DriveStatus) -> bool:
    return level_of_its_own(drive) >= Level.WARNING


def level_of_its_own(drive: DriveStatus) -> Level:
    own = (f.level for f in drive.verdict.findings if f.topic not in _OF_OTHER_PARTS)
    return max(own, default=Level.OK)


def next_command(drive: DriveStatus) -> Step | None:
    """The exact command that ends the matter, and when to run it."""
    state, retire = drive.drive_state, _command("retire", drive)
    if state.retirement or state.is_away:
        return None
    if drive.blindness == Blindness.MISSING:
        failed = " --failed" if needs_replacing(drive) else ""
        return Step("if you took it out, run", retire + failed)
    if needs_replacing(drive):
        return Step("when you replace it, run", f"{retire} --failed")
    if drive.blindness == Blindness.UNREADABLE and state.reading:
        return Step("if you replace it, run", f"{retire} --failed")
    return Step("to accept this, run", _command("ack", drive)) if drive.blind else None


def _command(name: str, drive: DriveStatus) -> str:
    return f"smartwatchctl {name} {shlex.quote(drive.id)}"


def advice(drive: DriveStatus) -> list[Step]:
    state = drive.drive_state
    if state.has_left:
        return [Step("Nothing. To undo this, run", f"{_command('retire', drive)} --clear")]
    steps = [_BY_BLINDNESS[drive.blindness]] if drive.blindness else []
    if drive.state == State.NO_SMART and not drive.verdict.findings:
        steps.append(Step(_NO_SMART))
    steps += _remedies(drive)
    if not steps and drive.underlying_level == Level.OK:
        steps.append(Step(_BY_LEVEL[Level.OK]))
    if command := next_command(drive):
        steps.append(command._replace(text=command.text.capitalize()))
    elif drive.findings and not (drive.ack or state.retirement):
        steps.append(Step("To silence it until it gets worse, run", _command("ack", drive)))
    return list(dict.fromkeys(steps))


def _remedies(drive: DriveStatus) -> list[Step]:
    state, steps = drive.drive_state, []
    if needs_replacing(drive):
        steps.append(Step(_BY_LEVEL[level_of_its_own(drive)]))
        if state.where.paths:
            label = f"Its label reads serial {state.serial or 'unknown'}."
            steps.append(Step(f"{label} It is at {drive.where}."))
    for finding in drive.verdict.findings:
        if finding.level > Level.WATCH and finding.topic not in (*_OF_OTHER_PARTS, Topic.ARRAY):
            continue
        if finding.topic in _BY_TOPIC:
            steps.append(Step(_BY_TOPIC[finding.topic]))
        elif not needs_replacing(drive):
            test = f"{_command('selftest', drive)} --long"
            steps.append(Step("Check the backup. For more to go by, run a long self-test", test))
    return steps
