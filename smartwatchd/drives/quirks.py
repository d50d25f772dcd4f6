"""Look a drive up in quirks.toml."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path

from smartwatchd.common.plain import from_plain


@dataclass(frozen=True)
class Quirk:
    evidence: str
    model: str = ""
    firmware: str = ""
    wear: Mapping[str, str] = field(default_factory=dict)
    not_counts: tuple[int, ...] = ()
    false_worst: tuple[int, ...] = ()
    false_test_hours: tuple[int, ...] = ()


@cache
def all_quirks() -> tuple[Quirk, ...]:
    rows = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())["quirk"]
    return tuple(from_plain(Quirk, row) for row in rows)


@lru_cache(maxsize=256)
def quirks_of(model: str | None, firmware: str | None) -> tuple[Quirk, ...]:
    return tuple(
        quirk
        for quirk in all_quirks()
        if re.search(quirk.model, model or "") and re.search(quirk.firmware, firmware or "")
    )
