"""Accept what a drive shows today, until it gets worse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from smartwatchd.detect.features import DAMAGE
from smartwatchd.detect.levels import Finding, Topic

_WATCHED = (*DAMAGE, "media_errors")


@dataclass(frozen=True)
class Ack:
    """`marks` has, for each topic that was accepted, the marks of its findings at the time."""

    time: float
    counts: Mapping[str, int]
    marks: Mapping[str, tuple[int, ...]]
    comment: str = ""
    until: float | None = None

    def covers(self, finding: Finding) -> bool:
        """Damage stays covered while the counts stand still, whatever the detectors make of it."""
        if finding.topic in (Topic.HEALTH, Topic.DAMAGE):
            return finding.topic == Topic.DAMAGE
        return finding.mark in self.marks.get(finding.topic, ())

    def expired(self, now: float) -> bool:
        return self.until is not None and now >= self.until

    def after(self, counters: Mapping[str, int], now: float) -> "Ack | None":
        """None once a count has grown or the time is up. A count that falls lowers the baseline."""
        today = _watched(counters)
        if self.expired(now) or any(n > self.counts.get(name, 0) for name, n in today.items()):
            return None
        return replace(self, counts={**self.counts, **today})


def _watched(counters: Mapping[str, int]) -> dict[str, int]:
    return {name: counters[name] for name in _WATCHED if name in counters}


def acknowledge(
    findings: Sequence[Finding],
    counters: Mapping[str, int],
    now: float,
    comment: str = "",
    until: float | None = None,
) -> Ack:
    marks = {
        str(topic): tuple(finding.mark for finding in findings if finding.topic == topic)
        for topic in {finding.topic for finding in findings}
    }
    return Ack(now, _watched(counters), marks, comment, until)
