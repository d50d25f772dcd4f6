"""Turn smartctl's output into a `Report`. Any bytes give a reading or a named failure."""

import json
import re
from dataclasses import dataclass, field, replace

from smartwatchd.common.text import decode, printable
from smartwatchd.drives.json_reading import exit_status, model_of, reading_from
from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import LACKS_CAPABILITY, ExitBit, Kind, NoReading, Reading, State

MAX_REPORT_BYTES = 4 << 20

_NOT_A_DRIVE = re.compile(
    r"logical volume|virtual[ -]disk|VBOX HARDDISK|VMware Virtual|raid \d+ volume|\bDVD|CD-ROM",
    re.I,
)
_NO_DEVICE = "No such (device|file)"
_VOLUME_HINT = r"-d (megaraid|cciss|3ware|areca|aacraid),"
_HINTS = (
    (
        "Permission denied|not permitted|Error=5",
        f"{LACKS_CAPABILITY}, or access to the device node",
    ),
    ("Unknown USB bridge|Unable to detect device type", "set the drive's -d type in the config"),
    (_NO_DEVICE, "the drive may have dropped off the bus"),
)


@dataclass(frozen=True)
class Report:
    """The outcome, and the document behind it in the layout of `smartctl --json`."""

    outcome: Reading | NoReading
    document: Node = field(default_factory=lambda: Node(None))

    @property
    def device_name(self) -> str:
        return self.document["device"]["name"].text()

    @property
    def device_type(self) -> str:
        return self.document["device"]["type"].text()


def unreadable(cause: str) -> Report:
    return Report(NoReading(State.UNREADABLE, cause))


def parse_report(data: bytes) -> Report:
    """Read smartctl's JSON, or its text layouts."""
    if len(data) > MAX_REPORT_BYTES:
        return unreadable(f"larger than {MAX_REPORT_BYTES >> 20} MiB, so not a smartctl report")
    text = decode(data)
    if not text.strip():
        return unreadable("the report is empty")
    try:
        document = json_in(text)
    except (ValueError, RecursionError) as error:
        return unreadable(f"the JSON is cut short or damaged: {printable(str(error))}")
    if document is None:
        return _parse_text(text)
    return Report(classify(document), document)


def json_in(text: str) -> Node | None:
    """The JSON object in `text`, past any prompt line or the stray words of smartctl 7.2."""
    start = re.search(r'\A\s*\{|\{\s*"(json_format_version|smartctl)"', text)
    if start is None:
        return None
    return Node(json.JSONDecoder(strict=False).raw_decode(text, text.index("{", start.start()))[0])


def _parse_text(text: str) -> Report:
    # Imported here, so that a daemon that reads JSON never loads pySMART.
    from smartwatchd.drives.text_report import TextReportError, document_from_text

    try:
        document = Node(document_from_text(text))
    except TextReportError as error:
        return unreadable(str(error))
    return Report(classify(document), document)


def classify(document: Node) -> Reading | NoReading:
    """Judge by what the document holds: most bits of the exit status come with good data."""
    messages = [message["string"].text() for message in document["smartctl"]["messages"].each()]
    for message in messages:
        if mode := re.match(r"Device is in (.+) mode, exit", message):
            return NoReading(State.ASLEEP, f"in {mode[1]} mode, and left asleep")
    reading = reading_from(document)
    sample = reading.sample
    # RAID volumes say "passed" with nothing behind it.
    has_verdict = sample.passed is not None and not (sample.passed and _lacks_smart(document))
    if sample.attributes or sample.health or has_verdict:
        failed = bool(exit_status(document) & ExitBit.COMMAND_FAILED)
        has_counts = reading.protocol == "ATA" or reading.kind == Kind.HDD
        lost = failed and has_counts and not (sample.attributes or sample.health)
        return replace(reading, attributes_failed=True) if lost else reading
    said = "; ".join(filter(None, messages[:3]))
    state, cause = _why_not(document, reading, said)
    controller = _controller(reading, said) if state == State.NO_SMART else ""
    no_device = re.search(_NO_DEVICE, said) is not None
    return NoReading(state, cause, reading.model, reading.serial, controller, no_device)


def _controller(reading: Reading, said: str) -> str:
    if hint := re.search(_VOLUME_HINT, said):
        return hint[1]
    return "cciss" if "logical volume" in (reading.model or "").lower() else ""


def _lacks_smart(document: Node) -> bool:
    return (
        document["smart_support"]["available"].flag() is False
        or document["device_type"]["name"].text() not in ("", "disk", "host managed zoned block")
        or _NOT_A_DRIVE.search(model_of(document) or "") is not None
    )


def _why_not(document: Node, reading: Reading, said: str) -> tuple[State, str]:
    status = exit_status(document)
    support = document["smart_support"]
    if re.search(_VOLUME_HINT, said):
        return State.NO_SMART, f"a RAID volume, not a drive: {said}"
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
