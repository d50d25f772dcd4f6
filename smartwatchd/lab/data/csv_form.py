"""Work out how a CSV file was saved: encoding, separator, title lines and header spelling."""

import csv
import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import encoding_of
from smartwatchd.lab.data.files import TableFile

_TWO_WORDS = (
    "serial_number",
    "capacity_bytes",
    "solid_state",
    "media_errors",
    "percentage_used",
    "available_spare",
    "available_spare_threshold",
    "program_fails",
    "erase_fails",
    "spare_used",
    "names_guessed",
    "days_left",
)
_SAMPLE_BYTES = 1 << 20
HEADER_WITHIN_LINES = 50
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class CsvForm:
    """What DuckDB must be told to read the rows of a UTF-8 file."""

    separator: str
    columns: tuple[str, ...]
    three_decimals: bool  # then 1.000 is one, not a thousand


class Header(NamedTuple):
    lines_before: int
    line: str
    separator: str
    names: tuple[str, ...]


def column_name(header: str) -> str:
    """`Serial Number`, `serialNumber` and `SERIAL-NUMBER` are all serial_number."""
    squeezed = re.sub(r"[\W_]+", "", header).lower()
    if smart := re.fullmatch(r"smart(\d+)(raw|normalized)", squeezed):
        return f"smart_{smart[1]}_{smart[2]}"
    return next((name for name in _TWO_WORDS if name.replace("_", "") == squeezed), squeezed)


def plain_csv(table: TableFile, scratch: Path) -> tuple[CsvForm, Path]:
    """The file's form, and a UTF-8 copy of it that starts at the header and has no blank lines."""
    opener = gzip.open if table.starts_with(b"\x1f\x8b") else open
    try:
        with opener(table.path, "rb") as source:
            start = source.read(_SAMPLE_BYTES)
            source.seek(0)
            text = io.TextIOWrapper(source, encoding_of(start), errors="replace")
            header = _recording_header(text, table.name)
            copy = _copy_rows(header.line, text, scratch)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise SmartwatchError(f"{table.name}: cannot unpack it: {error}") from error
    sample = start.decode(encoding_of(start), errors="replace")
    point = r"\." if header.separator == "," else "[.,]"
    decimals = re.search(rf"(?<![\d.])(0|\d{{4,}}){point}000(?!\d)(?<!:\d\d.000)", sample)
    return CsvForm(header.separator, header.names, decimals is not None), copy


def find_header(lines: Iterable[str], required: Collection[str]) -> Header | None:
    """The first line with those columns. It takes no line beyond that one."""
    for index, line in enumerate(islice(lines, HEADER_WITHIN_LINES)):
        start = line[: csv.field_size_limit() - 1].replace("\0", "")
        for separator in _SEPARATORS:
            cells = next(csv.reader([start], delimiter=separator, skipinitialspace=True), [])
            names = tuple(map(column_name, cells))
            if set(required) <= set(names):
                return Header(index, line, separator, names)
    return None


def _recording_header(text: io.TextIOBase, name: str) -> Header:
    lines = iter(lambda: text.readline(csv.field_size_limit() - 1), "")
    if header := find_header(lines, ("date", "serial_number")):
        return header
    raise SmartwatchError(
        f"{name}: not Backblaze-style data: no header with the columns date and serial_number "
        f"in its first {HEADER_WITHIN_LINES} lines"
    )


def _copy_rows(header: str, text: io.TextIOBase, scratch: Path) -> Path:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=scratch, delete=False) as copy:
        copy.write(header)
        copy.writelines(line for line in text if line.strip(' \t\n,;|"\x1a\0'))
    return Path(copy.name)
