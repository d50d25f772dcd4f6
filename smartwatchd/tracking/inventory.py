"""Which drive is at which address. History follows the drive, whatever it is called today."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

from smartwatchd.drives import identity
from smartwatchd.drives.reading import NoReading, Reading, State
from smartwatchd.drives.smartctl import Address
from smartwatchd.history.record import Record
from smartwatchd.host.udev import Place
from smartwatchd.tracking.tracked import Tracked


@dataclass
class Port:
    """An address, and what we have learned there since its device appeared."""

    address: Address
    given_type: str  # by the scan or the config
    learned_type: str = ""  # from the drive's own answer
    place: Place = field(default_factory=Place)
    protocol: str = ""
    drive: Tracked | None = None
    state: State | None = None  # of the last answer
    reading: Reading | None = None
    round: int = -1  # in which it was last asked
    busy: bool = False
    timeouts: int = 0
    seconds: float | None = None
    activity: str | None = None  # the host's I/O counters at the last read

    @property
    def type(self) -> str:
        return self.given_type or self.learned_type

    @property
    def works(self) -> bool:
        return self.state in (State.READ, State.ASLEEP)

    @property
    def is_main(self) -> bool:
        return self.drive is not None and self.drive.record.address == self.address


class Inventory:
    def __init__(self, drives: list[Tracked], clock: Callable[[], float]) -> None:
        self.drives = {drive.record.id: drive for drive in drives}
        self.ports: dict[Address, Port] = {}
        self._clock = clock

    def ports_of(self, drive: Tracked) -> list[Port]:
        return [port for port in self.ports.values() if port.drive is drive]

    def add_port(self, address: Address, kind: str, place: Place, boot_id: str) -> None:
        """Until it answers, assume the drive that was in this bay, or here earlier in this boot."""
        port = self.ports[address] = Port(address, kind, place=place)
        for drive in sorted(self.drives.values(), key=lambda d: d.record.last_read or 0):
            record = drive.record
            unmoved = record.address == address and record.boot_id == boot_id
            if unmoved and record.state != State.MISSING:
                port.drive, port.learned_type = drive, record.device_type
                port.protocol = record.reading.protocol if record.reading else ""
                return
            if place.bay and record.bay == place.bay and record.state != State.MISSING:
                port.drive = drive

    def _named(self, model: str | None, serial: str | None) -> list[Tracked]:
        wanted = identity.squeezed(serial)
        return [
            drive
            for drive in self.drives.values()
            if (drive.record.serial == serial or drive.record.address is None)
            and (drive.record.reading or drive.record.address is None)
            and identity.squeezed(drive.record.serial) == wanted
            and identity.same_name((model, serial), (drive.record.model, drive.record.serial))
        ]

    def identify(self, port: Port, reading: Reading) -> Tracked | None:
        """The drive that gave the reading; a new one if need be. None means: ask again later."""
        if port.drive and port.reading and identity.continues(port.reading, reading):
            return port.drive  # the usual case, which must not cost a look at every other drive
        known = self._named(reading.model, reading.serial)
        for drive in sorted(known, key=lambda drive: self._misfit(drive, port, reading)):
            others = [other for other in self.ports_of(drive) if other is not port]
            if drive is not port.drive and any(other.busy for other in others):
                return None  # moved, a second path or a twin: the other answer will tell
            seen = [o.reading for o in others if o.reading and o.round >= port.round and o.works]
            if seen and not (drive is port.drive and port.reading):
                if identity.two_paths(seen[0], reading):
                    return drive
            elif self._can_be(drive, reading):
                return drive
        return self._new(port, reading.model, reading.serial)

    @staticmethod
    def _can_be(drive: Tracked, reading: Reading) -> bool:
        """With a real serial, hours that go back are a reset. Without, they are another drive."""
        last = drive.record.reading
        if last is None or identity.is_real_serial(reading.serial):
            return True
        return not identity.misfit(last, reading)[0]

    @staticmethod
    def _misfit(drive: Tracked, port: Port, reading: Reading) -> tuple[int, ...]:
        record = drive.record
        fit = identity.misfit(record.reading, reading) if record.reading else (0, 0, 0)
        return (*fit, drive is not port.drive, record.bay != port.place.bay)

    def attribute(self, port: Port, failure: NoReading) -> Tracked:
        """Whom an answer without data is about: the drive last seen there, or a stand-in."""
        if identity.is_real_serial(failure.serial):
            known = [d for d in self._named(failure.model, failure.serial) if d.record.reading]
            if known and port.drive not in known:
                return known[0]
            if port.drive and port.drive.record.serial not in (None, failure.serial):
                return self._new(port, failure.model, failure.serial)
        return port.drive or self._new(port, failure.model, failure.serial)

    def _new(self, port: Port, model: str | None, serial: str | None) -> Tracked:
        name = self._free_id(port, model, serial)
        self.drives[name] = Tracked(Record(name, model, serial, first_seen=self._clock()))
        return self.drives[name]

    def _free_id(self, port: Port, model: str | None, serial: str | None) -> str:
        if port.drive and port.drive.record.reading is None:
            self.drives.pop(port.drive.record.id, None)  # a stand-in, whose id is free again
        return next(name for name in _ids(port, model, serial) if name not in self.drives)

    def adopt(self, imported: Tracked, port: Port, reading: Reading) -> None:
        """An imported past may have a mangled name. It takes the id that a new drive would get."""
        del self.drives[imported.record.id]
        imported.record.id = self._free_id(port, reading.model, reading.serial)
        self.drives[imported.record.id] = imported

    def absent(self) -> list[Tracked]:
        """Drives at no address. None while an address that has yet to answer may hold them."""
        if any(port.state is None for port in self.ports.values()):
            return []
        present = {id(port.drive) for port in self.ports.values()}
        return [d for d in self.drives.values() if id(d) not in present and d.record.address]

    def unknown_sleepers(self) -> int:
        strangers = (p for p in self.ports.values() if p.drive and not p.drive.record.reading)
        return sum(port.state == State.ASLEEP for port in strangers)


def _ids(port: Port, model: str | None, serial: str | None) -> Iterator[str]:
    """Model and serial if those tell the drive apart; otherwise also where it was first seen."""
    name = identity.drive_id(model, serial)
    if identity.is_real_serial(serial):
        yield name
    located = identity.drive_id(name, f"at {port.place.bay or port.address.label}")
    yield located
    yield from (f"{located}_{number}" for number in count(2))
