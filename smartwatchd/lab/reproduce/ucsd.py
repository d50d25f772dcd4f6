"""Read the UCSD data set of Murray, Hughes and Kreutz-Delgado (2005), as CSV or as its ARFF."""

import csv
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import decode, printable
from smartwatchd.detect.series import Floats, Series
from smartwatchd.lab.data.csv_form import Header, column_name, find_header
from smartwatchd.lab.reproduce.drives import Drives

# The paper's footnote 1. `serial`, `Frame` and the hours give the label away.
FEATURES = (
    *(f"FlyHeight{number}" for number in range(1, 17)),
    *("GList1", "GList2", "GList3", "PList", "Reads", "Writes", "WriteError"),
    *(f"ReadError{number}" for number in (*range(1, 13), 18, 19, 20)),
    *(f"Servo{number}" for number in (1, 2, 3, *range(5, 11))),
)
SAMPLE_NUMBER = "FlyHeight5"  # in spite of its name, a copy of `Frame`
COLUMNS = ("serial", "class", "Hours", "HoursBeforeFail", *FEATURES)
_SUFFIXES = (".csv", ".csv.gz", ".arff", ".arff.gz")
_ENOUGH_DRIVES = 5

Lines = list[tuple[int, str]]


def read_ucsd(path: Path) -> Drives:
    """`path` is the file or its folder. Each drive's rows are taken in the order of the file."""
    path = _file_in(path) if path.is_dir() else path
    try:
        table = np.array(list(_rows(_lines(path)))).reshape(-1, len(COLUMNS))
        return _drives(table[np.argsort(table[:, 0], kind="stable")])
    except (ValueError, csv.Error, EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise SmartwatchError(f"{path}: not usable as the UCSD data: {error}") from error
    except OSError as error:
        raise SmartwatchError(f"{path}: cannot read it: {error.strerror}") from error


def _file_in(folder: Path) -> Path:
    found = sorted(path for path in folder.iterdir() if path.name.lower().endswith(_SUFFIXES))
    if len(found) != 1:
        raise SmartwatchError(f"{folder}: it holds {len(found)} CSV or ARFF files; name one file")
    return found[0]


def _lines(path: Path) -> Lines:
    """Numbered, without blank lines and comments. ARFF's attributes become a header line."""
    data = path.read_bytes()
    text = decode(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    names = re.findall(r"(?im)^\s*@attribute\s+(\S+)", text)
    lines = [(0, ",".join(names))] if names else []
    numbered = enumerate(text.split("\n"), 1)
    return lines + [(n, line) for n, line in numbered if line.strip(' \t,;|"')[:1] not in "%@#"]


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _header(lines: Lines) -> Header:
    header = find_header((line for _, line in lines), ["serial"])
    if header is None:
        raise ValueError("it has no header with the column serial")
    if absent := [name for name in COLUMNS if column_name(name) not in header.names]:
        raise ValueError(f"it lacks {len(absent)} columns, such as {absent[0]}")
    return header


def _rows(lines: Lines) -> Iterator[list[float]]:
    start, _, separator, names = _header(lines)
    places = {name: names.index(column_name(name)) for name in COLUMNS}
    for number, line in lines[start + 1 :]:
        cells = _cells(line, separator)
        if len(cells) <= max(places.values()) or "".join(cells[len(names) :]).strip():
            raise ValueError(f"line {number} has {len(cells)} values for {len(names)} columns")
        yield [_number(cells[place], separator, name, number) for name, place in places.items()]


def _number(cell: str, separator: str, name: str, line: int) -> float:
    """Only the hours have decimals, so `7.962` in a count is a thousands mark, and is refused."""
    hours = name.startswith("Hours")
    try:
        value = float(cell if separator == "," or not hours else cell.replace(",", "."))
    except ValueError:
        value = -1.0
    if not 0 <= value < 2**64 or not (hours or value.is_integer()):
        wanted = "a number of hours" if hours else "a whole number without separators"
        raise ValueError(f"line {line}: {name} is {printable(cell, 20)!r}, not {wanted}")
    return value


def _drives(table: Floats) -> Drives:
    serial, label, age, hours_left, *values = np.ascontiguousarray(table.T)
    _, starts, drive = np.unique(serial, return_index=True, return_inverse=True)
    failed = label[starts] == 1
    if (label != failed[drive]).any():
        raise ValueError("class must be 0 or 1, and the same on all of a drive's rows")
    if min(failed.sum(), (~failed).sum()) < _ENOUGH_DRIVES:
        counts = f"{failed.sum()} failed and {(~failed).sum()} healthy drives"
        raise ValueError(f"it has {counts}, and it takes {_ENOUGH_DRIVES} of each")
    step = np.arange(len(drive)) - starts[drive]
    series = Series(drive, step, dict(zip(FEATURES, values, strict=True)))
    return Drives(series, failed, hours_left, age)
