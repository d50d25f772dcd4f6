"""What udev and sysfs know about a device node without touching the drive."""

import contextlib
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyudev

from smartwatchd.common.text import printable
from smartwatchd.drives.address import Address
from smartwatchd.host.place import Place
from smartwatchd.host.sysfs import Sysfs, node_name, read

log = logging.getLogger(__name__)

_ARRAY_KINDS = {"linux_raid_member": "md", "zfs_member": "zfs", "btrfs": "btrfs"}
_CONTAINER_MEMBERS = ("isw_raid_member", "ddf_raid_member")  # Intel RST and DDF, which md runs too
_RAID_TYPES = {  # by driver
    "megaraid_sas": "megaraid",
    "hpsa": "cciss",
    "smartpqi": "cciss",
    "aacraid": "aacraid",
    "arcmsr": "areca",
    "3w-9xxx": "3ware",
    "3w-sas": "3ware",
    "sssraid": "sssraid",
}


class Udev:
    """Every answer is "unknown" for a node that sysfs does not have, or where udev is absent."""

    def __init__(self, sysfs: Path = Path("/sys")) -> None:
        self.sysfs = Sysfs(sysfs)
        self._observer: Any = None
        try:
            self._context: Any = pyudev.Context()
        except (ImportError, OSError):
            self._context = None

    def boot_id(self) -> str:
        return read(Path("/proc/sys/kernel/random/boot_id"))

    def _read(self, address: Address, file: str) -> str:
        name = node_name(address)
        return read(f"{self.sysfs.blocks}/{name}/{file}") if name else ""

    def suspended(self, address: Address) -> bool:
        """Under runtime power management, even smartctl's power check wakes the disk."""
        return self._read(address, "device/power/runtime_status") == "suspended"

    def activity(self, address: Address) -> str | None:
        """Changes whenever the host reads or writes the disk. SMART commands move no sectors."""
        fields = self._read(address, "stat").split()
        return f"{fields[2]} {fields[6]}" if len(fields) > 6 else None

    def raid_type(self, address: Address) -> str:
        """If a RAID controller serves the disk: the -d type that reaches the drives behind it."""
        name = node_name(address)
        return _RAID_TYPES.get(self.sysfs.driver_of(name), "") if name else ""

    def place(self, address: Address) -> Place:
        try:
            disks = self._disks(address)
            bay = next(filter(None, map(self._bay, disks)), None)
            serial = next(filter(None, map(_serial, disks)), None)
            names = {name for disk in disks for name in self._arrays(disk)}
        except (OSError, UnicodeError, pyudev.DeviceNotFoundError):  # unplugged while we looked
            return Place()
        arrays = tuple(sorted(map(printable, names)))
        return Place(bay and printable(bay), arrays, serial and printable(serial))

    def _disks(self, address: Address) -> list[Any]:
        """The node's block device, or an NVMe controller's namespaces."""
        name = node_name(address)
        if not name or self._context is None:
            return []
        block = self.sysfs.blocks / name
        paths = [block]
        if re.fullmatch(r"nvme\d+", name):
            namespaces = (self.sysfs.root / "class/nvme" / name).glob("nvme*n*")
            paths = [block.with_name(re.sub(r"c\d+n", "n", p.name)) for p in sorted(namespaces)]
        return [self._device(path) for path in paths if path.exists()]

    def _device(self, path: Path) -> Any:
        return pyudev.Devices.from_sys_path(self._context, str(path.resolve()))

    def _bay(self, disk: Any) -> str | None:
        for link in Path(disk.sys_path, "device").glob("enclosure_device:*"):
            slot = link.resolve()
            return f"enclosure {read(slot.parent / 'id') or slot.parent.name} {slot.name}"
        path: str | None = disk.properties.get("ID_PATH")
        return path

    def _arrays(self, device: Any) -> Iterator[str]:
        """Looks through partitions, and through whatever is stacked on them, such as LUKS."""
        properties = device.properties
        if kind := _ARRAY_KINDS.get(properties.get("ID_FS_TYPE")):
            label, uuid = properties.get("ID_FS_LABEL"), properties.get("ID_FS_UUID", "")
            # Pool names are unique on a host; md and btrfs labels need not be.
            parts = [label] if kind == "zfs" and label else [label, uuid[:8]]
            yield f"{kind}:{'-'.join(filter(None, parts))}"
        elif properties.get("ID_FS_TYPE") in _CONTAINER_MEMBERS:
            yield from self._volumes_on(device)
        elif group := properties.get("DM_VG_NAME"):
            yield f"lvm:{group}"
        else:
            folder = Path(device.sys_path)
            partitions = [marker.parent for marker in folder.glob("*/partition")]
            for path in (*partitions, *folder.glob("holders/*")):
                yield from self._arrays(self._device(path))

    def _volumes_on(self, member: Any) -> list[str]:
        """Such a member does not name its arrays, so the md devices that hold it must."""
        held_by = [
            self._device(path).properties for path in Path(member.sys_path).glob("holders/*")
        ]
        volumes = [found for found in held_by if found.get("MD_LEVEL") != "container"]
        names = [
            (found.get("MD_DEVNAME") or found.get("DM_NAME"), found.get("MD_UUID", "")[:8])
            for found in volumes or held_by
        ]
        own = member.properties
        unassembled = own["ID_FS_TYPE"].removesuffix("_raid_member"), own.get("ID_FS_UUID", "")[:8]
        return [f"md:{'-'.join(filter(None, parts))}" for parts in names or [unassembled]]

    def md_name(self, device: str, members: Sequence[str]) -> str:
        """As `place` names it for its members."""
        for member in members if self._context else ():
            with contextlib.suppress(OSError, UnicodeError, pyudev.DeviceNotFoundError):
                names = list(self._arrays(self._device(self.sysfs.blocks / member)))
                uuid = self._device(self.sysfs.blocks / device).properties.get("MD_UUID", "")
                # A member of a firmware RAID can be in several.
                if own := [
                    n
                    for n in names
                    if n.startswith("md:") and (len(names) == 1 or n.endswith(uuid[:8]))
                ]:
                    return printable(own[0])
        return f"md:{device}"

    def watch(self, changed: Callable[[str, str], None]) -> bool:
        """Call `changed(action, node)` on udev events. False where udev is not running."""
        if self._context is None or not Path("/run/udev").is_dir():
            return False
        try:
            monitor = pyudev.Monitor.from_netlink(self._context)
            monitor.filter_by("block")
            monitor.filter_by("nvme")
            self._observer = pyudev.MonitorObserver(
                monitor, callback=lambda device: changed(device.action, device.device_node or "")
            )
            self._observer.start()
        except OSError as error:
            log.warning("cannot listen to udev (%s); relying on rescans", error)
            return False
        return True


def _serial(disk: Any) -> str | None:
    """For SAS, the short serial is the world wide name."""
    serial: str | None = disk.properties.get("ID_SCSI_SERIAL") or disk.properties.get(
        "ID_SERIAL_SHORT"
    )
    return serial
