"""Keep the list of addresses in step with the scan, the config and udev."""

import os
from collections.abc import Iterator, Sequence

from smartwatchd.drives.smartctl import Address, ScanError
from smartwatchd.host.udev import Udev
from smartwatchd.polling.plan import is_main
from smartwatchd.polling.port import Port
from smartwatchd.tracking import events
from smartwatchd.tracking.inventory import Inventory

NO_DRIVES = "there are no drives to watch; `smartwatchctl doctor` may say why"


class Ports:
    def __init__(self, inventory: Inventory, udev: Udev) -> None:
        self.by_location: dict[str, Port] = {}
        self.scanned: Sequence[Address] | None = None
        self.problem: str | None = None
        self._inventory, self._roster, self._udev = inventory, inventory.roster, udev

    def __iter__(self) -> Iterator[Port]:
        return iter(list(self.by_location.values()))

    def take_scan(self, found: Sequence[Address] | ScanError) -> list[Port] | None:
        """Returns the ports that are gone, or None if none came or went."""
        if not isinstance(found, ScanError):
            self.scanned = found
        gone = self.update()
        if isinstance(found, ScanError):
            self.problem = f"cannot list the drives: {found}"
        elif self.by_location or any(drive.preferences.removable for drive in self._roster):
            self.problem = None
        else:
            self.problem = NO_DRIVES
        return gone

    def update(self) -> list[Port] | None:
        """Until a scan has worked, the addresses of the last run are the best guess."""
        listed = self.scanned
        if listed is None:
            listed = [path.address for drive in self._roster for path in drive.where.paths]
        wanted = self._roster.config.addresses(list(listed))
        gone = [port for port in self if wanted.get(port.address) != port.given_type]
        for port in gone:
            del self.by_location[port.location]
        new = [address for address in wanted if str(address) not in self.by_location]
        for address in new:
            self.by_location[str(address)] = self._new_port(address, wanted[address])
        self._inventory.keep_only(self.by_location)
        return gone if gone or new else None

    def _new_port(self, address: Address, kind: str) -> Port:
        port = Port(address, kind, place=self._udev.place(address))
        drive = self._roster.owner(port.location)
        path = drive.where.path_at(port.location) if drive else None
        if (
            drive
            and drive.reading
            and path
            and not path.fault
            and self._inventory.is_sure_of(drive)
        ):
            port.learned_type, port.protocol = path.device_type, drive.reading.protocol
        return port

    def replugged(self, node: str) -> bool:
        found = [port for port in self if os.path.realpath(port.address.name) == node]
        for port in found:
            port.forget_drive()
            port.timeouts, port.works, port.place = 0, False, self._udev.place(port.address)
        return bool(found)

    def refresh_places(self) -> None:
        """A drive that is lost keeps its bay and arrays, which udev may have forgotten by then."""
        for port in self:
            port.place, drive = self._udev.place(port.address), self._roster.owner(port.location)
            if drive and port.reading and port.works and is_main(port, drive) and port.place.bay:
                self._roster.apply(drive.id, events.Placed(port.place))
