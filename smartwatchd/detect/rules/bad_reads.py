"""Uncorrectable reads in the error log or the device statistics. Old ones are only history."""

from collections.abc import Iterator

from smartwatchd.detect.features import RECENT_DAYS
from smartwatchd.detect.levels import Finding, Level, Topic, note
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.raw import COUNTER_IDS
from smartwatchd.drives.reading import Part

_KEY = "damage.bad_reads"
_COUNTER = "reported_uncorrectable"
_REMINDS_HOURS = 48


def bad_reads(case: Case) -> Iterator[Finding]:
    reads, now = case.reading.bad_reads, case.reading.sample.power_on_hours
    if case.uncorrectable_grew:  # then the same reads are already told of
        return
    age = None if now is None or reads.last_hour is None else now - reads.last_hour
    if age is not None and 0 <= age < RECENT_DAYS * 24:
        yield _damage(case, _ago(age), live=age < _REMINDS_HOURS)
    elif reads.just_seen:  # with no hours to date it by, the usual hold takes their place
        yield _damage(case, "since the reading before", live=True, source=Part.ATTRIBUTES)
    elif reads.entries:
        when = "at an unknown time" if age is None or age < 0 else _ago(age)
        yield note(_KEY, Topic.DAMAGE, f"history: its last uncorrectable read was {when}")


def _damage(case: Case, when: str, *, live: bool, source: Part | None = None) -> Finding:
    seen = case.reading.bad_reads.seen
    what = f"{seen:,} uncorrectable reads, the last" if seen > 1 else "an uncorrectable read"
    return Finding(
        _KEY,
        Topic.DAMAGE,
        Level.WATCH,
        f"it logged {what} {when}",
        mark=seen,
        worse_at=max(2 * seen, 1),
        live=live,
        attributes=(COUNTER_IDS[_COUNTER],),
        source=source,
    )


def _ago(hours: int) -> str:
    if hours < 24:
        return "within the last powered day"
    days = hours // 24
    if days >= 730:
        return f"{days // 365} powered years ago"
    return "a powered day ago" if days == 1 else f"{days} powered days ago"
