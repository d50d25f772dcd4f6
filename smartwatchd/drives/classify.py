"""Decide whether a document holds a reading, and if not, why."""

import re
from dataclasses import replace

from smartwatchd.drives.json_reading import exit_status, model_of, reading_from
from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import (
    LACKS_CAPABILITY,
    STOPPED,
    ExitBit,
    Kind,
    NoReading,
    Reading,
    State,
)

RAID_VOLUME = "a RAID volume, not a drive"

_STOPPED = "stopped, so it gives no health data until something reads from it"
_NOT_A_DRIVE = re.compile(
    r"logical volume|virtual[ -]disk|VBOX HARDDISK|VMware Virtual|raid \d+ volume|\bDVD|CD-ROM",
    re.I,
)
_NO_DEVICE = "No such (device|file)"
_VOLUME_HINT = r"-d (megaraid|cciss|3ware|areca|aacraid),"
# The SCSI names of RAID volumes, by the -d type that reaches the drives behind them.
_VOLUMES = {
    "cciss": r"(?i)logical volume",
    "megaraid": r"^(AVAGO|BROADCOM|LSI|MegaRAID)\b|^Intel R(S|MS)\d"
    r"|\b(PERC|ServeRAID|PRAID|UCS\w?-\w*RAID\w*|SMC\d{4}|RAID \d{3}-\d+[ie])\b",
    "aacraid": r"^(Adaptec|ASR-?\d{4})",
    "areca": r"^Areca\b",
    "3ware": r"^(3ware|AMCC)\b",
}
_HINTS = (
    (
        "Permission denied|not permitted|Error=5",
        f"{LACKS_CAPABILITY}, or access to the device node",
    ),
    ("Unknown USB bridge|Unable to detect device type", "set the drive's -d type in the config"),
    (_NO_DEVICE, "the drive may have dropped off the bus"),
)


def classify(document: Node) -> Reading | NoReading:
    """Judge by what the document holds: most bits of the exit status come with good data."""
    messages = [message["string"].text() for message in document["smartctl"]["messages"].each()]
    for message in messages:
        if mode := re.match(r"Device is in (.+) mode, exit", message):
            return NoReading(
                State.ASLEEP, f"in {mode[1]} mode, and left asleep", power_mode=mode[1]
            )
    reading = reading_from(document)
    sample, said = reading.sample, "; ".join(filter(None, messages[:3]))
    # RAID volumes say "passed" with nothing behind it, and some make up counters too.
    if (controller := _controller(reading, said)) and sample.passed is not False:
        cause = ": ".join(filter(None, (RAID_VOLUME, said)))
        return NoReading(State.NO_SMART, cause, reading.model, reading.serial, controller)
    has_verdict = sample.passed is not None and not (sample.passed and _lacks_smart(document))
    if reading.has_counts or has_verdict:
        failed = bool(exit_status(document) & ExitBit.COMMAND_FAILED)
        keeps_counts = reading.protocol == "ATA" or reading.kind == Kind.HDD
        lost = failed and keeps_counts and not reading.has_counts
        return replace(reading, attributes_failed=True) if lost else reading
    state, cause = _why_not(document, reading, said)
    no_device = re.search(_NO_DEVICE, said) is not None
    stopped = STOPPED if state == State.ASLEEP else ""
    return NoReading(
        state, cause, reading.model, reading.serial, no_device=no_device, power_mode=stopped
    )


def _controller(reading: Reading, said: str) -> str:
    if hint := re.search(_VOLUME_HINT, said):
        return hint[1]
    if reading.protocol in ("ATA", "NVMe"):
        return ""
    return next(
        (name for name, form in _VOLUMES.items() if re.search(form, reading.model or "")), ""
    )


def _lacks_smart(document: Node) -> bool:
    return (
        document["smart_support"]["available"].flag() is False
        or document["device_type"]["name"].text() not in ("", "disk", "host managed zoned block")
        or _NOT_A_DRIVE.search(model_of(document) or "") is not None
    )


def _why_not(document: Node, reading: Reading, said: str) -> tuple[State, str]:
    status = exit_status(document)
    support = document["smart_support"]
    if status == ExitBit.OPEN_FAILED and reading.protocol == "SCSI" and reading.model and not said:
        return State.ASLEEP, _STOPPED
    if "NO MEDIUM" in said and reading.kind == Kind.UNKNOWN:
        return State.NO_SMART, "holds no medium, as an empty card reader does"
    if status & (ExitBit.BAD_ARGUMENTS | ExitBit.OPEN_FAILED):
        hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, said)), "")
        return State.UNREADABLE, (said or f"smartctl could not open it (exit {status})") + hint
    if not document["device"] and not model_of(document):
        return State.UNREADABLE, said or "not a smartctl report on a drive"
    if (document["scsi_vendor"].text() or document["vendor"].text()) == "ATA":
        return (
            State.UNREADABLE,
            f"a SATA drive answered only as SCSI: it needs -d sat, or {LACKS_CAPABILITY}",
        )
    if not document["serial_number"].text() and not (_lacks_smart(document) and model_of(document)):
        return State.UNREADABLE, f"smartctl gave no identity and no health data: {LACKS_CAPABILITY}"
    if support["available"].flag() and support["enabled"].flag() is False:
        return State.UNREADABLE, "SMART is switched off; `smartctl -s on DEVICE` switches it on"
    # Before 7.3 a report does not say whether there is SMART. A real disk has it.
    has_smart = (
        support["available"].flag()
        or reading.protocol in ("ATA", "NVMe")
        or reading.kind == Kind.HDD
    )
    if _lacks_smart(document) or (status & ExitBit.COMMAND_FAILED and not has_smart):
        return State.NO_SMART, "has no SMART: a virtual disk, a RAID volume or a simple bridge"
    if status & ExitBit.COMMAND_FAILED:
        return State.UNREADABLE, said or "the drive has SMART but failed the commands that read it"
    return State.UNREADABLE, "the report holds no health data; `smartctl -a` asks for it"
