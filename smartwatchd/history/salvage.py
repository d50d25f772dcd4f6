"""Carve the rows out of a damaged database, page by page, where SQLite itself gives up.

The layout is that of https://www.sqlite.org/fileformat2.html. Each table's rows have a shape of
their own, so neither the header nor the schema nor any inner page is needed.
"""

import contextlib
import sqlite3
import struct
from collections.abc import Iterator
from pathlib import Path

from smartwatchd.history import rings
from smartwatchd.history.schema import migrate

Row = tuple[object, ...]

_PAGE = 4096
_TABLE_LEAF = 0x0D
_LOG_HEADER, _FRAME_HEADER = 32, 24
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
# t is text, n a number, b a blob and - null.
_TABLES = {
    "tt": "drives",
    "tb": "states",
    "ttt": "notes",
    "-t": "requests",
    "tnttt": "timeline",
    "tnnb": "polls",
    "tnnnb": "days (drive, day, number, time, sample)",
    "tnnnb-": "days",
    "tnnnbb": "days",
}
_REPEATED_POLLS = (
    "delete from polls where rowid not in (select min(rowid) from polls group by drive, number)"
)
_LETTERS = {str: "t", int: "n", float: "n", bytes: "b", type(None): "-"}


def salvage(damaged: Path, target: Path) -> int:
    """Fill the empty file `target` with all that can be read. Returns how many rows that is."""
    pages = _Pages(damaged)
    shapes = {shape for shape, _ in pages.rows()}
    first_format = "tt" in shapes and "tb" not in shapes
    count = 0
    with contextlib.closing(sqlite3.connect(target, isolation_level=None)) as db:
        migrate(db, 1) if first_format else migrate(db)
        db.execute("begin")
        for shape, row in pages.rows():
            insert = f"insert or ignore into {_TABLES[shape]} values ({', '.join('?' * len(row))})"
            with contextlib.suppress(sqlite3.OperationalError):  # a row of the other format
                count += db.execute(insert, row).rowcount
        if not first_format:
            count -= db.execute(_REPEATED_POLLS).rowcount
            rings.renumber(db)
        db.execute("commit")
    return count


class _Pages:
    """The file's pages, or their later versions in its write-ahead log."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._logged = _logged_pages(path.with_name(path.name + "-wal"))
        self._count = max([-(-path.stat().st_size // _PAGE), *self._logged])

    def _page(self, number: int) -> bytes:
        if number in self._logged:
            return self._logged[number]
        if not 0 < number <= self._count:
            raise ValueError("no such page")
        with self._path.open("rb") as file:
            file.seek((number - 1) * _PAGE)
            return file.read(_PAGE)

    def rows(self) -> Iterator[tuple[str, Row]]:
        for number in range(2, self._count + 1):
            with contextlib.suppress(OSError):  # a bad sector
                yield from self._rows_of(self._page(number))

    def _rows_of(self, page: bytes) -> Iterator[tuple[str, Row]]:
        if len(page) < _PAGE or page[0] != _TABLE_LEAF:
            return
        cells = min(int.from_bytes(page[3:5]), (_PAGE - 8) // 2)
        for start in struct.unpack_from(f">{cells}H", page, 8):
            with contextlib.suppress(ValueError, IndexError, struct.error):
                row = _values(self._payload(page, start))
                if (shape := "".join(_LETTERS[type(value)] for value in row)) in _TABLES:
                    yield shape, row

    def _payload(self, page: bytes, start: int) -> bytes:
        size, start = _varint(page, start)
        _, start = _varint(page, start)
        most, least = _PAGE - 35, (_PAGE - 12) * 32 // 255 - 23
        if size <= most:
            return page[start : start + size]
        local = least + (size - least) % (_PAGE - 4)
        local = local if local <= most else least
        payload, link = page[start : start + local], page[start + local : start + local + 4]
        for _ in range(min(-(-(size - local) // (_PAGE - 4)), self._count)):
            overflow = self._page(int.from_bytes(link))
            payload, link = payload + overflow[4:], overflow[:4]
        return payload[:size]


def _logged_pages(path: Path) -> dict[int, bytes]:
    """Those of committed transactions. Frames with another salt are left over from earlier."""
    try:
        log = path.read_bytes()
    except OSError:
        return {}
    committed: dict[int, bytes] = {}
    pending: dict[int, bytes] = {}
    frame = _FRAME_HEADER + _PAGE
    for start in range(_LOG_HEADER, len(log) - frame + 1, frame):
        number, size_after, salt = struct.unpack_from(">II8s", log, start)
        if salt != log[16:24]:
            break
        pending[number] = log[start + _FRAME_HEADER : start + frame]
        if size_after:
            committed |= {n: page for n, page in pending.items() if n <= size_after}
            pending = {}
    return committed


def _varint(data: bytes, start: int) -> tuple[int, int]:
    value = 0
    for position in range(start, start + 8):
        value = value << 7 | data[position] & 0x7F
        if data[position] < 0x80:
            return value, position + 1
    return value << 8 | data[start + 8], start + 9


def _values(payload: bytes) -> Row:
    body, position = _varint(payload, 0)
    header_end, values = body, []
    while position < header_end:
        kind, position = _varint(payload, position)
        value, size = _value(kind, payload, body)
        values.append(value)
        body += size
    if body != len(payload):
        raise ValueError("the values do not fill the row")
    return tuple(values)


def _value(kind: int, payload: bytes, start: int) -> tuple[object, int]:
    if kind in _CONSTANTS:
        return _CONSTANTS[kind], 0
    if size := _INTEGER_BYTES.get(kind):
        return int.from_bytes(payload[start : start + size], signed=True), size
    if kind == 7:
        return struct.unpack_from(">d", payload, start)[0], 8
    if kind < 12:
        raise ValueError("a reserved type")
    data = payload[start : start + (kind - 12) // 2]
    return data.decode() if kind % 2 else data, (kind - 12) // 2
