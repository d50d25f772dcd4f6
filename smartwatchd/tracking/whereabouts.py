"""The paths by which a drive is reached."""

from dataclasses import dataclass, field, replace

from smartwatchd.drives.address import Address
from smartwatchd.host.place import Place


@dataclass(frozen=True)
class DrivePath:
    address: Address
    device_type: str = ""  # the -d type that worked
    fault: str = ""  # why its last answer gave nothing

    @property
    def location(self) -> str:
        """The address without its type, which a scan or the config may spell otherwise."""
        return str(self.address)


@dataclass(frozen=True)
class Whereabouts:
    """The first path is the one that is polled. A drive with none remembers its `last`."""

    paths: tuple[DrivePath, ...] = ()
    last: DrivePath | None = None
    place: Place = field(default_factory=Place)
    boot_id: str = ""  # the boot in which the drive was last known to be there

    @property
    def main(self) -> DrivePath | None:
        return self.paths[0] if self.paths else self.last

    @property
    def works(self) -> bool:
        return any(not path.fault for path in self.paths)

    def path_at(self, location: str) -> DrivePath | None:
        return next((path for path in self.paths if path.location == location), None)

    def with_path(self, new: DrivePath) -> "Whereabouts":
        """Another path takes over only when the one that is polled stops working."""
        paths = {path.location: path for path in (*self.paths, new)}.values()
        return replace(self, paths=tuple(sorted(paths, key=lambda p: bool(p.fault))), last=None)

    def without(self, location: str) -> "Whereabouts":
        paths = tuple(path for path in self.paths if path.location != location)
        return replace(self, paths=paths, last=None if paths else self.main)
