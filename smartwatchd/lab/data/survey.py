"""A survey of drives in service: their smartctl reports in text, read by the daemon's parser."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import pyarrow.parquet as pq

from smartwatchd.detect.signs import sign_columns
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.drives.reading import Kind, Reading
from smartwatchd.drives.report import parse_report
from smartwatchd.drives.wear import percent_used

HOURS_A_YEAR = 8766
_HOURS = re.compile(r"(?:^ +9 Power_On_\S+ .* [-\w]+ {3,}|^Power On Hours: +)(\d[\d,.]*)", re.M)
_SPINS = re.compile(r"^Rotation Rate: +\d+ rpm", re.M)
_CLOSEST_HOURS = 24


class Visit(NamedTuple):
    """One report. Only hard disks keep their `attributes`."""

    hours: int
    counts: Mapping[str, int]
    wear: int | None
    attributes: Mapping[str, int]


@dataclass(frozen=True)
class SurveyedDrive:
    """`visits` are in order of power-on hours, and a day or more apart."""

    serial: str
    model: str
    kind: Kind
    names_guessed: bool
    visits: tuple[Visit, ...]


def latest_reports(path: Path) -> Iterator[str]:
    """The text of each drive's last report."""
    return (text for _, text in _reports(path, flash_histories=False))


def read_survey(path: Path) -> list[SurveyedDrive]:
    """The file needs the columns `serial_number` and `text`. A hard disk keeps its last report."""
    by_serial = defaultdict(list)
    with Pool() as pool:
        for drive in pool.imap(_parsed, _reports(path, flash_histories=True), chunksize=200):
            if drive:
                by_serial[drive.serial].append(drive)
    return [_joined(parts) for parts in by_serial.values()]


def _reports(path: Path, *, flash_histories: bool) -> Iterator[tuple[str, str]]:
    """Chosen by power-on hours: the survey's dates do not order them, and many are repeats."""
    chosen: dict[tuple[str, int], tuple[int, int]] = {}
    for index, (serial, text) in enumerate(_rows(path)):
        hours = int(re.sub(r"\D", "", found[1])) if (found := _HOURS.search(text)) else 0
        key = serial, hours if flash_histories and not _SPINS.search(text) else 0
        chosen[key] = max(chosen.get(key, (0, 0)), (hours, index))
    indexes = {index for _, index in chosen.values()}
    return (row for index, row in enumerate(_rows(path)) if index in indexes)


def _rows(path: Path) -> Iterator[tuple[str, str]]:
    for batch in pq.ParquetFile(path).iter_batches(2000, columns=["serial_number", "text"]):
        yield from zip(batch["serial_number"].to_pylist(), batch["text"].to_pylist(), strict=True)


def _parsed(row: tuple[str, str]) -> SurveyedDrive | None:
    serial, text = row
    reading = parse_report(text.encode()).outcome
    if not isinstance(reading, Reading) or reading.protocol == "SCSI":
        return None
    sample = reading.sample
    attributes = sign_columns(sample) if reading.kind == Kind.HDD else {}
    counts, wear = all_counts(reading, sample), percent_used(reading)
    visit = Visit(sample.power_on_hours or 0, counts, wear, attributes)
    return SurveyedDrive(serial, reading.model or "", reading.kind, reading.names_guessed, (visit,))


def _joined(parts: list[SurveyedDrive]) -> SurveyedDrive:
    last, *earlier = sorted(parts, key=lambda part: -part.visits[0].hours)
    visits = [last.visits[0]]
    for visit in (part.visits[0] for part in earlier):
        if 0 < visit.hours <= visits[-1].hours - _CLOSEST_HOURS:
            visits.append(visit)
    return SurveyedDrive(last.serial, last.model, last.kind, last.names_guessed, (*visits[::-1],))
