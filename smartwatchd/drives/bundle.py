"""Split saved output into one report for each drive: JSON or text, in a row or in a list."""

import json
import re
from collections.abc import Iterator
from itertools import islice, pairwise

from smartwatchd.common.text import decode
from smartwatchd.drives.classify import classify
from smartwatchd.drives.node import Node
from smartwatchd.drives.report import Report, damaged_json, parse_text, unreadable
from smartwatchd.drives.text_layout import FAILURE_MESSAGE

MAX_BUNDLE_BYTES, MAX_REPORTS = 32 << 20, 2000

_OBJECT = re.compile(r'\{\s*"')
_BANNER = re.compile(r"smartctl (?:version |pre-)?\d+\.\d+ (?:\d{4}-|\[)")
_NEXT_REPORT = re.compile(rf'^\{{|\{{\s*"(?:json_format_version|smartctl)"|{_BANNER.pattern}', re.M)
_OWN_KEYS = {
    "json_format_version",
    "smart_status",
    "ata_smart_attributes",
    "nvme_smart_health_information_log",
}
_WEAK_KEYS = {"smartctl", "model_name", "serial_number"}  # a wrapper may have these too
_ANY_KEY = re.compile(rf'"(?:{"|".join(_OWN_KEYS | _WEAK_KEYS)}|device|ata_\w+)"')
_DEVICE_NAME = re.compile(r"/dev/|sd[a-z]+$|nvme\d")
# One drive's text has each of these once.
_LANDMARK = re.compile(
    r"^[> \t|]*(?:(?P<identity>=+ START OF INFORMATION SECTION)"
    r"|(?P<model>(?:Device Model|Model Number|Product):)|(?P<serial>Serial [Nn]umber:)"
    r"|(?P<verdict>SMART overall-health self|SMART Health Status:)"
    r"|(?P<counters>ID# +ATTRIBUTE_NAME|Critical Warning:|Elements in grown))",
    re.M,
)


def reports_in(data: bytes) -> list[Report]:
    """At least one. A piece that is damaged has its own, so that no drive goes unmentioned."""
    if len(data) > MAX_BUNDLE_BYTES:
        return [
            unreadable(f"larger than {MAX_BUNDLE_BYTES >> 20} MiB; split it into smaller files")
        ]
    text = decode(data)
    if not text.strip():
        return [unreadable("the report is empty")]
    try:
        pieces = list(islice(_pieces(text), MAX_REPORTS + 1))
    except RecursionError:
        return [unreadable("the JSON is nested too deeply to be smartctl's")]
    if len(pieces) > MAX_REPORTS:
        return [unreadable(f"more than {MAX_REPORTS:,} reports; split it into smaller files")]
    return [_parsed(piece) for piece in pieces if piece is not None] or [_not_a_report(text)]


Piece = str | Node | Exception | None  # a text, a document, damaged JSON, or something to pass over


def _parsed(piece: str | Node | Exception) -> Report:
    if isinstance(piece, Exception):
        return damaged_json(piece)
    return parse_text(piece) if isinstance(piece, str) else Report(classify(piece), piece)


def _not_a_report(text: str) -> Report:
    if _OBJECT.search(text):
        return unreadable("the JSON is cut short or damaged, or is no report on a drive")
    return parse_text(text)


def _pieces(text: str) -> Iterator[Piece]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while start := _OBJECT.search(text, at):
        yield from _texts(text[at : start.start()])
        try:
            value, at = decoder.raw_decode(text, start.start())
        except ValueError as error:
            following = _NEXT_REPORT.search(text, start.end())
            at = following.start() if following else len(text)
            # What holds no report may be a prompt, or a wrapper around those that follow.
            yield error if following is None or _ANY_KEY.search(text, start.start(), at) else None
        else:
            yield from _documents(value, is_drive=True)
    yield from _texts(text[at:])


def _documents(value: object, *, is_drive: bool) -> list[Piece]:
    """`is_drive` is for a place where a report belongs, whatever is found there."""
    if isinstance(value, str) and (_BANNER.search(value) or "json_format_version" in value):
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
        is_drive = is_drive or bool(_WEAK_KEYS & value.keys())
    return [Node(value)] if is_drive else []


def _texts(text: str) -> Iterator[str]:
    """Calls that ask for different parts, as `-i` and then `-A`, are about one drive."""
    held, marks = "", set[str]()
    for part, its_marks in _parts(text):
        failed = FAILURE_MESSAGE.search(part) is not None
        continues = "START OF" in part or bool(its_marks)
        if held and continues and not failed and marks.isdisjoint(its_marks):
            held, marks = held + part, marks | its_marks
            continue
        if held:
            yield held
        held, marks = "", its_marks
        if its_marks and not failed:
            held = part
        elif failed or continues or _BANNER.search(part):
            yield part
    if held:
        yield held


def _parts(text: str) -> Iterator[tuple[str, set[str]]]:
    """Each call's output and its landmarks. Where banners were left out, a repeat parts them."""
    banners = islice(_BANNER.finditer(text), 10 * MAX_REPORTS)
    for begin, end in pairwise([0, *(banner.start() for banner in banners), len(text)]):
        call, start, marks = text[begin:end], 0, set[str]()
        for landmark in _LANDMARK.finditer(call):
            if landmark.lastgroup in marks:
                yield call[start : landmark.start()], marks
                start, marks = landmark.start(), set()
            marks.add(str(landmark.lastgroup))
        yield call[start:], marks
