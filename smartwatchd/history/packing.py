"""Values as the database holds them: JSON, since NVMe counters outgrow SQLite's integers.

zlib adds a checksum, so a flipped bit spoils one row and is never read as a count.
"""

import contextlib
import json
import typing
import zlib
from dataclasses import replace
from typing import Any, TypeVar

from smartwatchd.common.plain import PlainDataError, from_plain, to_json
from smartwatchd.drives.reading import RawAttribute, Sample
from smartwatchd.tracking.state import DriveState

T = TypeVar("T")

_DAMAGE = (zlib.error, ValueError, TypeError, PlainDataError)
_STATE_FIELDS = typing.get_type_hints(DriveState)


def _compressed(data: bytes, level: int) -> bytes:
    """With small tables, as setting up the usual ones would take longer than the work."""
    packer = zlib.compressobj(level, wbits=12, memLevel=5)
    return packer.compress(data) + packer.flush()


def pack_sample(sample: Sample) -> bytes:
    fields = (
        sample.attributes,
        sample.health,
        sample.temperature,
        sample.power_on_hours,
        sample.power_cycles,
        sample.passed,
        sample.source,
        sample.logs,
    )
    return _compressed(to_json(fields), level=6)


def unpack_sample(blob: Any) -> Sample | None:
    try:
        attributes, *rest = json.loads(zlib.decompress(blob))
        return Sample(tuple(map(RawAttribute._make, attributes)), *rest)
    except _DAMAGE:
        return None


def pack_state(drive: DriveState) -> bytes:
    return _compressed(to_json(replace(drive, weighing=None)), level=1)


def unpack_state(blob: Any) -> DriveState | None:
    """A field that makes no sense starts afresh, and the others are kept."""
    try:
        plain, fields = dict(json.loads(zlib.decompress(blob))), {}
        for name in _STATE_FIELDS.keys() & plain.keys():
            with contextlib.suppress(PlainDataError):
                fields[name] = from_plain(_STATE_FIELDS[name], plain[name])
        return DriveState(**fields)
    except _DAMAGE:
        return None


def to_text(value: object) -> str:
    return to_json(value).decode()


def from_text(kind: type[T], text: Any) -> T | None:
    try:
        return from_plain(kind, json.loads(text))
    except _DAMAGE:
        return None
