"""Where each drive is, and what would fit there. Recorded data is told by a layout file."""

import csv
import io
from dataclasses import dataclass, replace
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import decode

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
    text = decode(path.read_bytes())
    separator = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator)
    places: dict[str, Place] = {}
    try:
        header = _header(next(reader, []))
        for cells in reader:
            if any(cell.strip() for cell in cells):
                _add(places, header, cells)
    except (ValueError, csv.Error) as error:
        raise SmartwatchError(f"{path}, line {reader.line_num or 1}: {error}") from error
    return places


def _header(cells: list[str]) -> list[str]:
    header = [cell.strip().lower() for cell in cells]
    if missing := [name for name in _COLUMNS[:2] if name not in header]:
        raise ValueError(f"no column {' or '.join(missing)}; a layout has {', '.join(_COLUMNS)}")
    return header


def _add(places: dict[str, Place], header: list[str], cells: list[str]) -> None:
    row = dict.fromkeys(_COLUMNS, "") | dict(zip(header, map(str.strip, cells), strict=False))
    serial, size = row["serial_number"], row["capacity_bytes"]
    if not (serial and row["host"]):
        raise ValueError("each row needs a serial_number and a host")
    if size and not size.isdecimal():
        raise ValueError(f"capacity_bytes is {size[:40]!r}, which is not a whole number")
    capacity, kind = int(size or 0) or None, row["kind"].lower() or "hdd"
    place = Place(row["host"], row["bay"], (), capacity, kind, row["protocol"].lower())
    earlier = places.get(serial, place)
    if replace(earlier, arrays=()) != place:
        raise ValueError(f"{serial!r} is described differently on an earlier line")
    arrays = dict.fromkeys(filter(None, (*earlier.arrays, row["array"])))
    places[serial] = replace(place, arrays=tuple(arrays))
