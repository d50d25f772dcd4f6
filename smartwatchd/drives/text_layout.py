"""Rewrite a text report, however it was printed or pasted, into the one layout pySMART reads."""

import re
from itertools import takewhile

from smartwatchd.common.text import printable

FAILURE_MESSAGE = re.compile(
    r"Device is in .+ mode, exit|open device.*failed|Unknown USB bridge|Unable to detect device"
    r"|Read Device Identity failed|requires option '-d|NVME_IOCTL_\w+: "
    r"|device Test Unit Ready|device becoming ready|NO MEDIUM present|Smartctl: Exception"
)
_AFTER_COUNTERS = re.compile(
    r"(?i)SMART (Error Log|Log Dir|Extended|Self-test log)|General Purpose Log Dir|_ K auto-keep"
    r"|Error Counter logging not|^write: ?\d+( \S+){6}|Non-medium error|Self.Test logging"
)
_MAX_LINES = 20_000
_GROUPED = re.compile(
    r"(?<![\w.,])\d{1,3}(?:[,.'’ ?\ufffd]{1,3}\d{2,3})*[,.'’ ?\ufffd]{1,3}\d{3}\b"
)
# A no-break space or apostrophe that was decoded with the wrong code page.
_MISDECODED = re.compile(r"(?<=\d)(?:Â\s?|â€¯|â€™|тАп|┬а|ÿ)(?=\d)")
_ESCAPES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_NUMBERS = r"(?P<value>\d+|---) (?P<worst>\d+|---) (?P<threshold>\d+|---)"
_CLASSIC = re.compile(
    rf"(?P<id>\d{{1,3}}) (?P<name>\S+) (?P<flags>0x[0-9a-f]{{4}}) {_NUMBERS} "
    r"(?:Pre-fail|Old_age) (?:Always|Offline) (?P<failed>\S+) (?P<raw>.+)"
)
_BRIEF = re.compile(
    rf"(?P<id>\d{{1,3}}) (?P<name>\S+) (?P<flags>[-P][-O][-S][-R][-C][-K])\+? {_NUMBERS} "
    r"(?P<failed>\S+) (?P<raw>.+)"
)


def clean_lines(text: str) -> list[str]:
    """Without quoting marks, colours, blank lines or runs of spaces."""
    lines = _MISDECODED.sub(" ", _ESCAPES.sub("", text)).split("\n", _MAX_LINES)[:_MAX_LINES]
    cleaned = (printable(line.lstrip("> \t|").replace("\ufffd", "?"), 300) for line in lines)
    return [line for line in cleaned if line]


def fields_of(lines: list[str]) -> dict[str, str]:
    """Every `Name: value` line, by lower-case name, with digit separators removed."""
    fields: dict[str, str] = {}
    for line in lines:
        name, colon, value = line.partition(":")
        if colon:
            is_name = re.search("(?i)model|serial|product|vendor|version|revision| id", name)
            fields.setdefault(name.lower(), value.strip() if is_name else ungrouped(value.strip()))
    return fields


def ungrouped(text: str) -> str:
    return _GROUPED.sub(lambda number: re.sub(r"\D", "", number[0]), text)


def ends_in_counters(lines: list[str]) -> bool:
    """Whether it has none of what smartctl prints after them."""
    tail = takewhile(lambda line: not _attribute_row(line), reversed(lines))
    return not any(map(_AFTER_COUNTERS.search, tail))


def _attribute_row(line: str) -> re.Match[str] | None:
    return _CLASSIC.fullmatch(line) or _BRIEF.fullmatch(line)


def attribute_table(lines: list[str]) -> list[str]:
    """The ATA attributes in the classic layout, from that or from `-x`'s brief one."""
    rows = map(_attribute_row, lines)
    table = [_classic_row(row) for row in rows if row and 0 < int(row["id"]) < 256]
    return ["Vendor Specific SMART Attributes with Thresholds:", *table, ""]


def _classic_row(row: re.Match[str]) -> str:
    flags = row["flags"]
    if not flags.startswith("0x"):
        flags = hex(sum(1 << bit for bit, letter in enumerate(flags) if letter != "-"))
    # pySMART drops a row with no normalised value; one past a byte reads as unknown later.
    value, worst = (row[key].replace("---", "999") for key in ("value", "worst"))
    parts = (row["id"], row["name"], flags, value, worst, row["threshold"], "-", "-")
    return " ".join((*parts, row["failed"], row["raw"]))
