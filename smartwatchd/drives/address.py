"""Where a drive is reached."""

import re
from typing import NamedTuple

_SLOT = re.compile(r"(megaraid|cciss|areca|3ware|aacraid|hpt|sssraid|jm[bs]\S+|usbjmicron),.+")


class Address(NamedTuple):
    """Where a drive is reached. An empty `type` lets smartctl work it out."""

    name: str
    type: str = ""

    @property
    def slot(self) -> str:
        """Where the node is a controller: the part of the type that picks one drive behind it."""
        found = _SLOT.search(self.type)
        return found[0] if found else ""

    @property
    def label(self) -> str:
        """As smartctl_exporter names it: sda, nvme0, bus_0_megaraid_1."""
        name = re.sub(r"^/dev/(disk/by-(id|path)/)?", "", self.name).replace("/", "_")
        return f"{name}_{self.type.replace(',', '_')}" if "," in self.type else name

    def __str__(self) -> str:
        return f"{self.name} [{self.slot}]" if self.slot else self.name
