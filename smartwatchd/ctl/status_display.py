"""The table of `status` and `check`, made to fit the terminal."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.text import Text

from smartwatchd.admin.naming import SERIAL_END
from smartwatchd.common.text import printable
from smartwatchd.ctl.display import coloured, console, print_section, print_table, print_wrapped
from smartwatchd.drives.identity import drive_id
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.view import glance
from smartwatchd.view.drive import norms

Columns = dict[str, list[str]]

_GAP, _ROOM_FOR_REASONS, _ROOM_FOR_A_SERIAL = 2, 45, 21
# Each goes below the table if there is no room for it, in this order.
_DETAILS = {"FILE": "", "BAY": "bay ", "NAME": "named ", "STATE": "", ">RISK 30D": "30-day risk "}


def print_drives(drives: Sequence[DriveStatus], files: Sequence[str] = ()) -> None:
    """The level, the end of the serial, the device and the temperature are never cut."""
    columns, width = _columns(drives, files), console().width
    reasons = ["; ".join(drive.reasons) for drive in drives]
    if _width(columns) + _ROOM_FOR_REASONS <= width:
        _print_columns(columns | {"WHY": reasons})
        return
    moved: Columns = {}
    least = min(_ROOM_FOR_A_SERIAL, _width({"": columns["DRIVE"]}))
    for header in (header for header in _DETAILS if header in columns):
        if _room_for_ids(columns, width) < least:
            moved[header] = columns.pop(header)
    room = _room_for_ids(columns, width)
    columns["DRIVE"] = [_shortened(drive, room) for drive in drives]
    if _width(columns) <= width:
        _print_columns(columns)
    else:
        _print_stacked(drives)
    label = glance.Labels(drives)
    for row, drive in enumerate(drives):
        details = [
            _DETAILS[h] + cells[row]
            for h, cells in moved.items()
            if cells[row] not in ("-", "read")
        ]
        if reasons[row] or (details and ("FILE" in moved or "STATE" in moved)):
            _print_below([label(drive), str(drive.address), *details], reasons[row])


def _columns(drives: Sequence[DriveStatus], files: Sequence[str]) -> Columns:
    columns = {
        "LEVEL": [drive.headline for drive in drives],
        "DRIVE": [drive.id for drive in drives],
        "NAME": [drive.name or "" for drive in drives],
        "DEVICE": [str(drive.address) for drive in drives],
        "FILE": [printable(file, 4096) for file in files],
        "STATE": [", ".join(glance.marks(drive)) for drive in drives],
        ">RISK 30D": [glance.risk(drive) for drive in drives],
        ">TEMP": [glance.temperature(drive) for drive in drives],
        "BAY": [drive.bay or "" for drive in drives],
    }
    return {
        header: [cell or "-" for cell in cells]
        for header, cells in columns.items()
        if any(cells) or header not in ("NAME", "FILE", "BAY")
    }


def _width(columns: Columns) -> int:
    widths = [max(map(cell_len, (h.lstrip(">"), *cells))) for h, cells in columns.items()]
    return sum(widths) + _GAP * (len(widths) - 1)


def _room_for_ids(columns: Columns, width: int) -> int:
    return width - _GAP - _width({h: cells for h, cells in columns.items() if h != "DRIVE"})


def _shortened(drive: DriveStatus, room: int) -> str:
    """The model gives way first. What is left can still be given to `show`."""
    name, serial = drive.id or "-", drive.drive_state.serial
    if len(name) <= room:
        return name
    start = max(name.rfind(drive_id(None, serial)), 0) if serial else len(name)
    least = len(name) - start - len(drive_id(None, serial)) + SERIAL_END if serial else SERIAL_END
    end = name[-max(min(len(name) - start, room - 1), least) :]
    return name if end == name else f"{name[: max(room - 1 - len(end), 0)]}…{end}"


def _print_columns(columns: Columns) -> None:
    rows = zip(*columns.values(), strict=True)
    print_table(list(columns), [[coloured(level), *rest] for level, *rest in rows])


def _print_stacked(drives: Sequence[DriveStatus]) -> None:
    """For a device whose path leaves no room beside it."""
    for drive in drives:
        name = _shortened(drive, console().width - len("critical    100 °C"))
        line = f"{' ' * (8 - len(drive.headline))}  {name}  {glance.temperature(drive)}".rstrip()
        console().print(Text.assemble(coloured(drive.headline), line), soft_wrap=True)
        print(f"  {drive.address}")


def _print_below(names: Sequence[str], reasons: str) -> None:
    subject = ", ".join(dict.fromkeys(filter(None, names)))
    print()
    print_wrapped(": ".join(filter(None, (subject, reasons))), hanging="  ")


def print_norms(drives: Sequence[DriveStatus], files: Sequence[str]) -> None:
    """For `check`, which has no page for each drive."""
    for drive, file in zip(drives, files, strict=True):
        print_section(f"Is this normal? {printable(file, 4096)}", norms(drive))
