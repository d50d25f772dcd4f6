"""Arrays go by their members' underlying levels: an ack on a drive mends no array."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from smartwatchd.detect.levels import Level
from smartwatchd.host.sources.base import ArrayHealth, Trouble
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.concerns import Concern, Told
from smartwatchd.tracking.status import DriveStatus

# The drives that have errors by one cause are announced and acknowledged as an array is.
SHARED_ERRORS = "shared-errors"
_ALARMING = 2
_SHARED_LASTS = DAY


@dataclass(frozen=True)
class ArrayState:
    ack: Ack | None = None
    told: Told = field(default_factory=Told)
    upgraded: bool = False  # its first look after history format 1 is not announced
    health: ArrayHealth | None = None  # as md, btrfs or ZFS last had it


@dataclass(frozen=True)
class ArrayStatus:
    """`at_risk` has the members of its worst redundancy groups; `worst_group` counts one."""

    name: str
    at_risk: tuple[DriveStatus, ...] = ()
    worst_group: int = 0
    health: ArrayHealth | None = None
    sharing: tuple[DriveStatus, ...] = ()
    ack: Ack | None = None

    @property
    def has_two_at_risk(self) -> bool:
        return self.worst_group >= _ALARMING

    @property
    def is_degraded(self) -> bool:
        return self.health is not None and (self.health.missing > 0 or not self.health.running)

    @property
    def alarming(self) -> bool:
        return bool(self.concerns)

    @property
    def level(self) -> Level:
        return max((concern.level for concern in self.concerns), default=Level.OK)

    @property
    def own_concerns(self) -> list[Concern]:
        """Those that no member's level stands for."""
        if self.sharing:
            count = len(self.sharing)
            return [Concern(SHARED_ERRORS, Level.WARNING, count, worse_at=2 * count)]
        if self.health is None or not self.is_degraded:
            return []
        missing, running = self.health.missing, self.health.running
        level = Level.WARNING if self.health.margin and running else Level.CRITICAL
        key = "array.degraded" if running else "array.stopped"
        return [Concern(key, level, missing, worse_at=missing + 1)]

    @property
    def concerns(self) -> list[Concern]:
        """Also one for each member at risk. Critical is worse than warning, and lost is worst."""
        concerns = self.own_concerns
        for drive in self.at_risk if self.has_two_at_risk else ():
            state = drive.drive_state
            gone = state.is_lost and not state.dropouts.outage_is_usual
            mark = Level.CRITICAL + 1 if gone else max(drive.underlying_level, Level.WARNING)
            concerns.append(Concern(drive.id, Level.CRITICAL, int(mark), worse_at=mark + 1))
        return concerns

    @property
    def acknowledged(self) -> bool:
        return self.ack is not None

    @property
    def activity(self) -> str:
        if self.health is None or self.health.progress is None:
            return self.health.activity if self.health else ""
        return f"{self.health.activity}, {int(100 * self.health.progress)}% done"

    @property
    def summary(self) -> str:
        if self.name == SHARED_ERRORS:
            suspects = "so suspect their controller, power or memory"
            count = len(self.sharing) if len(self.sharing) > 1 else "several"
            return f"{count} drives have had errors at once, {suspects}"
        parts = [self._condition] if self.is_degraded else []
        if self.has_two_at_risk:
            parts.append(f"has {len(self.at_risk)} drives at risk")
        text = " and ".join(parts)
        if self.activity:
            text = f"{text} ({self.activity})" if text else f"is {self.activity}"
        return f"array {self.name} {text or 'is whole'}"

    @property
    def _condition(self) -> str:
        if self.health is None or not self.health.running:
            return "is not running"
        missing = "a member" if self.health.missing == 1 else f"{self.health.missing} members"
        risk = "" if self.health.margin else ", and may not survive the loss of another"
        return f"is degraded: it lacks {missing}{risk}"

    @property
    def named(self) -> tuple[DriveStatus, ...]:
        """The drives that its alert is about."""
        return self.sharing or self.at_risk

    def to_json(self) -> dict[str, Any]:
        health = self.health
        return {
            "name": self.name,
            "level": str(self.level),
            "summary": self.summary,
            "drives_at_risk": [drive.id for drive in self.named],
            "missing_members": health and health.missing,
            "activity": (health and health.activity) or None,
            "progress": health and health.progress,
            "acknowledged": self.acknowledged,
        }


def array_statuses(
    drives: Iterable[DriveStatus], states: Mapping[str, ArrayState], now: float
) -> dict[str, ArrayStatus]:
    """An array's ack ends as a whole, as soon as one more member is at risk or one is worse."""
    members: dict[str, list[DriveStatus]] = {n: [] for n, state in states.items() if state.health}
    sharing = []
    for drive in sorted(drives, key=lambda drive: drive.id):
        for array in drive.arrays:
            members.setdefault(array, []).append(drive)
        burst = drive.drive_state.host.bursts.get(Trouble.SHARED)
        if burst and burst.calm < _SHARED_LASTS and abs(now - burst.last) < 2 * _SHARED_LASTS:
            sharing.append(drive)
    found = [
        _status(name, members[name], states.get(name, ArrayState()).health)
        for name in sorted(members)
    ]
    if sharing:
        found.append(ArrayStatus(SHARED_ERRORS, sharing=tuple(sharing)))
    return {a.name: _with_ack(a, states.get(a.name, ArrayState()).ack, now) for a in found}


def _with_ack(array: ArrayStatus, ack: Ack | None, now: float) -> ArrayStatus:
    if ack is None or not all(map(ack.covers, array.concerns)):
        return array
    return replace(array, ack=ack.after(array.concerns, {}, now))


def _status(name: str, members: Sequence[DriveStatus], health: ArrayHealth | None) -> ArrayStatus:
    """A member whose group is not known counts in each."""
    at_risk = [drive for drive in members if drive.at_risk]
    groups: defaultdict[str, set[str]] = defaultdict(set)
    for drive in at_risk:
        own = [m for m in drive.drive_state.host.memberships if m.array == name]
        for group in {m.group for m in own} if own else {""}:
            if group is not None:
                groups[group].add(drive.id)
    sets = [ids | groups.get("", set()) for ids in groups.values()]
    worst = max(map(len, sets), default=0)
    counted = set().union(*(ids for ids in sets if len(ids) >= min(worst, _ALARMING)))
    return ArrayStatus(name, tuple(d for d in at_risk if d.id in counted), worst, health)
