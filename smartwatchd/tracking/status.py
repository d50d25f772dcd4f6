"""One drive as it is shown: in `status`, in the metrics and in alerts. A view of its state."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from smartwatchd.detect.levels import Finding, Level, Topic, serious_topics
from smartwatchd.detect.norms import count_norms, failure_rate
from smartwatchd.detect.recurrent import SPEEDS
from smartwatchd.detect.verdict import Verdict
from smartwatchd.drives.address import Address
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Kind, Reading, Sample, State
from smartwatchd.drives.wear import percent_used
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.clocks import DAY, HOUR
from smartwatchd.tracking.concerns import Concern
from smartwatchd.tracking.state import Blindness, DriveState

_LONGEST_FORECAST = 100 * 365 * DAY
_BLIND_REASONS = {
    Blindness.STALE: "not read for too long, so this level may be out of date",
    Blindness.UNKNOWN: "it reports neither a health verdict nor a counter to judge by",
}


def _date(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).date().isoformat()


def worded(finding: Finding) -> str:
    if finding.held:
        days = "a powered day" if finding.hold_days == 1 else f"{finding.hold_days} powered days"
        return f"earlier: {finding.text} (held for {days})"
    return finding.text


@dataclass(frozen=True)
class DriveStatus:
    """`reading` and `verdict` are the last that there were, whatever the state is now."""

    drive_state: DriveState
    now: float
    samples: int | None = None

    @property
    def id(self) -> str:
        return self.drive_state.id

    @property
    def state(self) -> State:
        return self.drive_state.sight.state

    @property
    def reading(self) -> Reading | None:
        return self.drive_state.reading

    @property
    def kind(self) -> Kind:
        return self.reading.kind if self.reading else Kind.UNKNOWN

    @property
    def sample(self) -> Sample:
        return self.reading.sample if self.reading else Sample()

    @property
    def verdict(self) -> Verdict:
        return self.drive_state.full_verdict

    @property
    def name(self) -> str | None:
        return self.drive_state.preferences.name

    @property
    def address(self) -> Address:
        main = self.drive_state.where.main
        return main.address if main else Address("")

    @property
    def device_type(self) -> str:
        main = self.drive_state.where.main
        return main.device_type if main else ""

    @property
    def bay(self) -> str | None:
        return self.drive_state.where.place.bay

    @property
    def where(self) -> str:
        return (
            ", ".join(filter(None, (self.name, str(self.address), self.bay and f"bay {self.bay}")))
            or "address unknown"
        )

    @property
    def arrays(self) -> tuple[str, ...]:
        state = self.drive_state
        listed = (membership.array for membership in state.host.memberships)
        names = (*state.where.place.arrays, *listed, state.preferences.array)
        return tuple(dict.fromkeys(filter(None, names)))

    @property
    def ack(self) -> Ack | None:
        ack = self.drive_state.ack
        return None if ack is None or ack.expired(self.now) else ack

    def accepts(self, concern: Concern) -> bool:
        return self.ack is not None and self.ack.covers(concern)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Those that no ack silences, worst first."""
        return tuple(f for f in self.verdict.findings if not self.accepts(Concern.of(f)))

    @property
    def underlying_level(self) -> Level:
        return self.verdict.level

    @property
    def level(self) -> Level:
        return (
            self.findings[0].level
            if self.findings
            else min(self.drive_state.verdict.level, Level.OK)
        )

    @property
    def stale(self) -> bool:
        return self.drive_state.is_stale(self.now)

    @cached_property
    def blindness(self) -> Blindness | None:
        return self.drive_state.blindness(self.now)

    @property
    def blindness_excused(self) -> bool:
        """We do not see it, and the administrator has said that that is all right."""
        if self.blindness is None:
            return self.drive_state.is_away
        return self.accepts(Concern(self.blindness.key, Level.WARNING))

    @property
    def blind(self) -> bool:
        return self.blindness is not None and not self.blindness_excused

    @property
    def headline(self) -> str:
        """The level for people, who must not read "ok" of a drive that is unseen or only acked."""
        if self.level == Level.OK and self.underlying_level > Level.OK:
            return "acked"
        if self.level == Level.OK and (self.blindness or self.drive_state.is_away):
            return str(Level.UNKNOWN)
        return str(self.level)

    @property
    def at_risk(self) -> bool:
        """As a member of an array. A warm room is no reason to expect two drives to fail."""
        return (
            bool(serious_topics(self.verdict.findings) - {Topic.HEAT}) or self.drive_state.is_lost
        )

    @property
    def reasons(self) -> list[str]:
        return [*self.sight_reasons, *map(worded, self.findings), *self.remarks]

    @property
    def sight_reasons(self) -> list[str]:
        drive = self.drive_state
        if drive.is_away:
            return ["removable, and away"]
        reasons = [drive.sight.cause] if drive.sight.cause and self.state != State.READ else []
        if self.blindness in _BLIND_REASONS:
            reasons.append(_BLIND_REASONS[self.blindness])
        return reasons

    @property
    def remarks(self) -> list[str]:
        drive, remarks = self.drive_state, list(self.verdict.notes)
        if self.ack:
            accepted = [worded(f) for f in self.verdict.findings if f not in self.findings]
            comment = f" ({self.ack.comment})" if self.ack.comment else ""
            still = f", still {self.underlying_level}" if self.underlying_level > self.level else ""
            remarks.append(f"acknowledged{comment}{still}: {'; '.join(accepted[:2])}".rstrip(": "))
        if drive.retirement:
            how = "retired as failed" if drive.retirement.failed else "retired"
            remarks.append(how if drive.has_left else f"{how}, and watched until it is taken out")
        spares = drive.where.paths[1:]
        return remarks + [f"its other path {p.address} fails: {p.fault}" for p in spares if p.fault]

    @property
    def risk_is_understated(self) -> bool:
        """It has serious trouble of a kind that the probability does not weigh."""
        unweighed = serious_topics(self.verdict.findings) - {Topic.DAMAGE}
        return self.verdict.risk is not None and bool(unweighed)

    @property
    def wear_out(self) -> tuple[float, float] | None:
        """The earliest and the latest time at which it reaches 100%, if it stays powered."""
        left, since = self.verdict.wear_out, self.drive_state.sight.last_read
        if left is None or since is None:
            return None
        earliest, latest = (since + min(hours * HOUR, _LONGEST_FORECAST) for hours in left)
        return earliest, latest

    def to_json(self) -> dict[str, Any]:
        drive, verdict, reading = self.drive_state, self.verdict, self.reading
        health = verdict.health_level
        return {
            "id": self.id or None,
            "serial": drive.serial,
            "model": drive.model,
            "device": self.address.name or None,
            "kind": str(self.kind),
            "state": str(self.state),
            "level": str(self.level),
            "underlying_level": str(self.underlying_level),
            "risk_30d": verdict.risk,
            "reasons": self.reasons,
            "temperature_celsius": self.sample.temperature,
            "power_on_hours": self.sample.power_on_hours,
            "samples": self.samples,
            "counters": dict.fromkeys(COUNTER_IDS) | (reading.counters if reading else {}),
            "host_errors": dict(drive.host.sums),
            "slot": self.address.slot or None,
            "name": self.name,
            "bay": self.bay,
            "arrays": list(self.arrays),
            "wear_percent": percent_used(reading) if reading else None,
            "wear_out": dict(zip(("earliest", "latest"), map(_date, self.wear_out), strict=True))
            if self.wear_out
            else None,
            "norms": [asdict(norm) for norm in count_norms(reading)] if reading else [],
            "failure_rate": asdict(rate) if reading and (rate := failure_rate(reading)) else None,
            "last_read": drive.sight.last_read,
            "stale": self.stale,
            "acknowledged": self.ack is not None,
            "retired": drive.retirement is not None,
            "removable": drive.preferences.removable,
            "detectors": {d.name: {"score": d.score, "limit": d.limit} for d in verdict.detectors},
            "health_level": health,
            "migration_per_day": health and float(SPEEDS[health - 1]),
        }


def worst_first(drives: Iterable[DriveStatus]) -> list[DriveStatus]:
    """A drive that we cannot see ranks between warning and watch."""

    def urgency(drive: DriveStatus) -> tuple[float, int, float, str]:
        rank = max(drive.level, 1.5) if drive.blind else drive.level
        return -rank, -drive.underlying_level, -(drive.verdict.risk or 0), drive.id

    return sorted(drives, key=urgency)
