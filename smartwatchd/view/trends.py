"""A drive's stored readings as series over time."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

from smartwatchd.detect.policy import score_series
from smartwatchd.detect.rules.counts import WORDS, words_for
from smartwatchd.detect.verdict import series_of_columns
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.drives.reading import Kind, Reading
from smartwatchd.drives.wear import percent_used
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.tracking.evidence import LATENCY, RISK, Stored
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.view import glance

RISK_30D, WEAR = "risk_30d", "wear_percent"
TEMPERATURE, LATENCY_MS = "temperature_celsius", "latency_ms"
_TITLES = {
    RISK_30D: "risk of failure in 30 days",
    WEAR: "endurance used",
    TEMPERATURE: "temperature",
    LATENCY_MS: "time per read or write",
}
_LEAST_REACH = {RISK_30D: 0.02, WEAR: 100, TEMPERATURE: 10, LATENCY_MS: 1}


@dataclass(frozen=True)
class Trend:
    """Its known values, oldest first."""

    key: str
    title: str
    times: Sequence[float]
    values: Sequence[float]

    @property
    def is_counter(self) -> bool:
        return self.key in WORDS

    @property
    def stayed_at_zero(self) -> bool:
        return self.is_counter and not any(self.values)

    @property
    def least_reach(self) -> float:
        """Of a chart's axis, so that a trifle does not fill it."""
        return _LEAST_REACH.get(self.key, 4)

    def spelled(self, value: float) -> str:
        if self.key == RISK_30D:
            return glance.percent(value) if value else "0%"
        if self.key == LATENCY_MS:
            return f"{value:,.0f} ms" if value >= 10 else f"{value:.2g} ms"
        return f"{value:,.0f}" + {WEAR: "%", TEMPERATURE: " °C"}.get(self.key, "")


@dataclass
class History:
    """One column for each key, with NaN where a reading lacks it. A counter has its day's peak."""

    reading: Reading | None
    times: "array[float]" = field(default_factory=lambda: array("d"))
    days: "array[int]" = field(default_factory=lambda: array("q"))
    columns: "dict[str, array[float]]" = field(default_factory=dict)

    def add(self, stored: Stored, values: Mapping[str, float | None]) -> None:
        known = {key: value for key, value in values.items() if value is not None}
        for key in known.keys() - self.columns.keys():
            self.columns[key] = array("d", [math.nan]) * len(self.times)
        for key, column in self.columns.items():
            column.append(known.get(key, math.nan))
        self.times.append(stored.time)
        self.days.append(stored.day)

    def drop_last(self) -> None:
        del self.times[-1], self.days[-1]
        for column in self.columns.values():
            del column[-1]

    def times_in_order(self) -> list[float]:
        """Earlier readings move back with a clock that is set back, lest damage seem to heal."""
        times: list[float] = []
        shift = 0.0
        for time in reversed(self.times):
            if times and time - shift > times[-1]:
                shift = time - times[-1] + 1
            times.append(time - shift)
        return times[::-1]

    def trends(self, since: float = -math.inf) -> list[Trend]:
        keys, times = (RISK_30D, WEAR, *WORDS, TEMPERATURE, LATENCY_MS), self.times_in_order()
        found = (self._trend(key, times, since) for key in keys if key in self.columns)
        return [trend for trend in found if trend.times]

    def _trend(self, key: str, times: list[float], since: float) -> Trend:
        values = self.columns[key]
        known = [t >= since and not math.isnan(v) for t, v in zip(times, values, strict=True)]
        title = words_for(key, self.reading) if self.reading and key in WORDS else _TITLES[key]
        return Trend(
            key, title, array("d", compress(times, known)), array("d", compress(values, known))
        )

    def counters(self, row: int) -> dict[str, int]:
        values = ((key, column[row]) for key, column in self.columns.items() if key in WORDS)
        return {key: int(value) for key, value in values if not math.isnan(value)}

    def to_json(self) -> Iterator[dict[str, Any]]:
        for row, time in enumerate(self.times):
            values = {key: self.columns[key][row] for key in _TITLES if key in self.columns}
            known = {key: value for key, value in values.items() if not math.isnan(value)}
            yield {"time": time, **dict.fromkeys(_TITLES), **known, "counters": self.counters(row)}


def history_of(drive: DriveStatus, past: Iterable[Stored]) -> History:
    history = History(drive.reading)
    if drive.reading:
        for stored in past:
            history.add(stored, _values(drive.reading, stored))
    return history


def add_unstored(daily: History, recent: History, drive: DriveStatus) -> None:
    """The verdict may rest on a reading that could not be stored. The charts need it too."""
    state = drive.drive_state
    if not (state.reading and state.evidence) or state.preferences.excluded:
        return
    day, time = state.evidence.calendar.day, state.evidence.calendar.wall
    if time in recent.times or time in daily.times:
        return
    latest = Stored(drive.id, day, time, drive.sample)
    values = _values(state.reading, latest) | {RISK_30D: drive.verdict.risk}
    recent.add(latest, values)
    if daily.days and daily.days[-1] == day:
        values |= {key: max(n, values.get(key) or 0) for key, n in daily.counters(-1).items()}
        daily.drop_last()
    daily.add(latest, values)


def _values(reading: Reading, stored: Stored) -> dict[str, float | None]:
    sample, logs = stored.sample, stored.sample.logs
    return {
        **all_counts(reading, stored.peak or sample),
        RISK_30D: logs[RISK] / 1e6 if RISK in logs else None,
        WEAR: None if reading.kind == Kind.HDD else percent_used(reading.with_sample(sample)),
        TEMPERATURE: sample.temperature,
        LATENCY_MS: logs[LATENCY] / 1000 if LATENCY in logs else None,
    }


def fill_in_risk(daily: History, drive: DriveStatus, criteria: Criteria) -> None:
    """Days that were stored without a risk, as imported ones are, get what `replay` gives."""
    if drive.verdict.risk is None or not daily.times:
        return
    risks = daily.columns.setdefault(RISK_30D, array("d", [math.nan]) * len(daily.times))
    if not (gaps := [row for row, risk in enumerate(risks) if math.isnan(risk)]):
        return
    state = drive.drive_state
    series = series_of_columns(daily.days, daily.columns, state.preferences.ignore)
    replayed = score_series(criteria.model, criteria.policy, series, [state.model or ""]).risk
    for row in gaps:
        risks[row] = replayed[row]
