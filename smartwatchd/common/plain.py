"""Rebuild typed records from plain JSON data, checking each value against its annotation."""

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from enum import Enum
from functools import cache
from typing import Any, Literal, TypeVar, cast

T = TypeVar("T")


class PlainDataError(Exception):
    """Says where in the data the wrong value is."""


def to_plain(record: Any) -> dict[str, Any]:
    """For `json.dumps(default=...)`: a dataclass's fields, without its cached properties."""
    return {name: getattr(record, name) for name in record.__dataclass_fields__}


def from_plain(kind: type[T], value: object, where: str = "") -> T:
    """Absent fields take their defaults, and unknown ones are ignored."""
    return cast(T, _build(kind, value, where))


@cache
def _hints(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def _build(kind: Any, value: Any, where: str) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any or (type(value) is kind and kind is not float):
        return value
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _build(arguments[0], value, where)
    if origin is tuple and isinstance(value, list):
        return tuple(_build(arguments[0], item, where) for item in value)
    if origin in (Mapping, dict) and isinstance(value, dict):
        return {key: _build(arguments[1], item, f"{where}.{key}") for key, item in value.items()}
    if origin is Literal and value in arguments:
        return value
    if kind is float and type(value) in (int, float) and abs(value) < math.ldexp(1, 1000):
        return float(value)
    try:
        return _build_record(kind, value, where)
    except (TypeError, ValueError) as error:
        raise PlainDataError(f"{where.lstrip('.') or 'top level'}: {error}") from error


def _build_record(kind: Any, value: Any, where: str) -> Any:
    if isinstance(kind, type) and issubclass(kind, Enum):
        return kind(value)
    if hasattr(kind, "_fields") and isinstance(value, list):
        value = dict(zip(kind._fields, value, strict=False))
    elif not (dataclasses.is_dataclass(kind) and isinstance(value, dict)):
        raise TypeError(f"unexpected value {str(value)[:40]!r}")
    build: Any = kind
    fields = ((name, hint) for name, hint in _hints(build).items() if name in value)
    return build(**{name: _build(hint, value[name], f"{where}.{name}") for name, hint in fields})
