"""Split saved output into one report for each drive: JSON or text, in a row or in a list."""

import json
import re
from collections.abc import Iterator
from itertools import islice

from smartwatchd.common.text import decode
from smartwatchd.drives.classify import classify
from smartwatchd.drives.node import Node
from smartwatchd.drives.report import Report, damaged_json, parse_text, unreadable
from smartwatchd.drives.text_calls import BANNER, drive_texts

MAX_BUNDLE_BYTES, MAX_REPORTS = 32 << 20, 2000

_OBJECT = re.compile(r'\{\s*"')
_NEXT_REPORT = re.compile(
    rf'^\{{|\{{\s*"(?:json_format_version|smartctl)"|{BANNER.pattern}|=== START OF INFO', re.M
)
_OWN_KEYS = {
    "json_format_version",
    "smart_status",
    "ata_smart_attributes",
    "nvme_smart_health_information_log",
}
_WEAK_KEYS = {"smartctl", "model_name", "serial_number"}  # a wrapper may have these too
_ANY_KEY = re.compile(rf'"(?:{"|".join(_OWN_KEYS | _WEAK_KEYS)}|device|ata_\w+)"')
_DEVICE_NAME = re.compile(r"/dev/|sd[a-z]+$|nvme\d")
_QUOTING = re.compile(r"^(?:> ?)+", re.M)
_OPEN_LIST = re.compile(r"\s*\[\s*\{")
_BEGUN = re.compile(r"\[?\{|smartctl [\d. ]*")


def reports_in(data: bytes) -> list[Report]:
    """At least one. A piece that is damaged has its own, so that no drive goes unmentioned."""
    if len(data) > MAX_BUNDLE_BYTES:
        return [
            unreadable(f"larger than {MAX_BUNDLE_BYTES >> 20} MiB; split it into smaller files")
        ]
    text = _QUOTING.sub("", decode(data))
    if not text.strip():
        return [unreadable("the report is empty")]
    try:
        pieces = list(islice(_pieces(text), MAX_REPORTS + 1))
    except RecursionError:
        return [unreadable("the JSON is nested too deeply to be smartctl's")]
    if len(pieces) > MAX_REPORTS:
        return [unreadable(f"more than {MAX_REPORTS:,} reports; split it into smaller files")]
    return [_parsed(piece) for piece in pieces if piece is not None] or [_not_a_report(text)]


Piece = str | Node | Report | None  # a text, a document, a failure, or something to pass over


def _parsed(piece: str | Node | Report) -> Report:
    if isinstance(piece, Report):
        return piece
    return parse_text(piece) if isinstance(piece, str) else Report(classify(piece), piece)


def _not_a_report(text: str) -> Report:
    if _OBJECT.search(text):
        return unreadable("the JSON is cut short or damaged, or is no report on a drive")
    return parse_text(text)


def _pieces(text: str) -> Iterator[Piece]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while start := _OBJECT.search(text, at):
        yield from drive_texts(text[at : start.start()])
        try:
            value, at = decoder.raw_decode(text, start.start())
        except ValueError as error:
            following = _NEXT_REPORT.search(text, start.end())
            at = following.start() if following else len(text)
            # What holds no report may be a prompt, or a wrapper around those that follow.
            is_report = following is None or _ANY_KEY.search(text, start.start(), at)
            yield damaged_json(error) if is_report else None
        else:
            yield from _documents(value, is_drive=True)
    yield from drive_texts(text[at:])
    if at < len(text) and _ends_in_a_beginning(text, text[at:]):
        yield unreadable("the file breaks off where another report was to come")


def _documents(value: object, *, is_drive: bool) -> list[Piece]:
    """`is_drive` is for a place where a report belongs, whatever is found there."""
    if isinstance(value, str) and (BANNER.search(value) or "json_format_version" in value):
        return list(islice(_pieces(value), MAX_REPORTS + 1))
    if isinstance(value, list):
        found = [_documents(item, is_drive=False) for item in value]
        if any(found):
            pairs = zip(found, value, strict=True)
            return [piece for pieces, item in pairs for piece in pieces or [Node(item)]]
    elif isinstance(value, dict):
        if _OWN_KEYS & value.keys():
            return [None if "devices" in value else Node(value)]  # that would be a scan
        inner = [
            piece
            for key, item in value.items()
            for piece in _documents(item, is_drive=_DEVICE_NAME.match(key) is not None)
        ]
        if inner:
            return inner
        is_drive = is_drive or bool(_WEAK_KEYS & value.keys() or value.get("error"))
    return [Node(value)] if is_drive else []


def _ends_in_a_beginning(text: str, rest: str) -> bool:
    """Whether it breaks off where a report was to come. `rest` is what follows the last JSON."""
    last_line = rest.strip().rpartition("\n")[2].strip(", ")
    if _OPEN_LIST.match(text) and "]" not in rest and rest != text:
        return True
    return bool(last_line) and (
        "smartctl".startswith(last_line) or bool(_BEGUN.fullmatch(last_line))
    )
