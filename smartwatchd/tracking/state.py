"""All that decides a drive's level, its visibility and its alerts, as one frozen value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from smartwatchd.detect.levels import Level, Topic
from smartwatchd.detect.rules.base import NO_HEAT_LIMITS, HeatLimits
from smartwatchd.detect.verdict import Verdict
from smartwatchd.detect.wear_forecast import WearStep
from smartwatchd.detect.weighing import Weighing
from smartwatchd.drives.address import Address
from smartwatchd.drives.identity import is_real_serial
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Reading, State
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.concerns import Concern, Told
from smartwatchd.tracking.dropouts import Dropouts
from smartwatchd.tracking.evidence import Evidence, damage_counts
from smartwatchd.tracking.host_findings import host_findings
from smartwatchd.tracking.host_record import HostRecord
from smartwatchd.tracking.whereabouts import DrivePath, Whereabouts


class Blindness(StrEnum):
    """Why we should know how a drive is doing, and do not."""

    MISSING = "missing"
    UNREADABLE = "unreadable"
    PARTIAL = "partly unreadable"
    STALE = "stale"
    UNKNOWN = "unknown"

    @property
    def key(self) -> str:
        return f"blind.{self.name.lower()}"


BLIND_KEYS = frozenset(blindness.key for blindness in Blindness)


@dataclass(frozen=True)
class Preferences:
    """What the config says of one drive."""

    name: str | None = None
    array: str | None = None
    excluded: bool = False
    removable: bool = False
    ignore: tuple[int, ...] = ()
    overrule: tuple[str, ...] = ()
    heat: HeatLimits = NO_HEAT_LIMITS
    patience: float = 0.0  # how long an answer stays fresh
    longest_silence: float | None = None


@dataclass(frozen=True)
class Sight:
    """How the last attempt to read the drive went."""

    state: State = State.MISSING
    cause: str = ""
    partial: bool = False  # unreadable, but it gave something
    heard: float = 0.0
    fresh_until: float = 0.0
    last_read: float | None = None


@dataclass(frozen=True)
class Retirement:
    time: float
    failed: bool
    in_service: bool = False  # it still answered at the time


@dataclass(frozen=True)
class NetworkMemory:
    """The network's memory before the latest day. It holds only for the inputs named by `basis`."""

    basis: str
    parts: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Upgrade:
    """Marks a drive from history format 1 that has not been judged since."""

    announced: bool


@dataclass(frozen=True)
class DriveState:
    """One without a reading stands in for whatever is at an address, or holds an imported past.

    `reading` has each part as it was last seen. `clean_for` has, for each held finding, the
    powered seconds for which readings have been without it.
    """

    id: str
    model: str | None = None
    serial: str | None = None
    first_seen: float = 0.0
    preferences: Preferences = field(default_factory=Preferences)
    where: Whereabouts = field(default_factory=Whereabouts)
    sight: Sight = field(default_factory=Sight)
    reading: Reading | None = None
    evidence: Evidence | None = None
    memory: NetworkMemory | None = None
    wear_steps: tuple[WearStep, ...] = ()
    verdict: Verdict = field(default_factory=Verdict)
    clean_for: Mapping[str, float] = field(default_factory=dict)
    dropouts: Dropouts = field(default_factory=Dropouts)
    host: HostRecord = field(default_factory=HostRecord)
    ack: Ack | None = None
    retirement: Retirement | None = None
    told: Told = field(default_factory=Told)
    upgrade: Upgrade | None = None
    # Follows from the rest, and is not stored. It is kept only to save working it out again.
    weighing: Weighing | None = field(default=None, compare=False, repr=False)

    @property
    def is_anonymous(self) -> bool:
        return self.reading is None and not is_real_serial(self.serial)

    @property
    def is_silent(self) -> bool:
        """Whether it gives nothing at all."""
        return self.sight.state in (State.MISSING, State.UNREADABLE) and not self.sight.partial

    @property
    def has_left(self) -> bool:
        """A retired drive is still watched for as long as it answers."""
        return self.retirement is not None and self.is_silent

    @property
    def is_away(self) -> bool:
        return self.preferences.removable and self.sight.state == State.MISSING

    @property
    def is_shown(self) -> bool:
        vacated = self.sight.state == State.MISSING and not self.sight.cause
        hidden = self.preferences.excluded or self.has_left or vacated
        return self.where.main is not None and not hidden

    @property
    def is_put_away(self) -> bool:
        """Not shown, but there for whoever asks for it."""
        return self.where.main is not None and (self.has_left or self.preferences.excluded)

    @property
    def is_lost(self) -> bool:
        lost = self.sight.state in (State.MISSING, State.UNREADABLE)
        return lost and self.is_shown and not self.is_away

    @property
    def damage(self) -> dict[str, int]:
        if (reading := self.reading) is None:
            return {}
        counts = damage_counts(reading, reading.sample, self.preferences.ignore)
        if (
            reading.bad_reads.seen
            and COUNTER_IDS["reported_uncorrectable"] not in self.preferences.ignore
        ):
            counts["bad_reads"] = reading.bad_reads.seen
        return counts

    @cached_property
    def full_verdict(self) -> Verdict:
        """With what its comings and goings add, and what the host has seen of it."""
        crc_grew = any(finding.topic == Topic.CABLE for finding in self.verdict.findings)
        if extra := (*self.dropouts.findings, *host_findings(self.host, crc_grew=crc_grew)):
            return self.verdict.with_findings((*self.verdict.findings, *extra))
        return self.verdict

    def is_stale(self, now: float) -> bool:
        """The clock may also have been set back since it answered."""
        sight = self.sight
        fresh = sight.heard - self.preferences.patience <= now <= sight.fresh_until
        return sight.state in (State.READ, State.ASLEEP) and not fresh

    def blindness(self, now: float) -> Blindness | None:
        state = self.sight.state
        if state == State.MISSING:
            return None if self.is_away else Blindness.MISSING
        if state == State.UNREADABLE:
            return Blindness.PARTIAL if self.sight.partial else Blindness.UNREADABLE
        if self.is_stale(now):
            return Blindness.STALE
        if state == State.READ and self.verdict.level == Level.UNKNOWN:
            return Blindness.UNKNOWN
        return None

    def concerns(self, now: float) -> list[Concern]:
        """Acknowledged or not."""
        concerns = [Concern.of(f) for f in self.full_verdict.findings if not f.explains]
        if blindness := self.blindness(now):
            quiet = self.is_lost and self.dropouts.outage_is_usual
            concerns.append(Concern(blindness.key, Level.WARNING, quiet=quiet))
        return concerns


def forgotten(name: str) -> DriveState:
    """In place of a state that is lost. It counts as missing until its drive answers."""
    sight = Sight(cause="its stored state was lost, and it has not answered since")
    return DriveState(name, where=Whereabouts(last=DrivePath(Address(""))), sight=sight)
