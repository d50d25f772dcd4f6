"""Where each drive is, and what would fit there. Recorded data is told by a layout file."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import decode
from smartwatchd.lab.data.csv_form import Header, column_name, find_header
from smartwatchd.lab.data.numbers import ROUNDED, spelled_number

_COLUMNS = ("serial_number", "host", "array", "bay", "capacity_bytes", "kind", "protocol")


@dataclass(frozen=True)
class Place:
    """An array's name means something only on its host. What is not known is empty or None."""

    host: str = ""
    bay: str = ""
    arrays: tuple[str, ...] = ()
    capacity: int | None = None
    kind: str = "hdd"
    protocol: str = ""
    device: str = ""
    name: str = ""  # from the config of its host


def read_layout(path: Path) -> dict[str, Place]:
    """A CSV file with a row for each drive, or one for each of its arrays."""
    lines = io.StringIO(decode(path.read_bytes()))
    header = _header(lines, path)
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
    places: dict[str, Place] = {}
    try:
        for cells in ([cell.strip() for cell in row] for row in reader):
            is_header_again = tuple(map(column_name, cells)) == header.names
            if any(cells[len(header.names) :]):
                raise ValueError(f"it has more values than the {len(header.names)} columns")
            if any(cells) and not is_header_again:
                own = dict(zip(header.names, cells, strict=False))
                _add(places, dict.fromkeys(_COLUMNS, "") | own)
    except (ValueError, csv.Error) as error:
        line = header.lines_before + 1 + reader.line_num
        raise SmartwatchError(f"{path}, line {line}: {error}") from error
    return places


def _header(lines: io.StringIO, path: Path) -> Header:
    header = find_header(lines, _COLUMNS[:2])
    if header is None:
        raise SmartwatchError(
            f"{path}: no header with serial_number and host; a layout has {', '.join(_COLUMNS)}"
        )
    if twice := [name for name in _COLUMNS if header.names.count(name) > 1]:
        raise SmartwatchError(f"{path}: it has two columns named {twice[0]}")
    return header


def _capacity(cell: str) -> int | None:
    problem = f"capacity_bytes is {cell[:40]!r}, which"
    try:
        size = spelled_number(cell)
    except ValueError:
        raise ValueError(f"{problem} is not a number") from None
    if size == ROUNDED:
        raise ValueError(f"{problem} a spreadsheet has rounded; save it with all of its digits")
    if size is not None and (size < 0 or size != int(size)):
        raise ValueError(f"{problem} is not a whole number of bytes")
    return int(size) if size else None


def _add(places: dict[str, Place], row: Mapping[str, str]) -> None:
    serial = row["serial_number"]
    if not (serial and row["host"]):
        raise ValueError("each row needs a serial_number and a host")
    capacity, kind = _capacity(row["capacity_bytes"]), row["kind"].lower() or "hdd"
    place = Place(row["host"], row["bay"], (), capacity, kind, row["protocol"].lower())
    earlier = places.get(serial, place)
    if replace(earlier, arrays=()) != place:
        raise ValueError(f"{serial!r} is described differently on an earlier line")
    arrays = dict.fromkeys(filter(None, (*earlier.arrays, row["array"])))
    places[serial] = replace(place, arrays=tuple(arrays))
