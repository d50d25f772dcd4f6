"""Which drive an administrator means."""

import os
from collections.abc import Sequence
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.drives.reading import State
from smartwatchd.tracking.status import DriveStatus


def find_drive(wanted: str, drives: Sequence[DriveStatus], *, to_change: bool) -> DriveStatus:
    """By id, serial, name or device.

    After a swap, a name or device fits the old drive and the new. To look, the one that is there
    will do. To change anything, a guess will not.
    """
    for matches in (
        [drive for drive in drives if wanted == drive.id],
        [drive for drive in drives if wanted == drive.drive_state.serial],
        _likeliest([d for d in drives if wanted == d.name or _is_at(d, wanted)], to_change),
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = "".join(f"\n  {d.id}  ({d.state}, {d.headline}, {d.where})" for d in matches)
            raise SmartwatchError(f"{wanted!r} fits several drives; name one by its id:{choices}")
    raise SmartwatchError(f"no drive {wanted!r}; `smartwatchctl status` lists them")


def _is_at(drive: DriveStatus, wanted: str) -> bool:
    where, node = drive.drive_state.where, os.path.realpath(Path("/dev", wanted))
    addresses = [path.address for path in where.paths] or [drive.address]
    return any(
        (address.slot and wanted in (address.slot, str(address)))
        or node == os.path.realpath(address.name)
        for address in addresses
    )


def _likeliest(matches: list[DriveStatus], to_change: bool) -> list[DriveStatus]:
    shown = [drive for drive in matches if drive.drive_state.is_shown]
    present = [] if to_change else [drive for drive in shown if drive.state != State.MISSING]
    return present or shown or matches
