"""Recognise what `import` was given, and read it."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from smartwatchd.admin.saved_report import read_reports
from smartwatchd.admin.transfer.backblaze import read_export
from smartwatchd.admin.transfer.past import Note, Past
from smartwatchd.admin.transfer.smartd_log import is_smartd_log, read_smartd_log
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.drives.reading import NoReading

_TABLES = (".csv", ".tsv", ".csv.gz", ".parquet")


def read_pasts(
    paths: Sequence[Path], zone: tzinfo | None, date_order: str | None, note: Note
) -> list[Past]:
    """Everything is read before anything is stored, so a bad file changes nothing."""
    pasts: dict[tuple[str | None, str | None], Past] = {}
    for file, named in ((f, f == path) for path in paths for f in _files(path)):
        try:
            found = _read(file, zone, date_order, note)
        except SmartwatchError as error:
            if named:
                raise
            note(f"skipped {error}")
            continue
        for past in found:
            known = pasts.setdefault((past.model, past.serial), past)
            known.failed_at = known.failed_at or past.failed_at
            for time, sample in past.days.values():
                known.add(time, sample)
    if not pasts:
        raise SmartwatchError("found no smartd attribute log, smartctl JSON or export to import")
    return list(pasts.values())


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        wanted = (p for p in path.rglob("[!.]*") if p.name.lower().endswith((*_TABLES, ".json")))
        return sorted(p for p in wanted if p.is_file())
    if not path.exists():
        raise SmartwatchError(f"{path}: no such file or folder")
    return [path]


def _read(path: Path, zone: tzinfo | None, date_order: str | None, note: Note) -> list[Past]:
    if is_smartd_log(path):
        return [read_smartd_log(path, zone, note)]
    if path.name.lower().endswith(_TABLES):
        return read_export(path, date_order, note)
    pasts, causes = [], []
    for report in read_reports(str(path)):
        if isinstance(reading := report.outcome, NoReading):
            causes.append(reading.cause)
            continue
        pasts.append(Past(reading.model, reading.serial))
        stated = report.document["local_time"]["time_t"].integer(1, 1 << 33)
        pasts[-1].add(stated or _time_in_name(path), reading.sample)
    if not pasts:
        raise SmartwatchError(f"{path}: {causes[0]}")
    for cause in causes:
        note(f"skipped a report in {path}: {cause}")
    return pasts


def _time_in_name(path: Path) -> float:
    dates = re.findall(r"(?<!\d)(20\d\d)[-_/]?([01]\d)[-_/]?([0-3]\d)", str(path.absolute()))
    try:
        year, month, day = map(int, dates[-1])
        return datetime(year, month, day, tzinfo=UTC).timestamp()
    except (IndexError, ValueError):
        raise SmartwatchError(f"{path}: no date in the report or in its name") from None
