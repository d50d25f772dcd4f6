"""What one smartctl call gave: a `Reading`, or the reason why there is none."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from functools import cached_property
from typing import NamedTuple

from smartwatchd.drives.possible import only_possible
from smartwatchd.drives.quirks import Quirk, quirks_of
from smartwatchd.drives.raw import COUNTER_IDS, decode_raw


class Kind(StrEnum):
    HDD = "hdd"
    SSD = "ssd"
    NVME = "nvme"
    UNKNOWN = "unknown"


class State(StrEnum):
    READ = "read"
    ASLEEP = "asleep"
    UNREADABLE = "unreadable"
    NO_SMART = "no_smart"
    MISSING = "missing"


class Part(StrEnum):
    """What a report can lack while it still has the rest."""

    VERDICT = "health verdict"
    ATTRIBUTES = "attributes"
    HEALTH_LOG = "health log"
    TEMPERATURE = "temperature"


class ExitBit(IntEnum):
    """Of smartctl's exit status."""

    BAD_ARGUMENTS = 1
    OPEN_FAILED = 2
    COMMAND_FAILED = 4
    FAILING = 8
    PREFAILURE = 16
    PAST_THRESHOLD = 32
    SELF_TEST_FAILED = 128


class RawAttribute(NamedTuple):
    """One ATA attribute, undecoded. `text` is empty where it is just the digits of `raw`."""

    id: int
    value: int | None
    worst: int | None
    raw: int | None
    text: str = ""


class AttributeInfo(NamedTuple):
    """What smartctl says about an ATA attribute. `when_failed` is "", "now" or "past"."""

    id: int
    name: str
    threshold: int | None
    prefailure: bool
    when_failed: str


class SelfTest(NamedTuple):
    """One finished self-test. `passed` is None if it was aborted or interrupted."""

    extended: bool
    passed: bool | None
    status: str
    hours: int | None


class LoggedError(NamedTuple):
    """An entry of the drive's own error log, for people to read."""

    number: int
    hours: int | None
    text: str


class BadRead(NamedTuple):
    """An uncorrectable read, as the "summary" or "extended" ATA error log has it."""

    log: str
    number: int
    hours: int | None


@dataclass(frozen=True)
class BadReads:
    """`entries` are those that the logs still hold, and `seen` counts those that came since."""

    entries: tuple[BadRead, ...] = ()
    last_hour: int | None = None  # the true power-on hour of the latest
    seen: int = 0
    just_seen: bool = False


# Keys of `Sample.logs`.
ENDURANCE, UNCORRECTABLE = "endurance", "uncorrectable"


@dataclass(frozen=True)
class Sample:
    """The part of a reading that changes, as history keeps it.

    `health` has the NVMe health log or the SCSI error counts. `logs` has what we keep of the ATA
    device statistics and error logs. `source` names the smartctl and drive database that rendered
    the attributes.
    """

    attributes: tuple[RawAttribute, ...] = ()
    health: Mapping[str, int] = field(default_factory=dict)
    temperature: int | None = None
    power_on_hours: int | None = None
    power_cycles: int | None = None
    passed: bool | None = None
    source: str = ""
    logs: Mapping[str, int] = field(default_factory=dict)


# SSDs reuse these ids for other things, so a counter needs its id and its name to agree.
_COUNTER_NAMES = {
    5: "Realloc|Retired",
    187: "Uncorr",
    188: "Command_Timeout",
    197: "^(Current_|Total_)?Pending_Sector",
    198: "Uncor",
    199: "CRC",
}
_SCSI_UNCORRECTED = ("read_uncorrected", "write_uncorrected", "verify_uncorrected")
_HEALTH_NAMES = {
    "grown_defects": "reallocated",
    "pending_defects": "pending",
    "media_errors": "media_errors",
}
HEALTH_COUNTERS = frozenset((*_HEALTH_NAMES, *_SCSI_UNCORRECTED))
STOPPED = "STOPPED"  # a SAS disk that is not ready
LACKS_CAPABILITY = "smartctl probably lacks CAP_SYS_RAWIO (SATA, SAS) or CAP_SYS_ADMIN (NVMe)"


