"""What the host's evidence means, and which part it points at. Rules, with no measured rate."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.host.sources.base import Trouble
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.host_record import SHAREABLE, Burst, HostRecord

SHARED_KEY = f"host.{Trouble.SHARED}"
_LIVE_SECONDS = 2 * DAY
_OF_THE_LINK = (Trouble.LINK, Trouble.LINK_CRC)


class _Rule(NamedTuple):
    witness: str
    noun: str
    topic: Topic
    warning_from: int | None


_RULES = {
    Trouble.MEDIUM: _Rule("the kernel logged", "medium error", Topic.IO, 1),
    Trouble.IO: _Rule("the kernel logged", "I/O error", Topic.IO, 1),
    Trouble.RESET: _Rule("the kernel logged", "controller reset", Topic.TIMEOUTS, 3),
    Trouble.TIMEOUT: _Rule("the kernel counted", "time-out", Topic.TIMEOUTS, 10),
    Trouble.LINK: _Rule("the kernel logged", "link error", Topic.CABLE, None),
    Trouble.LINK_CRC: _Rule("the kernel logged", "link CRC error", Topic.CABLE, None),
    Trouble.MD_CORRECTED: _Rule("md had to rewrite", "unreadable sector", Topic.IO, 100),
    Trouble.BTRFS_IO: _Rule("btrfs counted", "I/O error", Topic.IO, 10),
    Trouble.BTRFS_CHECKSUM: _Rule("btrfs counted", "checksum error", Topic.IO, 10),
    Trouble.ZFS_IO: _Rule("ZFS counted", "I/O error", Topic.IO, 10),
    Trouble.ZFS_CHECKSUM: _Rule("ZFS counted", "checksum error", Topic.IO, 10),
}


def counted_in_words(trouble: Trouble, errors: int) -> str:
    if rule := _RULES.get(trouble):
        return f"{rule.witness} {errors:,} {rule.noun}{'' if errors == 1 else 's'}"
    return "its array faulted it"


def host_findings(record: HostRecord, *, crc_grew: bool) -> list[Finding]:
    """A bad link fails requests too. It explains no medium error, nor errors on other days."""
    bursts, findings = record.bursts, list(_findings(record))
    has_crc = Trouble.LINK_CRC in bursts or (crc_grew and Trouble.LINK in bursts)
    if not has_crc or Trouble.MEDIUM in bursts or not _came_with_the_links(bursts):
        return findings
    blamed = [
        f if f.topic in (Topic.SLOW, Topic.SHARED) else replace(f, topic=Topic.CABLE)
        for f in findings
    ]
    text = "link errors with CRC errors point to its cable or backplane, not to the drive"
    return [
        *blamed,
        Finding("host.cable", Topic.CABLE, Level.WATCH, text, live=False, explains=True),
    ]


def _came_with_the_links(bursts: Mapping[str, Burst]) -> bool:
    links = [bursts[trouble] for trouble in _OF_THE_LINK if trouble in bursts]
    start, end = min(b.onset for b in links) - DAY, max(b.last for b in links) + DAY
    dated = (b for trouble, b in bursts.items() if trouble in SHAREABLE and not b.undated)
    return all(start <= burst.onset and burst.last <= end for burst in dated)


def _findings(record: HostRecord) -> Iterator[Finding]:
    bursts = record.bursts
    if burst := bursts.get(Trouble.FAULTED):
        arrays = " and ".join(sorted({m.array for m in record.memberships if m.faulted}))
        text = f"array {arrays} has faulted it" if arrays else "its array faulted it"
        yield Finding(
            "host.faults",
            Topic.ARRAY,
            Level.WARNING,
            text,
            burst.errors,
            burst.errors + 1,
            live=bool(arrays),
            held=not arrays,
        )
    for trouble, rule in _RULES.items():
        if burst := bursts.get(trouble):
            yield _counted(trouble, rule, burst)
    if burst := bursts.get(Trouble.SLOW):
        text = f"for hours it was {burst.errors:,} times as slow as like drives of its array"
        yield Finding("host.slow", Topic.SLOW, Level.WATCH, text, live=False)
    if burst := bursts.get(Trouble.SHARED):
        text = "it had errors at the same time as other drives, so suspect what they share"
        yield Finding(SHARED_KEY, Topic.SHARED, Level.WATCH, text, burst.errors, live=False)


def _counted(trouble: Trouble, rule: _Rule, burst: Burst) -> Finding:
    text = counted_in_words(trouble, burst.errors)
    serious = rule.warning_from is not None and burst.errors >= rule.warning_from
    return Finding(
        f"host.{trouble}",
        rule.topic,
        Level.WARNING if serious and not burst.undated else Level.WATCH,
        f"{text} before we first looked" if burst.undated else text,
        mark=burst.errors,
        worse_at=10 * burst.errors,  # one bad spot can log many at every try
        live=burst.calm < _LIVE_SECONDS and not burst.undated,
    )
