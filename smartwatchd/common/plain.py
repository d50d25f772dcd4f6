"""Typed records to and from plain JSON data."""

import json
import math
from collections.abc import Iterable
from typing import Any, TypeVar

import msgspec

T = TypeVar("T")

_ENCODER = msgspec.json.Encoder(enc_hook=float)  # for NumPy's


class PlainDataError(Exception):
    """Says where in the data the wrong value is."""


def to_json(value: object) -> bytes:
    try:
        return _ENCODER.encode(value)
    except UnicodeEncodeError:  # half a surrogate pair, which only an escape can hold
        plain = msgspec.to_builtins(value, enc_hook=_unpacked)
        return json.dumps(plain).encode()


def as_json_list(items: Iterable[object]) -> object:
    """For `to_json`, in place of a list. Each item is encoded as it comes, and let go."""
    text = bytearray()
    for item in items:
        text += b"," + to_json(item)
    return msgspec.Raw(b"[" + text[1:] + b"]")


def _unpacked(value: Any) -> object:
    return json.loads(bytes(value)) if isinstance(value, msgspec.Raw) else float(value)


def from_plain(kind: type[T], value: object, where: str = "") -> T:
    """Absent fields take their defaults, and unknown ones are ignored."""
    try:
        record = msgspec.convert(value, kind)
    except (msgspec.ValidationError, OverflowError) as error:
        problem, _, path = str(error).partition(" - at `$")
        raise _error(where + path.rstrip("`"), problem.replace("`", "")) from error
    _require_finite(value, where)
    return record


def _require_finite(value: Any, where: str) -> None:
    """A limit of NaN would never be passed."""
    if isinstance(value, float) and not math.isfinite(value):
        raise _error(where, f"unexpected value {value}")
    if isinstance(value, dict):
        for key, item in value.items():
            _require_finite(item, f"{where}.{key}")
    elif isinstance(value, list):
        for item in value:
            _require_finite(item, where)


def _error(where: str, problem: str) -> PlainDataError:
    return PlainDataError(f"{where.lstrip('.') or 'top level'}: {problem}")
