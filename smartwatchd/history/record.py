"""What is known about one drive, apart from its samples."""

from dataclasses import dataclass, field

from smartwatchd.drives.reading import Reading, Sample, State
from smartwatchd.drives.smartctl import Address

DAY = 86400


@dataclass
class Record:
    """`address` is None for an imported past whose drive has not been seen on this host yet."""

    id: str
    model: str | None = None
    serial: str | None = None
    address: Address | None = None
    device_type: str = ""  # the -d type that worked
    boot_id: str = ""  # the boot in which `address` and `device_type` held
    bay: str | None = None
    name: str | None = None
    arrays: tuple[str, ...] = ()
    excluded: bool = False
    state: State = State.UNREADABLE
    cause: str = ""
    first_seen: float = 0.0
    last_read: float | None = None
    fresh_until: float = 0.0
    day: int = 0  # of the latest daily sample
    reading: Reading | None = None
    first_counters: dict[str, int] = field(default_factory=dict)

    def day_for(self, time: float) -> int:
        """The UTC day of a new sample. If the clock was set back, the days still run forward."""
        today = int(time // DAY)
        if today >= self.day or self.last_read is None:
            return today
        return self.day + (today > self.last_read // DAY)


@dataclass(frozen=True)
class Stored:
    """A sample and its place in the ring."""

    drive: str
    day: int
    time: float
    sample: Sample


@dataclass(frozen=True)
class Retirement:
    time: float
    failed: bool


@dataclass
class Changes:
    """What one transaction writes. A record or note of None is deleted."""

    renamed: dict[str, str] = field(default_factory=dict)
    records: dict[str, Record | None] = field(default_factory=dict)
    samples: list[Stored] = field(default_factory=list)
    notes: dict[tuple[str, str], object] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.records or self.samples or self.notes)
