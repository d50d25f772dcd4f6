"""Where a drive is reached."""

import os
import re
from typing import NamedTuple

# These borrow one sector of the disk for all ports, and put it back only if smartctl may finish.
_BORROWING_TYPES = ("jmb39x", "jms56x")
_BRIDGE_TYPES = ("usb", "snt")
_SLOT = re.compile(r"(megaraid|cciss|areca|3ware|aacraid|hpt|sssraid|jm[bs]\S+|usbjmicron),.+")


class Address(NamedTuple):
    """Where a drive is reached. An empty `type` lets smartctl work it out."""

    name: str
    type: str = ""

    @property
    def slot(self) -> str:
        """Where the node is a controller: the part of the type that picks one drive behind it."""
        found = "," in self.type and _SLOT.search(self.type)
        return found[0] if found else ""

    @property
    def label(self) -> str:
        """As smartctl_exporter names it: sda, nvme0, bus_0_megaraid_1."""
        name = re.sub(r"^/dev/(disk/by-(id|path)/)?", "", self.name).replace("/", "_")
        return f"{name}_{self.type.replace(',', '_')}" if "," in self.type else name

    @property
    def borrows_a_sector(self) -> bool:
        return any(name in self.type for name in _BORROWING_TYPES)

    @property
    def lane(self) -> str:
        """Calls in one lane must not overlap. Some controllers take only one call at a time."""
        is_exclusive = self.borrows_a_sector or "areca" in self.type
        return os.path.realpath(self.name) if is_exclusive else str(self)

    def __str__(self) -> str:
        return f"{self.name} [{self.slot}]" if self.slot else self.name


def is_bridged(scanned_type: str) -> bool:
    """The scan says `sat` only of USB bridges."""
    return scanned_type == "sat" or scanned_type.startswith(_BRIDGE_TYPES)


def type_from_scan(address: Address) -> str:
    """What may be passed back as -d.

    The scan calls SATA disks `scsi`, which would hide their attributes. Of a bridge's type it drops
    the options, as in `sat,12`, which smartctl finds again by itself without waking the disk.
    """
    return "" if address.type == "scsi" or is_bridged(address.type) else address.type


def type_from_answer(address: Address, answered: str, bay: str | None) -> str:
    """An answer drops a bridge's options too."""
    on_usb = is_bridged(address.type) or answered.startswith(_BRIDGE_TYPES) or "usb" in (bay or "")
    return "" if on_usb else answered
