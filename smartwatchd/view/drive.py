"""All that there is to say of one drive."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from smartwatchd.common.dates import span, when
from smartwatchd.detect.detectors.table import DETECTORS
from smartwatchd.detect.norms import count_norms, failure_rate
from smartwatchd.detect.recurrent import HEALTHY, LEVEL_DAYS, SPEEDS
from smartwatchd.detect.rules.counts import words_for
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.drives.reading import LoggedError, State
from smartwatchd.drives.self_test_log import when_run
from smartwatchd.tracking.advice import Step, advice
from smartwatchd.tracking.clocks import DAY, HOUR
from smartwatchd.tracking.host_findings import counted_in_words
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.tracking.timeline import Entry, ack_entry
from smartwatchd.view import glance
from smartwatchd.view.attributes import Attribute, attributes
from smartwatchd.view.trends import RISK_30D, History, Trend

_FAR_OFF_YEARS = 10
_LABELS = {kind.labels.name: kind.labels for kind in DETECTORS.values()}
_RESULTS = {True: "passed", False: "failed", None: "did not finish"}
_ASPECTS = {
    "present": "any at all",
    "count": "how many",
    "unseen": "may be recent",
    "growth_7": "growth in 7 days",
    "growth_30": "growth in 30 days",
    "days_7": "days with growth, of 7",
    "days_30": "days with growth, of 30",
}


class DetectorRow(NamedTuple):
    name: str
    title: str
    asks: str
    score: float
    limit: float
    alarm: bool


class EvidenceRow(NamedTuple):
    words: str
    adds: float
    share: float


class TestRow(NamedTuple):
    kind: str
    result: str
    status: str
    when: str


@dataclass(frozen=True)
class DriveView:
    """`daily` has one reading a day, and `recent` the latest polls."""

    drive: DriveStatus
    daily: History
    recent: History
    entries: Sequence[Entry] = ()
    history_problem: str = ""

    @property
    def steps(self) -> list[Step]:
        if self.drive.drive_state.preferences.excluded:
            return [Step("Nothing watches it, as the config excludes it.")]
        return advice(self.drive)

    @property
    def last_read_if_past(self) -> float | None:
        """When it was last read, if that must not pass for now."""
        is_past = glance.is_out_of_sight(self.drive) or self.drive.state != State.READ
        return self.drive.drive_state.sight.last_read if is_past else None

    @property
    def clock_was_set_back(self) -> bool:
        """By enough to show in a chart's dates."""
        histories = (history for history in (self.daily, self.recent) if history.times)
        return any(h.times[0] - h.times_in_order()[0] > HOUR for h in histories)

    def latest(self, trend: Trend) -> str:
        """As the verdict has it: a trend has a counter's peak, and no mark on its risk."""
        drive = self.drive
        if trend.key == RISK_30D and (risk := glance.risk(drive)):
            return risk
        counts = all_counts(drive.reading, drive.sample) if drive.reading else {}
        return trend.spelled(counts.get(trend.key, trend.values[-1]))

    @property
    def facts(self) -> dict[str, str]:
        drive = self.drive
        state, reading, hours = drive.drive_state, drive.reading, drive.sample.power_on_hours
        used = glance.wear(drive)
        facts = {
            "Drive": glance.make(drive),
            "Serial": state.serial,
            "Firmware": reading.firmware if reading else None,
            "Where": glance.where(drive),
            "Other paths": ", ".join(path.location for path in state.where.paths[1:]),
            "Arrays": ", ".join(drive.arrays),
            "State": _state(drive),
            "Age": None if hours is None else f"{hours:,} hours powered ({hours / 8766:.1f} years)",
            "Temperature": glance.temperature(drive),
            "Wear": used and f"{used} of rated endurance used",
            "Worn out": _wear_out(drive),
            "Self-test": "running" if reading and reading.self_test_running else None,
            "Acknowledged": _acknowledged(drive),
            "Retired": when(state.retirement.time) if state.retirement else None,
            "Health level": _health(drive.verdict.health_level),
        }
        return {name: text for name, text in facts.items() if text}

    @property
    def risk(self) -> str:
        drive = self.drive
        if drive.verdict.base_risk is None:
            return ""
        then = ", when it was last read" if glance.is_out_of_sight(drive) else ""
        base = glance.percent(drive.verdict.base_risk)
        text = (
            f"Risk of failure within 30 days{then}: {glance.risk(drive)} ({base} with no damage)."
        )
        if drive.risk_is_understated:
            text += " That weighs its counts of damaged sectors alone, and not its other trouble."
        return text

    @property
    def detectors(self) -> list[DetectorRow]:
        return [
            DetectorRow(d.name, labels.title, labels.asks, d.score, d.limit, d.alarm)
            for d in self.drive.verdict.detectors
            if (labels := _LABELS.get(d.name))
        ]

    @property
    def evidence(self) -> list[EvidenceRow]:
        reading, parts = self.drive.reading, self.drive.verdict.evidence
        total, rows = sum(parts.values()), []
        for term, part in sorted(parts.items(), key=lambda item: -item[1]):
            counter, aspect = term.split(".")
            if reading and total:
                words = f"{words_for(counter, reading)}: {_ASPECTS[aspect]}"
                rows.append(EvidenceRow(words, part, part / total))
        return rows

    @property
    def norms(self) -> list[str]:
        return norms(self.drive)

    @cached_property
    def attributes(self) -> list[Attribute]:
        return attributes(self.drive.reading) if self.drive.reading else []

    @property
    def attributes_note(self) -> str:
        reading = self.drive.reading
        if reading and reading.attributes and reading.names_guessed:
            return "smartctl does not know this model, so some names and meanings may be wrong."
        return ""

    @property
    def self_tests(self) -> list[TestRow]:
        """Newest first."""
        if (reading := self.drive.reading) is None:
            return []
        return [
            TestRow(
                "long" if t.extended else "short",
                _RESULTS[t.passed],
                t.status,
                when_run(t, reading),
            )
            for t in reading.self_tests
        ]

    @property
    def errors(self) -> tuple[LoggedError, ...]:
        return self.drive.reading.errors if self.drive.reading else ()

    @property
    def error_summary(self) -> str:
        logs, health = self.drive.sample.logs, self.drive.sample.health
        counts = (logs.get("extended_errors"), logs.get("summary_errors"))
        known = [
            count for count in (*counts, health.get("num_err_log_entries")) if count is not None
        ]
        if not (known or self.errors):
            return "It has given no error log."
        if (count := max([*known, len(self.errors)])) == 0:
            return "It has logged no errors."
        return f"It has logged {count:,} error{'' if count == 1 else 's'} in its life."

    @property
    def host_log(self) -> list[tuple[float, str]]:
        """Newest first."""
        log = reversed(self.drive.drive_state.host.log)
        return [(entry.time, counted_in_words(entry.trouble, entry.errors)) for entry in log]

    @property
    def timeline(self) -> list[Entry]:
        """Newest first. An ack may be older than the timeline, or not be stored in it yet."""
        entries, ack = list(self.entries), self.drive.ack
        if ack and not any(entry.kind == "ack" and entry.time == ack.time for entry in entries):
            entries.append(ack_entry(self.drive.id, ack))
        return sorted(entries, key=lambda entry: entry.time)[::-1]

    def to_json(self, pack: Callable[[Iterator[Any]], object] = list) -> dict[str, Any]:
        """Years of rows take megabytes, as a list, so `pack` may do better."""
        reading = self.drive.reading
        return {
            **self.drive.to_json(),
            "excluded": self.drive.drive_state.preferences.excluded,
            "evidence": self.drive.verdict.evidence,
            "firmware": reading.firmware if reading else None,
            "advice": [{"text": step.text, "command": step.command or None} for step in self.steps],
            "attributes": [row._asdict() for row in self.attributes],
            "self_tests": [test._asdict() for test in self.self_tests],
            "error_log": [error._asdict() for error in self.errors],
            "host_log": [{"time": time, "text": text} for time, text in self.host_log],
            "timeline": [
                {"time": e.time, "kind": e.kind, "level": e.level or None, "text": e.text}
                for e in self.timeline
            ],
            "history": {
                "daily": pack(self.daily.to_json()),
                "recent": pack(self.recent.to_json()),
                "problem": self.history_problem or None,
            },
        }


