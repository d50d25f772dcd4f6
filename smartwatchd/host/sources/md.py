"""md's arrays: faulty members, corrected read errors, missing members and rebuilds."""

import re
from pathlib import Path

from smartwatchd.host import sysfs
from smartwatchd.host.sources.base import (
    Array,
    ArrayHealth,
    Counted,
    Machine,
    Member,
    Observation,
    SourceError,
    Trouble,
)

_PARITY = {"raid4": 1, "raid5": 1, "raid6": 2}
_ACTIVITIES = {
    "recover": "rebuilding",
    "resync": "resyncing",
    "check": "being checked",
    "repair": "being repaired",
    "reshape": "being reshaped",
}


class Md:
    def __init__(self, machine: Machine) -> None:
        self._udev, self._sysfs = machine.udev, machine.sysfs

    def read(self, cursor: int | None) -> Observation | None:
        arrays, counted = [], []
        for device in (name for name in self._sysfs.names() if name.startswith("md")):
            folder = self._sysfs.blocks / device / "md"
            parts = sorted(folder.glob("dev-*"))
            if not parts or re.fullmatch(r"external:\w+", sysfs.read(folder / "metadata_version")):
                continue  # a partition, an empty array, or a container of arrays
            name = self._udev.md_name(device, [(part / "block").resolve().name for part in parts])
            members = [self._member(folder, part) for part in parts]
            arrays.append(Array(name, _health(folder), tuple(members)))
            counted += [
                Counted(member.disks, Trouble.MD_CORRECTED, errors, name)
                for member, part in zip(members, parts, strict=True)
                if (errors := sysfs.number(part / "errors")) is not None
            ]
        return Observation(counted=tuple(counted), arrays=tuple(arrays)) if arrays else None

    def _member(self, folder: Path, part: Path) -> Member:
        """A disk that was pulled leaves its entry behind, with a link that leads nowhere."""
        block, state = part / "block", set(sysfs.read(part / "state").split(","))
        disks = self._sysfs.disks_under(block.resolve().name) if block.exists() else ()
        slot = sysfs.number(part / "slot")
        group = None if slot is None else _group(folder, slot)
        usual = "in_sync" in state and "write_mostly" not in state
        return Member(disks, group, "faulty" in state, usual)


def _copies(folder: Path) -> tuple[int, int]:
    """RAID 10's near and far copies."""
    layout = int(sysfs.read(folder / "layout").partition(" ")[0] or 0)
    return max(layout & 0xFF, 1), max(layout >> 8 & 0xFF, 1)


def _size(folder: Path) -> int:
    return int(sysfs.read(folder / "raid_disks").partition(" ")[0] or 0)  # a reshape gives two


def _group(folder: Path, slot: int) -> str:
    """Only RAID 10's usual layout falls into separate mirrors."""
    if sysfs.read(folder / "level") == "raid10":
        near, far = _copies(folder)
        if far == 1 and _size(folder) % near == 0:
            return f"mirror {slot // near}"
    return ""


def _health(folder: Path) -> ArrayHealth:
    try:
        state = (folder / "array_state").read_text().strip()
    except FileNotFoundError:  # it was stopped just now
        state = "clear"
    except OSError as error:
        raise SourceError(f"{folder}: {error.strerror}") from error
    level, missing = sysfs.read(folder / "level"), sysfs.number(folder / "degraded") or 0
    tolerance = _PARITY.get(level, 0)
    if level == "raid1":
        tolerance = _size(folder) - 1
    elif level == "raid10":
        near, far = _copies(folder)
        tolerance = near * far - 1
    done = re.fullmatch(r"(\d+) / ([1-9]\d*)", sysfs.read(folder / "sync_completed"))
    activity = _ACTIVITIES.get(sysfs.read(folder / "sync_action"), "")
    progress = int(done[1]) / int(done[2]) if done and activity else None
    running = state not in ("inactive", "broken")
    margin, assembled = max(tolerance - missing, 0), state != "inactive"
    return ArrayHealth("md", missing, margin, running, activity, progress, assembled)
