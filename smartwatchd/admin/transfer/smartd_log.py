"""Read the attribute logs that `smartd -A` writes."""

import re
from datetime import datetime, tzinfo
from pathlib import Path

from smartwatchd.admin.transfer.past import Note, Past
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import encoding_of
from smartwatchd.drives.possible import possible_temperature
from smartwatchd.drives.raw import decode_raw
from smartwatchd.drives.reading import RawAttribute, Sample

_NAME = re.compile(
    r"(?:.*\.)??(?P<model>[\w-]*)-(?P<serial>\w*?)(?:-n\d+)?\.(?P<kind>ata|scsi|nvme)\.csv", re.I
)
_LINE = re.compile(r"(\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d)([;,\t])(.*)")
_HEALTH = {
    "read-total-unc-errors": "read_uncorrected",
    "write-total-unc-errors": "write_uncorrected",
    "verify-total-unc-errors": "verify_uncorrected",
    "critical-warning": "critical_warning",
    "available-spare": "available_spare",
    "percentage-used": "percentage_used",
    "media-errors": "media_errors",
}
_REPEAT_HOURS = 2


def is_smartd_log(path: Path) -> bool:
    return path.name.lower().endswith((".ata.csv", ".scsi.csv", ".nvme.csv"))


def read_smartd_log(path: Path, zone: tzinfo | None, note: Note) -> Past:
    """The file does not mark its time zone. None is the local one, which smartd 7.1+ uses."""
    name = _NAME.fullmatch(re.sub(r"-n\d+(?=\.nvme\.csv$)", "", path.name, flags=re.I))
    if name is None:
        raise SmartwatchError(f"{path}: keep smartd's name for it, MODEL-SERIAL.ata.csv")
    rows, skipped = _rows(path, name["kind"].lower(), zone)
    past, early = Past(name["model"], name["serial"]), 0
    last_time, last = 0.0, Sample()
    for time, sample in rows:
        hours = (time - last_time) / 3600
        # Before 7.2, smartd repeated the last values while a drive slept.
        if sample == last and sample.power_on_hours and hours > _REPEAT_HOURS:
            continue
        if sample.power_on_hours and last.power_on_hours:
            powered = sample.power_on_hours - last.power_on_hours
            if powered > hours + _REPEAT_HOURS:
                early += 1
        if sample != last:
            last_time, last = time, sample
        past.add(time, sample)
    if not past.days:
        raise SmartwatchError(f"{path}: no line looks like smartd's `2024-03-01 10:00:00; ...;`")
    if skipped:
        note(f"{path}: skipped {skipped} lines that are cut short or not smartd's")
    if early:
        note(f"{path}: power-on hours outran the clock {early} times; check --timezone")
    return past


def _rows(path: Path, kind: str, zone: tzinfo | None) -> tuple[list[tuple[float, Sample]], int]:
    """To bound memory, only each hour's last row is kept."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4096))
    rows: dict[int, tuple[float, Sample]] = {}
    skipped = width = 0
    with path.open(encoding=encoding, errors="replace") as file:
        for line in (line for line in file if line.strip()):
            found = _LINE.fullmatch(line.replace('"', "").strip())
            fields = [f.strip() for f in found[3].split(found[2]) if f.strip()] if found else []
            whole = line.endswith("\n") or (len(fields) >= width and line.rstrip()[-1] in ';,"')
            try:
                if not (found and fields and whole):
                    raise ValueError(line)
                time = datetime.fromisoformat(found[1]).replace(tzinfo=zone).timestamp()
                rows[int(time // 3600)] = time, _ata(fields) if kind == "ata" else _named(fields)
                width = len(fields)
            except (ValueError, OverflowError):
                skipped += 1
    return [rows[hour] for hour in sorted(rows)], skipped


def _ata(fields: list[str]) -> Sample:
    numbers = [int(field) for field in fields]
    triples = zip(numbers[0::3], numbers[1::3], numbers[2::3], strict=True)
    attributes = {n: RawAttribute(n, value, None, raw, _text(n, raw)) for n, value, raw in triples}

    def decoded(number: int) -> int | None:
        found = attributes.get(number)
        return None if found is None else decode_raw(number, found.raw or 0, "")

    hours = decoded(9)
    return Sample(
        tuple(attributes.values()),
        temperature=possible_temperature(decoded(194) or decoded(190)),
        power_on_hours=hours and hours & 0xFFFFFF,
        power_cycles=decoded(12),
        source="smartd",
    )


def _text(number: int, raw: int) -> str:
    """smartctl's default rendering of the packed ids, which says that the low word is the count."""
    packed = number in (5, 196) and raw > 0xFFFF
    return f"{raw & 0xFFFF} ({raw >> 32} {raw >> 16 & 0xFFFF})" if packed else ""


def _named(fields: list[str]) -> Sample:
    pairs = zip(fields[0::2], fields[1::2], strict=True)
    values = {name: int(value) for name, value in pairs if value.isdecimal()}
    return Sample(
        health={ours: values[theirs] for theirs, ours in _HEALTH.items() if theirs in values},
        temperature=possible_temperature(values.get("temperature")),
        power_on_hours=values.get("power-on-hours"),
        source="smartd",
    )