@dataclass(frozen=True)
class Reading:
    """A drive's identity and health at one moment. None means unknown, never zero."""

    model: str | None
    serial: str | None
    protocol: str
    kind: Kind
    sample: Sample
    attributes: tuple[AttributeInfo, ...] = ()
    names_guessed: bool = False  # the drive is not in smartctl's database
    firmware: str | None = None
    capacity: int | None = None
    world_wide_name: str | None = None
    temperature_limit: int | None = None
    health_note: str = ""  # what a SCSI drive says is wrong
    sense: tuple[int, ...] = ()  # the code and qualifier of that
    self_tests: tuple[SelfTest, ...] = ()  # newest first
    self_test_running: bool = False
    attributes_failed: bool = False  # it failed the commands for them, or for SCSI's counts
    bad_reads: BadReads = field(default_factory=BadReads)
    errors: tuple[LoggedError, ...] = ()  # newest first
    exit_status: int = 0  # smartctl's
    impossible: tuple[str, ...] = ()  # the health log's fields that were left out as such
    drift: Mapping[str, int] = field(default_factory=dict)  # of its wear fields, while we watched

    @cached_property
    def counters(self) -> dict[str, int]:
        """The decoded counters that this drive has."""
        return self.counters_in(self.sample)

    @property
    def rows(self) -> list[tuple[AttributeInfo, RawAttribute]]:
        return list(zip(self.attributes, self.sample.attributes, strict=False))

    @property
    def sense_code(self) -> str:
        return "/".join(f"{part:#04x}" for part in self.sense)

    @property
    def has_counts(self) -> bool:
        return bool(self.sample.attributes or self.sample.health)

    @property
    def quirks(self) -> tuple[Quirk, ...]:
        return quirks_of(self.model, self.firmware)

    @cached_property
    def misnamed(self) -> frozenset[int]:
        """Counter ids that mean something else on this drive."""
        by_name = frozenset(
            info.id
            for info in self.attributes
            if info.id in _COUNTER_NAMES and not re.search(_COUNTER_NAMES[info.id], info.name)
        )
        return by_name.union(*(quirk.not_counts for quirk in self.quirks))

    def with_sample(self, sample: Sample) -> "Reading":
        """An earlier sample, with the names that its attributes have today."""
        infos = {info.id: info for info in self.attributes}
        rows = tuple(row for row in sample.attributes if row.id in infos)
        named = tuple(infos[row.id] for row in rows)
        return replace(self, sample=replace(sample, attributes=rows), attributes=named)

    def counters_in(self, sample: Sample) -> dict[str, int]:
        """Decode any of this drive's samples with what is known about the drive today."""
        by_id = {attribute.id: attribute for attribute in sample.attributes}
        counters = {
            name: decode_raw(number, attribute.raw, attribute.text)
            for name, number in COUNTER_IDS.items()
            if (attribute := by_id.get(number))
            and attribute.raw is not None
            and number not in self.misnamed
        }
        return only_possible(counters | _health_counters(sample.health))


def _health_counters(health: Mapping[str, int]) -> dict[str, int]:
    counters = {name: health[key] for key, name in _HEALTH_NAMES.items() if key in health}
    if uncorrected := [health[key] for key in _SCSI_UNCORRECTED if key in health]:
        counters["reported_uncorrectable"] = sum(uncorrected)
    return counters


@dataclass(frozen=True)
class NoReading:
    """Why a call gave no health data, with whatever identity it did give."""

    state: State
    cause: str
    model: str | None = None
    serial: str | None = None
    controller: str = ""  # for a RAID volume: the -d type that reaches its drives
    no_device: bool = False  # there is nothing at the address
    power_mode: str = ""  # of a sleeper: smartctl's word for it, or STOPPED

    @property
    def is_resting(self) -> bool:
        """It is asleep, or idle and was asked only for its power mode."""
        return self.state in (State.READ, State.ASLEEP)

    @property
    def is_our_fault(self) -> bool:
        return LACKS_CAPABILITY in self.cause