def norms(drive: DriveStatus) -> list[str]:
    if (reading := drive.reading) is None:
        return []
    return [norm.text for norm in (*count_norms(reading), failure_rate(reading)) if norm]


def _state(drive: DriveStatus) -> str:
    state, last_read = ", ".join(glance.marks(drive)), drive.drive_state.sight.last_read
    if not last_read:
        return state
    return f"{state}; last read {when(last_read)} ({span(max(drive.now - last_read, 0))} ago)"


def _acknowledged(drive: DriveStatus) -> str | None:
    if (ack := drive.ack) is None:
        return None
    return f"{when(ack.time)}, until {when(ack.until)}" if ack.until else when(ack.time)


def _wear_out(drive: DriveStatus) -> str | None:
    if drive.wear_out is None:
        return None
    if drive.wear_out[0] - drive.now > _FAR_OFF_YEARS * 365 * DAY:
        return f"not for over {_FAR_OFF_YEARS} years, at its pace so far"
    earliest, latest = (when(end, "%Y-%m-%d") for end in drive.wear_out)
    return f"between {earliest} and {latest}, at its pace so far, if it stays on"


def _health(level: int | None) -> str | None:
    if level is None or level == HEALTHY:
        return f"{level} of {HEALTHY}: healthy, so no migration is advised" if level else None
    left, speed = LEVEL_DAYS[level - 1], SPEEDS[level - 1]
    return f"{level} of {HEALTHY}: up to {left} days left; migrate {speed:.0%} of its data a day"
