"""Turn smartctl's output into a `Report`. Any bytes give a reading or a named failure."""

import contextlib
import json
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from smartwatchd.common.text import decode, printable
from smartwatchd.drives.classify import classify
from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import NoReading, Reading, State

MAX_REPORT_BYTES = 4 << 20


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


class Call(NamedTuple):
    """What the JSON says of the call itself, and the text does not."""

    name: str
    type: str
    exit_status: int


def unreadable(cause: str) -> Report:
    return Report(NoReading(State.UNREADABLE, cause))


def damaged_json(error: Exception) -> Report:
    return unreadable(f"the JSON is cut short or damaged: {printable(str(error))}")


def parse_report(data: bytes, call: Call | None = None) -> Report:
    """Read what one call printed, as JSON or in the text layouts."""
    if len(data) > MAX_REPORT_BYTES:
        return unreadable(f"larger than {MAX_REPORT_BYTES >> 20} MiB, so not a smartctl report")
    text = decode(data)
    if not text.strip():
        return unreadable("the report is empty")
    try:
        document = json_in(text)
    except (ValueError, RecursionError) as error:
        return damaged_json(error)
    if document is None:
        return parse_text(text, call)
    return Report(classify(document), document)


def json_in(text: str) -> Node | None:
    """The JSON object in `text`, past any prompt line or the stray words of smartctl 7.2."""
    if text.startswith("{"):
        with contextlib.suppress(ValueError, msgspec.DecodeError):  # it is quicker, and stricter
            return Node(msgspec.json.decode(text))
    start = re.search(r'\A\s*\{|\{\s*"(json_format_version|smartctl)"', text)
    if start is None:
        return None
    return Node(json.JSONDecoder(strict=False).raw_decode(text, text.index("{", start.start()))[0])


def parse_text(text: str, call: Call | None = None) -> Report:
    # Imported here, so that a daemon that reads JSON never loads pySMART.
    from smartwatchd.drives.text_report import TextReportError, document_from_text

    try:
        document = document_from_text(text)
    except TextReportError as error:
        return unreadable(str(error))
    if call:
        is_scsi = bool(document.get("scsi_error_counter_log"))
        document["device"] |= {"name": call.name, "type": call.type or ("scsi" if is_scsi else "")}
        document["smartctl"]["exit_status"] |= call.exit_status
    return Report(classify(Node(document)), Node(document))
