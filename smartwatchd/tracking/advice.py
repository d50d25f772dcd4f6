"""What to do about a drive. It goes by the underlying level: an ack silences, and heals nothing."""

import shlex

from smartwatchd.detect.levels import Level, Topic
from smartwatchd.drives.reading import State
from smartwatchd.tracking.state import Blindness
from smartwatchd.tracking.status import DriveStatus

_BY_LEVEL = {
    Level.CRITICAL: "Replace it now. Copy off whatever has no other copy first.",
    Level.WARNING: "Plan to replace it, and check that the backup or array is whole.",
    Level.WATCH: "Check the backup. A long self-test (`smartwatchctl selftest --long`) tells more.",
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
_OF_OTHER_PARTS = (Topic.DROPOUTS, Topic.CABLE, Topic.TIMEOUTS, Topic.SHARED)
_UNREADABLE = "Run `smartwatchctl doctor`, and look for the device in the kernel log."
_BY_BLINDNESS = {
    Blindness.MISSING: "If you did not take it out, check its cables, power and controller.",
    Blindness.UNREADABLE: _UNREADABLE,
    Blindness.PARTIAL: "A drive that fails some commands is often dying. Look in the kernel log.",
    Blindness.STALE: "Check that smartwatchd is running, with `smartwatchctl doctor`.",
    Blindness.UNKNOWN: _UNREADABLE,
}
_NO_SMART = "Nothing. If drives sit behind it, list them under `drives` in the config."


def _needs_replacing(drive: DriveStatus) -> bool:
    return _level_of_its_own(drive) >= Level.WARNING


def _level_of_its_own(drive: DriveStatus) -> Level:
    own = (f.level for f in drive.verdict.findings if f.topic not in _OF_OTHER_PARTS)
    return max(own, default=Level.OK)


def next_command(drive: DriveStatus) -> str | None:
    """The exact command that ends the matter, and when to run it."""
    state, name = drive.drive_state, shlex.quote(drive.id)
    if state.retirement or state.is_away:
        return None
    if drive.blindness == Blindness.MISSING:
        failed = " --failed" if _needs_replacing(drive) else ""
        return f"if you took it out, run: smartwatchctl retire {name}{failed}"
    if _needs_replacing(drive):
        return f"when you replace it, run: smartwatchctl retire {name} --failed"
    if drive.blindness == Blindness.UNREADABLE and state.reading:
        return f"if you replace it, run: smartwatchctl retire {name} --failed"
    return f"to accept this, run: smartwatchctl ack {name}" if drive.blind else None


def advice(drive: DriveStatus) -> list[str]:
    state = drive.drive_state
    if state.has_left:
        return [f"Nothing. To undo this, run: smartwatchctl retire {shlex.quote(drive.id)} --clear"]
    lines = [_BY_BLINDNESS[drive.blindness]] if drive.blindness else []
    if drive.state == State.NO_SMART and not drive.verdict.findings:
        lines.append(_NO_SMART)
    if _needs_replacing(drive):
        lines.append(_BY_LEVEL[_level_of_its_own(drive)])
    for finding in drive.verdict.findings:
        if finding.level == Level.WATCH or finding.topic in (*_OF_OTHER_PARTS, Topic.ARRAY):
            lines.append(_BY_TOPIC.get(finding.topic, _BY_LEVEL[Level.WATCH]))
    if not lines and drive.underlying_level == Level.OK:
        lines.append(_BY_LEVEL[Level.OK])
    if _needs_replacing(drive) and state.where.paths:
        lines.append(f"Its label reads serial {state.serial or 'unknown'}. It is at {drive.where}.")
    if command := next_command(drive):
        lines.append(command[0].upper() + command[1:])
    return list(dict.fromkeys(lines))
