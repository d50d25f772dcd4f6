"""Entries under `drives` that choose no drive, which is most often a slip of the pen."""

from collections.abc import Sequence
from typing import NamedTuple

from smartwatchd.common.text import closest
from smartwatchd.config.settings import Config, DriveConfig
from smartwatchd.drives.address import Address


class Candidate(NamedTuple):
    address: Address | None
    model: str | None
    serial: str | None


def unmatched_entries(config: Config, drives: Sequence[Candidate]) -> list[str]:
    """One that has only a device is left out: that address is polled, or is excluded."""
    return [
        f"drives[{index}] in the config ({_choice(entry)}) matches no drive{_hint(entry, drives)}"
        for index, entry in enumerate(config.drives)
        if (entry.serial or entry.model) and not any(entry.chooses(*drive) for drive in drives)
    ]


def _choice(entry: DriveConfig) -> str:
    parts = {"device": entry.device, "serial": entry.serial, "model": entry.model}
    return ", ".join(f"{name} {value}" for name, value in parts.items() if value)


def _hint(entry: DriveConfig, drives: Sequence[Candidate]) -> str:
    wanted = entry.serial or entry.model or ""
    names = (drive.serial if entry.serial else drive.model for drive in drives)
    known = {name.upper(): name for name in names if name and name != wanted}
    close = closest(wanted.upper(), known, likeness=0.85)
    return f"; did you mean {known[close]}?" if close else ""
