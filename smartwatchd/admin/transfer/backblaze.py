"""A host's history in Backblaze's format, out and back in. CSV needs none of the extras."""

import csv
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from smartwatchd.admin.current import current_drives
from smartwatchd.admin.transfer.past import Note, Past
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import FORMULA_START, printable, spreadsheet_safe
from smartwatchd.drives.flash_counts import (
    FLASH_COUNTS,
    NVME_SPARE,
    NVME_SPARE_THRESHOLD,
    flash_counts,
)
from smartwatchd.drives.identity import is_real_serial
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Kind, RawAttribute, Reading, Sample
from smartwatchd.history.store import Store
from smartwatchd.lab.data.csv_form import column_name, plain_csv
from smartwatchd.lab.data.dates import parse_dates
from smartwatchd.lab.data.files import TableFile
from smartwatchd.lab.data.numbers import ROUNDED, spelled_number
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.state import DriveState

Row = dict[str, Any]

_EPOCH = date(1970, 1, 1)
_HOURS, _TEMPERATURE = 9, 194
_HEALTH_COLUMNS = ("media_errors", "percentage_used", NVME_SPARE, NVME_SPARE_THRESHOLD)
_REPLAY_COLUMNS = (*FLASH_COUNTS, "names_guessed", "sas")


def export(store: Store, now: float) -> tuple[list[str], Iterator[Row]]:
    """The columns, and one row per drive and day. Counters, hours and temperature are decoded."""
    drives = [
        drive for drive in current_drives(store, now) if drive.reading or not drive.where.main
    ]
    ids = {a.id for drive in drives for s in store.days(drive.id, 1) for a in s.sample.attributes}
    ids |= {*COUNTER_IDS.values(), _HOURS, _TEMPERATURE}
    smart = [f"smart_{number}_{form}" for number in sorted(ids) for form in ("normalized", "raw")]
    columns = ["date", "serial_number", "model", "capacity_bytes", "failure", *smart]
    return [*columns, "solid_state", *_HEALTH_COLUMNS, *_REPLAY_COLUMNS], _rows(store, drives)


def _rows(store: Store, drives: list[DriveState]) -> Iterator[Row]:
    serials = Counter(drive.serial for drive in drives)
    for drive in drives:
        unique = is_real_serial(drive.serial) and serials[drive.serial] == 1
        identity: Row = {
            "serial_number": drive.serial if unique else drive.id,
            "model": drive.model,
        }
        reading = drive.reading or Reading(None, None, "", Kind.UNKNOWN, Sample())
        if drive.reading:
            identity |= _traits(reading)
        days = store.days(drive.id)
        failed = drive.has_left and drive.retirement is not None and drive.retirement.failed
        for stored in days:
            yield {
                **identity,
                **_values(stored, reading),
                "failure": _flag(failed and stored is days[-1]),
            }


def _flag(holds: bool) -> int:
    return 1 if holds else 0


def _traits(reading: Reading) -> Row:
    """What `replay` must know to judge it as the daemon does."""
    return {
        "capacity_bytes": reading.capacity,
        "solid_state": _flag(reading.kind != Kind.HDD),  # an unknown kind is judged as flash
        "names_guessed": _flag(reading.names_guessed),
        "sas": _flag(reading.protocol == "SCSI"),
    }


def _values(stored: Stored, reading: Reading) -> Row:
    sample, counters = stored.sample, reading.counters_in(stored.sample)
    row: Row = {"date": _EPOCH + timedelta(stored.day)}
    for attribute in sample.attributes:
        row[f"smart_{attribute.id}_normalized"] = attribute.value
        row[f"smart_{attribute.id}_raw"] = attribute.raw
    decoded = {number: counters.get(name) for name, number in COUNTER_IDS.items()}
    decoded |= {_HOURS: sample.power_on_hours, _TEMPERATURE: sample.temperature}
    row |= {f"smart_{number}_raw": value for number, value in decoded.items()}
    row |= {name: sample.health.get(name) for name in _HEALTH_COLUMNS}
    return row | flash_counts(reading, sample)


