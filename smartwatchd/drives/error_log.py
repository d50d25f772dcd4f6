"""A drive's error logs, and which of their uncorrectable reads are new since last time."""

import re
from dataclasses import replace

from smartwatchd.drives.node import Node
from smartwatchd.drives.reading import UNCORRECTABLE, BadRead, BadReads, LoggedError, Reading

LOG_HOURS_WRAP = 1 << 16
_LOGS = ("extended", "summary")
_ERRORS_KEPT = 8
# One error bit has both names. smartctl prints WP when a write was queued behind the failed read.
_UNCORRECTABLE = re.compile(r"Error: (?:\w+, )*(?:UNC|WP)\b")


def error_counts(document: Node) -> dict[str, int]:
    """For each log that was read, how many errors of any kind the drive has had."""
    counts = {log: document["ata_smart_error_log"][log]["count"].integer() for log in _LOGS}
    return {_count_name(log): count for log, count in counts.items() if count is not None}


def _count_name(log: str) -> str:
    return f"{log}_errors"


def bad_reads_in(document: Node, power_on_hours: int | None) -> BadReads:
    entries = tuple(
        BadRead(log, row["error_number"].integer() or 0, row["lifetime_hours"].integer())
        for log in _LOGS
        for row in document["ata_smart_error_log"][log]["table"].each()
        if _UNCORRECTABLE.search(row["error_description"].text())
    )
    hours = (true_hour(entry.hours, power_on_hours) for entry in entries)
    return BadReads(entries, max((hour for hour in hours if hour is not None), default=None))


def logged_errors(document: Node, power_on_hours: int | None) -> tuple[LoggedError, ...]:
    ata = document["ata_smart_error_log"]
    rows = ata["extended"]["table"].each() or ata["summary"]["table"].each()
    errors = [
        LoggedError(
            row["error_number"].integer() or 0,
            true_hour(row["lifetime_hours"].integer(), power_on_hours),
            row["error_description"].text().removeprefix("Error: "),
        )
        for row in rows[:_ERRORS_KEPT]
    ]
    errors += [
        LoggedError(row["error_count"].integer() or 0, None, row["status_field"]["string"].text())
        for row in document["nvme_error_information_log"]["table"].each()[:_ERRORS_KEPT]
    ]
    return tuple(errors)


def true_hour(logged: int | None, latest: int | None) -> int | None:
    """Logs keep 16 bits. This is the last hour up to `latest` that they fit, if there is one."""
    if logged is None or latest is None:
        return None
    # A log's clock can be an hour ahead of the attribute's.
    hour = latest + 1 - (latest + 1 - logged) % LOG_HOURS_WRAP
    return min(hour, latest) if hour >= 0 else None


def bad_reads_since(fresh: Reading, earlier: Reading) -> BadReads:
    """What is new is dated by when we saw it, as some logs keep another time than the drive."""
    now, before, known = fresh.bad_reads, earlier.bad_reads, earlier.sample.logs
    unseen = [entry for entry in now.entries if entry not in before.entries]
    new = max(
        len([e for e in unseen if e.log == log and _count_name(log) in known]) for log in _LOGS
    )
    if UNCORRECTABLE in known:
        new = max(new, fresh.sample.logs.get(UNCORRECTABLE, 0) - known[UNCORRECTABLE])
    unread = (e for e in before.entries if _count_name(e.log) not in fresh.sample.logs)
    kept = replace(before, entries=(*now.entries, *unread), just_seen=new > 0)
    if new > 0:
        return replace(kept, last_hour=fresh.sample.power_on_hours, seen=before.seen + new)
    if unseen and now.last_hour is not None:
        return replace(kept, last_hour=max(now.last_hour, before.last_hour or 0))
    return kept
