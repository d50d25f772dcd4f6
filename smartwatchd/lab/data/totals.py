"""Failures and drive-days by model, as sums of Backblaze's data."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from smartwatchd.drives.makers import family_of
from smartwatchd.drives.reading import Kind


class Total(NamedTuple):
    """`is_current` is for a model that was in service in the recent year."""

    model: str
    kind: Kind
    failures: int
    days: int
    is_current: bool


def read_totals(lifetime: Path, recent_year: Path) -> list[Total]:
    """A model's lifetime if that is known, and else its recent year."""
    lifelong, recent = _rows(lifetime), _rows(recent_year)
    known, current = ({family_of(row["model"]) for row in rows} for rows in (lifelong, recent))
    return [
        Total(
            row["model"],
            Kind(row.get("kind", Kind.HDD)),
            int(row["failures"]),
            int(row["drive_days"]),
            family_of(row["model"]) in current,
        )
        for row in (*lifelong, *(row for row in recent if family_of(row["model"]) not in known))
    ]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def summed(keyed: Iterable[tuple[str, Total]]) -> dict[str, tuple[int, int]]:
    """The failures and drive-days under each key."""
    sums: dict[str, tuple[int, int]] = {}
    for key, total in keyed:
        failures, days = sums.get(key, (0, 0))
        sums[key] = failures + total.failures, days + total.days
    return sums
