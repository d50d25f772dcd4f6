"""One drive as it is shown: in `status`, in the metrics and in alerts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from smartwatchd.detect.levels import Finding, Level
from smartwatchd.detect.recurrent import SPEEDS
from smartwatchd.detect.verdict import Verdict
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Kind, Reading, Sample, State
from smartwatchd.drives.wear import percent_used
from smartwatchd.tracking.ack import Ack

STALE = "not read for too long, so this level may be out of date"


@dataclass(frozen=True)
class DriveStatus:
    """`reading` and `verdict` are the last that there were, whatever the state is now."""

    id: str | None
    model: str | None
    serial: str | None
    device: str | None
    state: State
    slot: str = ""
    device_type: str = ""
    cause: str = ""
    name: str | None = None
    bay: str | None = None
    arrays: tuple[str, ...] = ()
    reading: Reading | None = None
    verdict: Verdict = field(default_factory=Verdict)
    ack: Ack | None = None
    last_read: float | None = None
    stale: bool = False
    samples: int | None = None

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Those that nobody has acknowledged, worst first."""
        return tuple(f for f in self.verdict.findings if not (self.ack and self.ack.covers(f)))

    @property
    def level(self) -> Level:
        if len(self.findings) == len(self.verdict.findings):
            return self.verdict.level
        return self.findings[0].level if self.findings else Level.OK

    @property
    def blind(self) -> bool:
        """True if we should know how the drive is doing, and do not."""
        lost = self.state in (State.UNREADABLE, State.MISSING) or self.stale
        return lost or (self.state == State.READ and self.level == Level.UNKNOWN)

    @property
    def kind(self) -> Kind:
        return self.reading.kind if self.reading else Kind.UNKNOWN

    @property
    def sample(self) -> Sample:
        return self.reading.sample if self.reading else Sample()

    @property
    def reasons(self) -> list[str]:
        reasons = [self.cause] if self.cause and self.state != State.READ else []
        reasons += [STALE] * self.stale + [finding.text for finding in self.findings]
        if self.state == State.READ and self.level == Level.UNKNOWN:
            reasons.append("it reports neither a health verdict nor a counter to judge by")
        if self.ack:
            accepted = [f.text for f in self.verdict.findings if f not in self.findings]
            comment = f" ({self.ack.comment})" if self.ack.comment else ""
            reasons.append(f"acknowledged{comment}: {'; '.join(accepted[:2])}".rstrip(": "))
        return reasons

    @property
    def path(self) -> str:
        return f"{self.device} [{self.slot}]" if self.slot else self.device or ""

    @property
    def where(self) -> str:
        return ", ".join(filter(None, (self.name, self.path, self.bay and f"bay {self.bay}")))

    def to_json(self) -> dict[str, Any]:
        verdict, reading = self.verdict, self.reading
        health = verdict.health_level
        return {
            "id": self.id,
            "serial": self.serial,
            "model": self.model,
            "device": self.device,
            "kind": str(self.kind),
            "state": str(self.state),
            "level": str(self.level),
            "risk_30d": verdict.risk,
            "reasons": self.reasons,
            "temperature_celsius": self.sample.temperature,
            "power_on_hours": self.sample.power_on_hours,
            "samples": self.samples,
            "counters": dict.fromkeys(COUNTER_IDS) | (reading.counters if reading else {}),
            "slot": self.slot or None,
            "name": self.name,
            "bay": self.bay,
            "arrays": list(self.arrays),
            "wear_percent": percent_used(reading) if reading else None,
            "last_read": self.last_read,
            "stale": self.stale,
            "acknowledged": self.ack is not None,
            "detectors": {d.name: {"score": d.score, "limit": d.limit} for d in verdict.detectors},
            "health_level": health,
            "migration_per_day": health and float(SPEEDS[health - 1]),
        }


def worst_first(drives: Iterable[DriveStatus]) -> list[DriveStatus]:
    """A drive that we cannot see ranks between warning and watch."""

    def urgency(drive: DriveStatus) -> tuple[float, float, str]:
        rank = max(drive.level, 1.5) if drive.blind else drive.level
        return -rank, -(drive.verdict.risk or 0), drive.id or ""

    return sorted(drives, key=urgency)


def arrays_at_risk(drives: Iterable[DriveStatus]) -> dict[str, list[DriveStatus]]:
    """For every array, its members at warning or worse."""
    arrays: dict[str, list[DriveStatus]] = {}
    for drive in drives:
        for array in drive.arrays:
            arrays.setdefault(array, []).extend([drive] * (drive.level >= Level.WARNING))
    return arrays