def write_csv(file: Any, columns: list[str], rows: Iterator[Row]) -> int:
    writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    count = 0
    for row in rows:
        writer.writerow(
            {k: spreadsheet_safe(v) if isinstance(v, str) else v for k, v in row.items()}
        )
        count += 1
    return count


def write_parquet(path: Path, columns: list[str], rows: Iterator[Row]) -> int:
    import pyarrow as pa
    import pyarrow.parquet

    kinds = {"date": pa.date32(), "serial_number": pa.string(), "model": pa.string()}
    schema = pa.schema([(name, kinds.get(name, pa.int64())) for name in columns])
    fitting = [{k: v for k, v in row.items() if not (type(v) is int and v >> 63)} for row in rows]
    pyarrow.parquet.write_table(pa.Table.from_pylist(fitting, schema), path)
    return len(fitting)


def read_export(path: Path, date_order: str | None, note: Note) -> list[Past]:
    rows = [
        row
        for row in _text_rows(path)
        if row["serial_number"] and row["date"].lower() not in ("", "date")
    ]
    dates = parse_dates({row["date"] for row in rows}, date_order)
    pasts: dict[str, Past] = {}
    rounded = 0
    for row in rows:
        serial, model = _label(row["serial_number"]), _label(row.get("model", ""))
        past = pasts.setdefault(serial, Past(model or None, serial))
        wanted = (k for k in row if k.startswith("smart_") or k in ("failure", *_HEALTH_COLUMNS))
        numbers = {name: _number(row[name], f"{path}: {name} of {serial}") for name in wanted}
        rounded += len([k for k, n in numbers.items() if n is None and "e+" in row[k].lower()])
        time = float((dates[row["date"]] - _EPOCH).days * DAY)
        past.add(time, _sample(numbers))
        past.failed_at = time if numbers.get("failure") else past.failed_at
    if rounded:
        note(f"{path}: {rounded} values were rounded by a spreadsheet and count as unknown")
    return list(pasts.values())


def _text_rows(path: Path) -> Iterator[dict[str, str]]:
    table = TableFile(path, str(path))
    if table.starts_with(b"PAR1"):
        yield from _parquet_rows(path)
        return
    with tempfile.TemporaryDirectory() as scratch:
        form, copy = plain_csv(table, Path(scratch))
        with copy.open(encoding="utf-8", newline="") as file:
            try:
                for cells in csv.reader(file, delimiter=form.separator):
                    padded = [cell.strip() for cell in cells] + [""] * len(form.columns)
                    if form.three_decimals:
                        padded = [re.sub(r"^(\d+)[.,]000$", r"\1", cell) for cell in padded]
                    yield dict(zip(form.columns, padded, strict=False))
            except csv.Error as error:
                raise SmartwatchError(f"{path}: cannot read it: {error}") from error


def _parquet_rows(path: Path) -> Iterator[dict[str, str]]:
    import pyarrow as pa
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.read_table(path)
    except pa.ArrowException as error:
        raise SmartwatchError(f"{path}: cannot read it: {error}") from error
    if not {"date", "serial_number"} <= set(map(column_name, table.column_names)):
        raise SmartwatchError(f"{path}: it needs the columns date and serial_number")
    for row in table.to_pylist():
        yield {column_name(k): "" if value is None else str(value) for k, value in row.items()}


def _label(text: str) -> str:
    return printable(re.sub(f"^'(?={FORMULA_START})", "", text))


def _number(text: str, where: str) -> int | None:
    try:
        number = spelled_number(text)
        if number is None or number == ROUNDED or number < 0:
            return None
        if number == int(number):
            return int(number)
    except ValueError:
        pass
    raise SmartwatchError(f"{where} is {text[:40]!r}, which is not a whole number")


def _sample(numbers: Mapping[str, int | None]) -> Sample:
    raws = {int(k.split("_")[1]): v for k, v in numbers.items() if k.endswith("_raw")}
    attributes = tuple(
        RawAttribute(number, numbers.get(f"smart_{number}_normalized"), None, raw)
        for number, raw in sorted(raws.items())
        if raw is not None
    )
    health = {name: v for name in _HEALTH_COLUMNS if (v := numbers.get(name)) is not None}
    return Sample(attributes, health, raws.get(_TEMPERATURE), raws.get(_HOURS), source="import")
