"""Block devices as sysfs has them. A disk has the kernel's name, or its NVMe controller's."""

import io
import os
import re
from pathlib import Path

from smartwatchd.drives.address import Address

WITHOUT_SMART = re.compile(r"x?vd[a-z]+|mmcblk\d+")  # and smartctl's scan leaves them out
_DISK = re.compile(rf"sd[a-z]+|nvme\d+(c\d+)?n\d+|{WITHOUT_SMART.pattern}")


def read(path: Path | str) -> str:
    """Empty if it is not there, as devices come and go at any moment."""
    try:
        with io.FileIO(path) as file:
            return file.readall().decode(errors="replace").strip()
    except OSError:
        return ""


def node_name(address: Address) -> str | None:
    """The kernel's name for the device, unless it is a drive behind a controller."""
    name = address.name
    if os.path.islink(name) or not re.fullmatch(r"/dev/\w+", name):  # noqa: PTH114 - it is quicker
        name = os.path.realpath(name)
    folder, _, node = name.rpartition("/")
    return node if folder == "/dev" and not address.slot else None


def number(path: Path) -> int | None:
    text = read(path)
    return int(text) if text.isdecimal() else None


class Sysfs:
    def __init__(self, root: Path = Path("/sys")) -> None:
        self.root, self.blocks = root, root / "class/block"

    def names(self) -> list[str]:
        try:
            return sorted(path.name for path in self.blocks.iterdir())
        except FileNotFoundError:
            return []

    def whole_disks(self) -> list[str]:
        return [name for name in self.names() if _DISK.fullmatch(name)]

    def has(self, disk: str) -> bool:
        return (self.blocks / disk).exists() or (self.root / "class/nvme" / disk).exists()

    def disk_named(self, name: str) -> str | None:
        """None for a partition, or what is stacked on disks."""
        if path := re.fullmatch(r"nvme\d+c(\d+)n\d+", name):
            return f"nvme{path[1]}"
        if space := re.fullmatch(r"(nvme\d+)n\d+", name):
            # With native multipath, the first number is the subsystem's and not a controller's.
            below = (path.name for path in sorted((self.blocks / name / "device").glob("nvme*")))
            return next((found for found in below if re.fullmatch(r"nvme\d+", found)), space[1])
        return name if _DISK.fullmatch(name) or re.fullmatch(r"nvme\d+", name) else None

    def disk_at(self, address: Address) -> str | None:
        name = node_name(address)
        return self.disk_named(name) if name else None

    def disks_under(self, name: str) -> tuple[str, ...]:
        """Through partitions, multipath, LUKS and LVM."""
        folder = self.blocks / name
        if (folder / "partition").exists():
            return self.disks_under(folder.resolve().parent.name)
        if not folder.exists():
            return ()
        if disk := self.disk_named(name):
            return (disk,)
        below = (self.disks_under(slave.name) for slave in sorted(folder.glob("slaves/*")))
        return tuple(dict.fromkeys(disk for disks in below for disk in disks))

    def is_multipath(self, name: str) -> bool:
        return read(self.blocks / name / "dm/uuid").startswith("mpath-")

    def has_other_paths(self, name: str) -> bool:
        return any(self.is_multipath(path.name) for path in self.blocks.glob(f"{name}/holders/*"))

    def disk_on_port(self, port: str, device: int) -> str | None:
        """For libata's `ata3.01`. The device is a channel behind a multiplier, or else a target."""
        found = {}
        for name in self.whole_disks():
            place = rf"/{port}/host\d+/target\d+:(\d+):(\d+)/"
            if target := re.search(place, str((self.blocks / name).resolve())):
                found[int(target[1]) or int(target[2])] = name
        return found.get(device)

    def driver_of(self, disk: str) -> str:
        """That of a SCSI disk's adapter."""
        for folder in (self.blocks / disk / "device").resolve().parents:
            if re.fullmatch(r"host\d+", folder.name):
                return read(folder / "scsi_host" / folder.name / "proc_name")
        return ""
