"""Arrays go by their members' underlying levels: an ack on a drive mends no array."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from smartwatchd.detect.levels import Level
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.concerns import Concern, Told
from smartwatchd.tracking.status import DriveStatus

_ALARMING = 2


@dataclass(frozen=True)
class ArrayState:
    ack: Ack | None = None
    told: Told = field(default_factory=Told)
    upgraded: bool = False  # its first look after history format 1 is not announced


@dataclass(frozen=True)
class ArrayStatus:
    name: str
    at_risk: tuple[DriveStatus, ...]
    ack: Ack | None = None

    @property
    def alarming(self) -> bool:
        return len(self.at_risk) >= _ALARMING

    @property
    def concerns(self) -> list[Concern]:
        """One for each member at risk. Critical is worse than warning, and lost is worst."""
        if not self.alarming:
            return []
        concerns = []
        for drive in self.at_risk:
            state = drive.drive_state
            gone = state.is_lost and not state.dropouts.outage_is_usual
            mark = Level.CRITICAL + 1 if gone else max(drive.underlying_level, Level.WARNING)
            concerns.append(Concern(drive.id, Level.CRITICAL, int(mark), worse_at=mark + 1))
        return concerns

    @property
    def acknowledged(self) -> bool:
        return self.ack is not None

    @property
    def summary(self) -> str:
        return f"array {self.name} has {len(self.at_risk)} drives at risk"


def array_statuses(
    drives: Iterable[DriveStatus], states: Mapping[str, ArrayState], now: float
) -> dict[str, ArrayStatus]:
    """An array's ack ends as a whole, as soon as one more member is at risk or one is worse."""
    members: dict[str, list[DriveStatus]] = {}
    for drive in drives:
        for array in drive.arrays:
            members.setdefault(array, []).append(drive)
    statuses = {}
    for name in sorted(members):
        at_risk = tuple(sorted((d for d in members[name] if d.at_risk), key=lambda d: d.id))
        concerns, ack = ArrayStatus(name, at_risk).concerns, states.get(name, ArrayState()).ack
        holds = ack is not None and all(map(ack.covers, concerns))
        statuses[name] = ArrayStatus(
            name, at_risk, ack.after(concerns, {}, now) if ack and holds else None
        )
    return statuses
