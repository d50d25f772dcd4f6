"""The counts that a drive is judged by: each powered day's peaks, undecoded."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

from smartwatchd.detect.features import DAMAGE
from smartwatchd.detect.model import LOOKBACK_ROWS
from smartwatchd.detect.series import Series
from smartwatchd.detect.verdict import series_of
from smartwatchd.drives.counts import counts_of, filled_counts, peak_counts
from smartwatchd.drives.flash_counts import all_counts, flash_counts
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Reading, Sample
from smartwatchd.tracking.clocks import PoweredClock, RingCalendar

DAYS_RELIVED = 400  # of the ring, to rebuild the evidence
LATENCY, RISK = "latency_us", "risk_ppm"  # in the `logs` of a stored sample
_DAMAGE_COUNTERS = (*DAMAGE, "media_errors")


@dataclass(frozen=True)
class Stored:
    """A sample and its place in the ring. `peak` has the day's highest counts, if they fell."""

    drive: str
    day: int
    time: float
    sample: Sample
    peak: Sample | None = None
    ends_leap: bool = False  # the clock is back from a wrong date, under which days were stored


class Run(NamedTuple):
    """Powered days in a row with the same peaks. Most drives need one."""

    first: int
    last: int
    counts: Sample


def damage_counts(reading: Reading, sample: Sample, ignore: Collection[int]) -> dict[str, int]:
    return {
        name: count
        for name, count in reading.counters_in(sample).items()
        if name in _DAMAGE_COUNTERS and COUNTER_IDS.get(name) not in ignore
    } | flash_counts(reading, sample, ignore)


@dataclass(frozen=True)
class Evidence:
    """`latest` has each counter as it was last seen."""

    clock: PoweredClock
    calendar: RingCalendar
    runs: tuple[Run, ...]
    latest: Sample

    @classmethod
    def first(cls, time: float, sample: Sample) -> "Evidence":
        clock, counts = PoweredClock(time, time, sample.power_on_hours), counts_of(sample)
        return cls(
            clock, RingCalendar(clock.day, time), (Run(clock.day, clock.day, counts),), counts
        )

    def lacking(self, reading: Reading, sample: Sample, ignore: Collection[int]) -> dict[str, bool]:
        """The counters that matter but are not in the sample, and whether each showed trouble."""
        fresh = counts_of(sample)
        if (filled := filled_counts(fresh, self.latest)) == fresh:
            return {}
        given, lacking = reading.counters_in(sample), {}
        # A SAS disk's count is a sum, of which it may give only a part.
        for name, count in reading.counters_in(filled).items():
            if given.get(name) == count or COUNTER_IDS.get(name) in ignore:
                continue
            counts = {reading.counters_in(run.counts).get(name, 0) for run in self.runs}
            if name in _DAMAGE_COUNTERS:
                lacking[name] = any(counts)
            elif len(counts) > 1:  # of the others, only growth matters
                lacking[name] = True
        return lacking

    def after(
        self, time: float, sample: Sample, *, at_most: float = math.inf, dated: bool = False
    ) -> "Evidence":
        """`at_most` limits the powered time that the sample vouches for."""
        clock = self.clock.after(time, sample.power_on_hours, at_most=at_most, dated=dated)
        calendar = self.calendar.after(time, clock.seconds - self.clock.seconds)
        counts = filled_counts(counts_of(sample), self.latest)
        return Evidence(clock, calendar, _with_counts(self.runs, clock.day, counts), counts)

    def with_peaks_of(self, other: "Evidence") -> "Evidence":
        """They count as today's."""
        peaks = reduce(peak_counts, (run.counts for run in other.runs), self.latest)
        return replace(self, runs=_with_counts(self.runs, self.clock.day, peaks))

    def recent(self) -> "Evidence":
        """Only the days that decide today's verdict."""
        kept: list[Run] = []
        room = LOOKBACK_ROWS
        for run in reversed(self.runs):
            if room > 0:
                kept.append(run._replace(first=max(run.first, run.last - room + 1)))
            room -= run.last - run.first + 1
        return replace(self, runs=tuple(reversed(kept)))

    def series(self, reading: Reading, ignore: Collection[int]) -> Series:
        """Decoded with what is known about the drive today."""
        decoded = [(run, all_counts(reading, run.counts, ignore)) for run in self.runs]
        days = [
            (day, counters) for run, counters in decoded for day in range(run.first, run.last + 1)
        ]
        return series_of(days, ignore)


def _with_counts(runs: tuple[Run, ...], day: int, counts: Sample) -> tuple[Run, ...]:
    *earlier, last = runs
    if day == last.last:
        if counts == last.counts:
            return runs
        counts = peak_counts(last.counts, counts)
        if counts == last.counts:
            return runs
        if last.first < day:
            earlier.append(last._replace(last=day - 1))
        elif not earlier:  # on the first day there is no yesterday, so the first reading stands in
            earlier.append(Run(day - 1, day - 1, last.counts))
    elif day == last.last + 1 and counts == last.counts:
        return (*earlier, last._replace(last=day))
    else:
        earlier.append(last)
    return (*earlier, Run(day, day, counts))


def evidence_from(
    past: Iterable[Stored], reading: Reading, ignore: Collection[int]
) -> Evidence | None:
    """What the stored samples, oldest first, would have made had they been polled."""
    evidence = None
    for stored in past:
        hours = stored.sample.power_on_hours
        peaks = [replace(stored.peak, power_on_hours=hours)] if stored.peak else []
        for sample in (*peaks, stored.sample):
            if evidence is None:
                evidence = Evidence.first(stored.time, sample)
            else:
                unseen = any(evidence.lacking(reading, sample, ignore).values())
                at_most = 0 if unseen else math.inf
                evidence = evidence.after(stored.time, sample, at_most=at_most, dated=True)
        if evidence:
            evidence = replace(evidence, calendar=RingCalendar(stored.day, stored.time))
    if evidence is None:
        return None
    return replace(evidence, clock=replace(evidence.clock, dated=True))
