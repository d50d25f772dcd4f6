"""Each btrfs device's error counts (Linux 5.14 and later), and devices that are missing."""

import contextlib
import fcntl
import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from smartwatchd.common.text import printable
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

_COUNTS = {
    Trouble.BTRFS_IO: ("read_errs", "write_errs", "flush_errs"),
    Trouble.BTRFS_CHECKSUM: ("corruption_errs", "generation_errs"),
}
_TOLERANCE = {"raid1": 1, "raid10": 1, "raid5": 1, "raid6": 2, "raid1c3": 2, "raid1c4": 3}
_DEV_INFO, _DEV_INFO_BYTES, _PATH_AT = 0xD000941E, 4096, 3072
_SUPERBLOCK_AT, _MAGIC_AT, _DEVICE_ID_AT = 0x10000, 0x40, 0xC9


class Btrfs:
    def __init__(self, machine: Machine) -> None:
        self._root, self._sysfs = machine.root, machine.sysfs
        self._known: dict[tuple[object, ...], dict[int, str]] = {}

    def read(self, cursor: int | None) -> Observation | None:
        folders = sorted(path.parent for path in self._sysfs.root.glob("fs/btrfs/*/devices"))
        arrays, counted, known = [], list[Counted](), self._known
        self._known = {}
        for folder in folders:
            name = "-".join(filter(None, (sysfs.read(folder / "label"), folder.name[:8])))
            name, devices = printable(f"btrfs:{name}"), _names(folder / "devices")
            members = tuple(Member(self._sysfs.disks_under(device)) for device in devices)
            arrays.append(Array(name, _health(folder, self._pulled(devices)), members))
            for device, counts in self._counts(folder, devices, known).items():
                disks = self._sysfs.disks_under(device)
                # By its UUID, as its label can change.
                counted += [Counted(disks, kind, n, folder.name) for kind, n in counts.items()]
        return Observation(counted=tuple(counted), arrays=tuple(arrays)) if arrays else None

    def _pulled(self, devices: list[str]) -> list[str]:
        """Until the next mount, btrfs goes on listing these, and may not call them missing."""
        return [device for device in devices if not (self._sysfs.blocks / device).exists()]

    def _counts(
        self, folder: Path, devices: list[str], known: dict[tuple[object, ...], dict[int, str]]
    ) -> dict[str, dict[Trouble, int]]:
        """sysfs does not say which device has which id, so that is found out only when needed."""
        present = (path for path in folder.glob("devinfo/*") if sysfs.read(path / "missing") != "1")
        by_id = {int(path.name): counts for path in present if (counts := _error_counts(path))}
        faulty = sorted(number for number, counts in by_id.items() if any(counts.values()))
        clean = {device: dict.fromkeys(_COUNTS, 0) for device in devices} if by_id else {}
        if not faulty:
            return clean
        key = (folder.name, *devices, *sorted(by_id))
        names = self._known[key] = known.get(key) or self._devices_by_id(devices, sorted(by_id))
        unnamed = [number for number in faulty if number not in names]
        if unnamed and not set(devices) <= {*names.values(), *self._pulled(devices)}:
            raise SourceError(
                f"device {unnamed[0]} of {folder.name} has errors, but neither it nor a mount "
                "point can be opened to tell which that is; see `btrfs device stats`"
            )
        return clean | {names[number]: by_id[number] for number in faulty if number in names}

    def _devices_by_id(self, devices: list[str], numbers: list[int]) -> dict[int, str]:
        if len(devices) == len(numbers) == 1:
            return {numbers[0]: devices[0]}
        for mount in self._mounts(devices):
            with contextlib.suppress(OSError):
                names = {number: _ask_kernel(mount, number) for number in numbers}
                if set(names.values()) <= set(devices):
                    return names
        # The sandbox hides /home. btrfs writes its superblock through the cache, so this is there.
        found = {_id_on(self._root / "dev" / device): device for device in devices}
        return {number: device for number, device in found.items() if number is not None}

    def _mounts(self, devices: list[str]) -> Iterator[str]:
        for line in sysfs.read(self._root / "proc/self/mounts").split("\n"):
            source, mount, kind, *_ = [*line.split(" "), "", ""]
            if kind == "btrfs" and Path(source).resolve().name in devices:
                yield re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), mount)


def _names(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.glob("*"))


def _error_counts(folder: Path) -> dict[Trouble, int]:
    stats = dict(re.findall(r"(\w+) (\d+)", sysfs.read(folder / "error_stats")))
    sums = {trouble: sum(int(stats.get(k, 0)) for k in keys) for trouble, keys in _COUNTS.items()}
    return sums if stats else {}


def _missing(folder: Path, pulled: list[str]) -> int:
    """A device can be both pulled and known to be missing."""
    known = [path for path in folder.glob("devinfo/*/missing") if sysfs.read(path) == "1"]
    unlisted = len(_names(folder / "devinfo")) - len(_names(folder / "devices"))
    return max(len(known), len(pulled) + max(unlisted, 0)) if pulled else len(known)


def _health(folder: Path, pulled: list[str]) -> ArrayHealth:
    missing = _missing(folder, pulled)
    profiles = (path.parent.name for path in folder.glob("allocation/data/*/total_bytes"))
    tolerance = min((_TOLERANCE.get(profile, 0) for profile in profiles), default=0)
    operation = sysfs.read(folder / "exclusive_operation")
    activity = {"device replace": "rebuilding", "balance": "being balanced"}.get(operation, "")
    return ArrayHealth("btrfs", missing, max(tolerance - missing, 0), activity=activity)


def _ask_kernel(mount: str, number: int) -> str:
    request = bytearray(struct.pack("Q", number).ljust(_DEV_INFO_BYTES, b"\0"))
    folder = os.open(mount, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.ioctl(folder, _DEV_INFO, request)
    finally:
        os.close(folder)
    return Path(os.fsdecode(bytes(request[_PATH_AT:].partition(b"\0")[0]))).resolve().name


def _id_on(device: Path) -> int | None:
    with contextlib.suppress(OSError, struct.error), device.open("rb", buffering=0) as file:
        block = os.pread(file.fileno(), 4096, _SUPERBLOCK_AT)
        if block.startswith(b"_BHRfS_M", _MAGIC_AT):
            return int(struct.unpack_from("<Q", block, _DEVICE_ID_AT)[0])
    return None
