"""Work out how a CSV file was saved: encoding, separator, title lines and header spelling."""

import csv
import gzip
import io
import re
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path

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
_HEADER_WITHIN_LINES = 50
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class CsvForm:
    """What DuckDB must be told to read the rows of a UTF-8 file."""

    separator: str
    columns: tuple[str, ...]
    three_decimals: bool  # then 1.000 is one, not a thousand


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
            header, separator = _find_header(text, table.name)
            copy = _copy_rows(header, text, scratch)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise SmartwatchError(f"{table.name}: cannot unpack it: {error}") from error
    sample = start.decode(encoding_of(start), errors="replace")
    point = r"\." if separator == "," else "[.,]"
    decimals = re.search(rf"(?<![\d.])(0|\d{{4,}}){point}000(?!\d)(?<!:\d\d.000)", sample)
    return CsvForm(separator, _names(header, separator), decimals is not None), copy


def _names(line: str, separator: str) -> tuple[str, ...]:
    cells = next(csv.reader([line.replace("\0", "")], delimiter=separator), [])
    return tuple(column_name(cell) for cell in cells)


def _find_header(text: io.TextIOBase, name: str) -> tuple[str, str]:
    for _ in range(_HEADER_WITHIN_LINES):
        line = text.readline(csv.field_size_limit() - 1)
        for separator in _SEPARATORS:
            if {"date", "serial_number"} <= set(_names(line, separator)):
                return line, separator
    raise SmartwatchError(
        f"{name}: not Backblaze-style data: no header with the columns date and serial_number "
        f"in its first {_HEADER_WITHIN_LINES} lines"
    )


def _copy_rows(header: str, text: io.TextIOBase, scratch: Path) -> Path:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=scratch, delete=False) as copy:
        copy.write(header)
        copy.writelines(line for line in text if line.strip(' \t\n,;|"\x1a\0'))
    return Path(copy.name)
