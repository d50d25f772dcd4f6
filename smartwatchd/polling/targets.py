"""Keep the list of addresses in step with the scan, the config and udev."""

import os
from collections.abc import Iterator, Sequence

from smartwatchd.drives.address import Address
from smartwatchd.drives.scan import ScanError
from smartwatchd.host.sysfs import WITHOUT_SMART
from smartwatchd.host.udev import Udev
from smartwatchd.polling.plan import is_main
from smartwatchd.polling.target import PollTarget
from smartwatchd.tracking import events
from smartwatchd.tracking.inventory import Inventory

NO_DRIVES = "there are no drives to watch; `smartwatchctl doctor` may say why"


class PollTargets:
    def __init__(self, inventory: Inventory, udev: Udev) -> None:
        self.by_location: dict[str, PollTarget] = {}
        self.scanned: Sequence[Address] | None = None
        self.problem: str | None = None
        self._inventory, self._roster, self._udev = inventory, inventory.roster, udev
        # Disks that smartctl does not list, and that the host has had something against.
        self.adopted = {
            path.address
            for drive in self._roster
            for path in drive.where.paths
            if drive.host.sums and WITHOUT_SMART.fullmatch(path.address.label)
        }

    def __iter__(self) -> Iterator[PollTarget]:
        return iter(list(self.by_location.values()))

    def take_scan(self, found: Sequence[Address] | ScanError) -> list[PollTarget] | None:
        """Returns the targets that are gone, or None if none came or went."""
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

    def update(self) -> list[PollTarget] | None:
        """Until a scan has worked, the addresses of the last run are the best guess."""
        listed = self.scanned
        if listed is None:
            listed = [path.address for drive in self._roster for path in drive.where.paths]
        self.adopted = {a for a in self.adopted if self._udev.sysfs.has(a.label)}
        wanted = self._roster.config.addresses([*listed, *sorted(self.adopted)])
        gone = [target for target in self if wanted.get(target.address) != target.given_type]
        for target in gone:
            del self.by_location[target.location]
        new = [address for address in wanted if str(address) not in self.by_location]
        for address in new:
            self.by_location[str(address)] = self._new_target(address, wanted[address])
        self._inventory.keep_only(self.by_location)
        return gone if gone or new else None

    def _new_target(self, address: Address, kind: str) -> PollTarget:
        target = PollTarget(address, kind, place=self._udev.place(address))
        drive = self._roster.owner(target.location)
        path = drive.where.path_at(target.location) if drive else None
        if (
            drive
            and drive.reading
            and path
            and not path.fault
            and self._inventory.is_sure_of(drive)
        ):
            target.learned_type, target.protocol = path.device_type, drive.reading.protocol
        return target

    def replugged(self, node: str) -> bool:
        found = [target for target in self if os.path.realpath(target.address.name) == node]
        for target in found:
            target.forget_drive()
            target.timeouts, target.works, target.place = 0, False, self._udev.place(target.address)
        return bool(found)

    def refresh_places(self) -> None:
        """A drive that is lost keeps its bay and arrays, which udev may have forgotten by then."""
        for target in self:
            target.place, drive = (
                self._udev.place(target.address),
                self._roster.owner(target.location),
            )
            if (
                drive
                and target.reading
                and target.works
                and is_main(target, drive)
                and target.place.bay
            ):
                self._roster.apply(drive.id, events.Placed(target.place))
