"""Which drive an administrator means."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.drives.identity import is_real_serial, squeezed
from smartwatchd.drives.reading import State
from smartwatchd.tracking.status import DriveStatus

SERIAL_END = 8  # characters, which `status` shows however narrow the terminal is
_NAMESPACE = re.compile(r"nvme(\d+)n(\d+)(?:p\d+)?")
_CONTROLLERS = Path("/sys/class/nvme")


def find_drive(wanted: str, drives: Sequence[DriveStatus], *, to_change: bool) -> DriveStatus:
    """After a swap, a name or device fits the old drive and the new.

    To look, the one that is there will do. To change anything, a guess will not.
    """
    for matches in _ever_looser(wanted, drives, to_change):
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = "".join(f"\n  {d.id}  ({d.state}, {d.headline}, {d.where})" for d in matches)
            raise SmartwatchError(f"{wanted!r} fits several drives; name one by its id:{choices}")
    raise SmartwatchError(f"no drive {wanted!r}; `smartwatchctl status` lists them")


def _ever_looser(
    wanted: str, drives: Sequence[DriveStatus], to_change: bool
) -> Iterator[list[DriveStatus]]:
    yield [drive for drive in drives if wanted == drive.id]
    yield [drive for drive in drives if wanted == drive.drive_state.serial]
    yield [drive for drive in drives if _is_named_by_link(drive, wanted)]
    nodes = _nodes(wanted)
    there = [drive for drive in drives if wanted == drive.name or _is_at(drive, wanted, nodes)]
    yield _likeliest(there, to_change)
    folded = wanted.casefold()
    yield [
        d for d in drives if folded in (d.id.casefold(), (d.drive_state.serial or "").casefold())
    ]
    yield _likeliest([d for d in drives if d.name and folded == d.name.casefold()], to_change)
    yield [drive for drive in drives if _ends_with(drive, wanted)]


def _is_named_by_link(drive: DriveStatus, wanted: str) -> bool:
    """A link of /dev/disk/by-id names its drive, even once that has gone.

    All bays of a USB dock have one serial in their links, which is at best that of the first.
    """
    name = wanted.removeprefix("/dev/disk/by-id/")
    found = re.fullmatch(r"(ata|nvme|scsi|usb|wwn)-(.+?)(-\d+:\d+)?(-part\d+)?", name)
    if found is None or found[3] not in (None, "-0:0"):
        return False
    if found[1] == "wwn":
        return drive.reading is not None and drive.reading.world_wide_name == found[2]
    serial = drive.drive_state.serial or ""
    return is_real_serial(serial) and found[2].endswith(f"_{serial}")


def _nodes(wanted: str) -> set[str]:
    """The node itself, and the whole drive if it is a partition or a namespace."""
    node = Path(os.path.realpath(Path("/dev", wanted)))
    wholes = [re.sub(r"^(sd[a-z]+)\d+$", r"\1", node.name), *_controllers(node.name)]
    return {str(node), *(str(node.parent / name) for name in wholes)}


def _controllers(name: str) -> list[str]:
    """With native multipath, a namespace has its subsystem's number and not its controller's."""
    if (found := _NAMESPACE.fullmatch(name)) is None:
        return []
    subsystem, namespace = found.groups()
    shapes = (f"*/nvme{subsystem}n{namespace}", f"*/nvme{subsystem}c*n{namespace}")
    listed = [path.parent.name for shape in shapes for path in _CONTROLLERS.glob(shape)]
    namesake = f"nvme{subsystem}"
    if not listed and not any(_CONTROLLERS.glob(f"{namesake}/nvme*n*")):
        listed = [namesake]  # a guess, unless that controller is known to have other namespaces
    return [f"{namesake}n{namespace}", *listed]


def _is_at(drive: DriveStatus, wanted: str, nodes: set[str]) -> bool:
    addresses = [path.address for path in drive.drive_state.where.paths] or [drive.address]
    return any(
        (address.slot and wanted in (address.slot, str(address)))
        or os.path.realpath(address.name) in nodes
        for address in addresses
    )


def _ends_with(drive: DriveStatus, wanted: str) -> bool:
    """As `status` shortens it."""
    start, _, end = wanted.casefold().rpartition("…")
    if len(end) < SERIAL_END or not drive.id.casefold().startswith(start):
        return False
    names = (drive.id, drive.drive_state.serial or "")
    if len(squeezed(end)) < SERIAL_END:  # too little would be left without its punctuation
        return any(name.casefold().endswith(end) for name in names)
    return any(squeezed(name).endswith(squeezed(end)) for name in names)


def _likeliest(matches: list[DriveStatus], to_change: bool) -> list[DriveStatus]:
    shown = [drive for drive in matches if drive.drive_state.is_shown]
    present = [] if to_change else [drive for drive in shown if drive.state != State.MISSING]
    return present or shown or matches
