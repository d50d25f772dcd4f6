"""Fill the gaps of a reading from the one before, so that missing data never passes for health."""

from dataclasses import replace

from smartwatchd.drives.error_log import bad_reads_since
from smartwatchd.drives.gauges import drift_between
from smartwatchd.drives.possible import only_possible
from smartwatchd.drives.reading import (
    ENDURANCE,
    UNCORRECTABLE,
    AttributeInfo,
    Kind,
    Part,
    RawAttribute,
    Reading,
    SelfTest,
)
from smartwatchd.drives.self_test_log import standing_failure

Row = tuple[AttributeInfo, RawAttribute]

_ABOUT_TO_WRAP = 240


def parts_of(reading: Reading) -> set[Part]:
    sample = reading.sample
    has = {
        Part.VERDICT: sample.passed is not None,
        Part.ATTRIBUTES: bool(sample.attributes),
        Part.HEALTH_LOG: bool(sample.health),
        Part.TEMPERATURE: sample.temperature is not None,
    }
    return {part for part, present in has.items() if present}


def is_as_whole(reading: Reading, known: Reading) -> bool:
    """Whether it has all that the other has to judge by."""
    parts = parts_of(known) - {Part.TEMPERATURE}
    return parts <= parts_of(reading) and known.counters.keys() <= reading.counters.keys()


def last_known(fresh: Reading, earlier: Reading | None) -> Reading:
    """`fresh`, with whatever it lacks as it was last seen. A temperature does not keep."""
    if earlier is None:
        return fresh
    rows = {info.id: (info, raw) for info, raw in earlier.rows}
    rows |= {info.id: _row(info, raw, rows.get(info.id)) for info, raw in fresh.rows}
    judged = earlier if fresh.sample.passed is None else fresh
    timed = earlier if fresh.sample.power_on_hours is None else fresh
    sample = replace(
        fresh.sample,
        attributes=tuple(raw for _, raw in rows.values()),
        health={**only_possible(earlier.sample.health), **fresh.sample.health},
        logs=_logs(fresh, earlier),
        passed=judged.sample.passed,
        power_on_hours=timed.sample.power_on_hours,
    )
    return replace(
        fresh,
        attributes_failed=fresh.attributes_failed and not (rows or sample.health),
        protocol=earlier.protocol if rows and not fresh.attributes else fresh.protocol,
        kind=earlier.kind if fresh.kind == Kind.UNKNOWN else fresh.kind,
        sample=sample,
        attributes=tuple(info for info, _ in rows.values()),
        health_note=judged.health_note,
        sense=judged.sense,
        temperature_limit=fresh.temperature_limit or earlier.temperature_limit,
        bad_reads=bad_reads_since(fresh, earlier),
        errors=fresh.errors or earlier.errors,
        drift=drift_between(earlier, replace(fresh, sample=replace(fresh.sample, logs=sample.logs)))
        if fresh.kind != Kind.HDD
        else {},
        self_tests=_self_tests(fresh.self_tests, earlier.self_tests),
    )


def _logs(fresh: Reading, earlier: Reading) -> dict[str, int]:
    """A count that shows 0 in passing, or an indicator that wraps, has not fallen."""
    known = earlier.sample.logs
    logs = {**known, **fresh.sample.logs}
    if UNCORRECTABLE in known and logs[UNCORRECTABLE] == 0:
        logs[UNCORRECTABLE] = known[UNCORRECTABLE]
    if known.get(ENDURANCE, 0) >= _ABOUT_TO_WRAP and earlier.drift.get(ENDURANCE, 0) > 0:
        logs[ENDURANCE] = max(logs[ENDURANCE], known[ENDURANCE])
    return logs


def _row(info: AttributeInfo, attribute: RawAttribute, earlier: Row | None) -> Row:
    """The thresholds come by a command of their own, which can fail alone."""
    if earlier is None:
        return info, attribute
    known, last = earlier
    if info.threshold is None and known.threshold:
        under = attribute.value is not None and 0 < attribute.value <= known.threshold
        info = known._replace(when_failed="now" if under else known.when_failed)
    return info, last if attribute.raw is None else attribute


def _self_tests(fresh: tuple[SelfTest, ...], earlier: tuple[SelfTest, ...]) -> tuple[SelfTest, ...]:
    """A drive's log is short. A failure that has scrolled out of it stays, as the oldest entry."""
    failure = standing_failure(earlier)
    if failure is None or failure in fresh:
        return fresh or earlier
    before_it = earlier[earlier.index(failure) + 1 :]
    return (
        *(test for test in fresh if test not in before_it and not _predates(test, failure)),
        failure,
    )


def _predates(test: SelfTest, other: SelfTest) -> bool:
    """The log's hours wrap at 16 bits."""
    if test.hours is None or other.hours is None:
        return False
    return 0 < other.hours - test.hours < 1 << 15
