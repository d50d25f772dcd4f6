"""What the kernel and the arrays have said of one drive."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from smartwatchd.detect.features import HOLD_DAYS
from smartwatchd.host.sources.base import Trouble
from smartwatchd.tracking.clocks import DAY

AT_ONCE_SECONDS = 900
# Many drives can have these by one cause. The others are a drive's own.
SHAREABLE = frozenset(Trouble) - {Trouble.MEDIUM, Trouble.SLOW, Trouble.SHARED}
_LOG_ENTRIES = 100


class Membership(NamedTuple):
    source: str
    array: str
    group: str | None
    faulted: bool = False


class Total(NamedTuple):
    """A source's running total. With a `boot`, it began at zero then."""

    source: str
    trouble: Trouble
    array: str
    total: int
    boot: str = ""
    parts: int = 1  # the partitions or paths that it sums up

    def since(self, before: "Total | None") -> int:
        """One that fell far was reset. A crash, or the loss of a part, can also take some off."""
        if before is None or before.boot != self.boot:
            return self.total
        was_reset = self.parts == before.parts and 2 * self.total <= before.total
        return self.total if was_reset else self.total - before.total


class Errors(NamedTuple):
    """`undated` ones were already counted when we first looked."""

    source: str
    trouble: Trouble
    errors: int
    undated: bool = False
    ago: float = 0.0  # of the first


class LogEntry(NamedTuple):
    """One for each day and trouble, with the time of its latest error."""

    time: float
    trouble: Trouble
    errors: int


@dataclass(frozen=True)
class HostNews:
    """One look. `read` has the sources that answered, and `on` those that are switched on."""

    read: frozenset[str]
    on: frozenset[str]
    is_whole: bool = True  # every source was asked
    errors: tuple[Errors, ...] = ()
    totals: tuple[Total, ...] = ()
    memberships: tuple[Membership, ...] = ()
    times_slower: float | None = None
    we_hung: bool = False  # so a time-out may be of smartctl's own command


@dataclass(frozen=True)
class Burst:
    """Errors of one kind, until their hold is over. For SLOW, `errors` is a ratio."""

    source: str
    errors: int
    began: float
    last: float
    calm: float = 0.0  # powered seconds without any
    undated: bool = False
    unseen_for: float = 0.0  # how long it had gone on when we `began` to see it

    @property
    def onset(self) -> float:
        return self.began - self.unseen_for


@dataclass(frozen=True)
class HostRecord:
    """`bursts` and `sums` are by trouble. `clock` is the drive's, at the last look."""

    bursts: Mapping[str, Burst] = field(default_factory=dict)
    sums: Mapping[str, int] = field(default_factory=dict)
    totals: tuple[Total, ...] = ()
    memberships: tuple[Membership, ...] = ()
    log: tuple[LogEntry, ...] = ()
    clock: float | None = None

    def after(self, news: HostNews, now: float, powered: float) -> "HostRecord":
        kept = [m for m in self.memberships if m.source in news.on - news.read]
        record = replace(
            self,
            bursts=self._aged(news, powered),
            totals=_latest(self.totals, news.totals),
            memberships=(*kept, *news.memberships),
        )
        for errors in (*news.errors, *self._growth(news), *self._new_faults(news)):
            record = record._with(errors, now)
        if news.times_slower:
            burst = Burst("latency", round(news.times_slower), now, now)
            record = replace(record, bursts={**record.bursts, Trouble.SLOW: burst})
        return record

    def _aged(self, news: HostNews, powered: float) -> dict[str, Burst]:
        """Time counts only while the source could have told of more."""
        bursts, faulted = {}, any(m.faulted for m in news.memberships)
        for trouble, burst in self.bursts.items():
            calm = burst.calm + powered if burst.source in news.read else burst.calm
            if faulted and trouble == Trouble.FAULTED:
                calm = 0
            if calm < HOLD_DAYS * DAY and burst.source in news.on:
                bursts[trouble] = replace(burst, calm=calm)
        return bursts

    def _growth(self, news: HostNews) -> list[Errors]:
        known, found = {total[:3]: total for total in self.totals}, []
        for total in news.totals:
            before = known.get(total[:3])
            rise = total.since(before)
            if rise > 0 and not (news.we_hung and total.trouble == Trouble.TIMEOUT):
                found.append(Errors(total.source, total.trouble, rise, undated=before is None))
        return found

    def _new_faults(self, news: HostNews) -> list[Errors]:
        before = {m.array for m in self.memberships if m.faulted}
        is_told = not self.bursts.keys().isdisjoint((Trouble.FAULTED, Trouble.SHARED))
        faulted = {m.array: m for m in news.memberships if m.faulted}.values()
        return [
            Errors(m.source, Trouble.FAULTED, 1)
            for m in faulted
            if not (is_told and m.array in before)
        ]

    def _with(self, new: Errors, now: float) -> "HostRecord":
        fresh = Burst(new.source, 0, now, now, undated=True, unseen_for=new.ago)
        burst = self.bursts.get(new.trouble, fresh)
        errors, undated = burst.errors + new.errors, burst.undated and new.undated
        burst = replace(burst, source=new.source, errors=errors, last=now, calm=0, undated=undated)
        same = [e for e in self.log if e.trouble == new.trouble and e.time // DAY == now // DAY]
        entry = LogEntry(now, new.trouble, new.errors + sum(e.errors for e in same))
        return replace(
            self,
            bursts={**self.bursts, new.trouble: burst},
            sums={**self.sums, new.trouble: self.sums.get(new.trouble, 0) + new.errors},
            log=(*(e for e in self.log if e not in same), entry)[-_LOG_ENTRIES:],
        )

    def _may_share(self, now: float) -> list[str]:
        """Trouble that began just now. On a drive with medium errors, those explain the rest."""
        if Trouble.MEDIUM in self.bursts:
            return []
        return [
            trouble
            for trouble, burst in self.bursts.items()
            if trouble in SHAREABLE and abs(now - burst.began) <= AT_ONCE_SECONDS
            if not burst.undated or trouble == Trouble.ZFS_CHECKSUM
        ]

    def fresh_onsets(self, now: float) -> list[float]:
        """The times of trouble that it may share. What we see at once need not have come so."""
        onsets = [self.bursts[trouble].onset for trouble in self._may_share(now)]
        shared = self.bursts.get(Trouble.SHARED)
        if shared and abs(now - shared.last) <= AT_ONCE_SECONDS:
            onsets.append(shared.last)
        return onsets

    def shared(self, now: float) -> "HostRecord":
        """With its fresh trouble put down to what it shares with others."""
        moved = [self.bursts[trouble] for trouble in self._may_share(now)]
        if not moved:
            return self
        before = self.bursts.get(Trouble.SHARED, replace(moved[0], errors=0))
        burst = Burst(
            moved[0].source, before.errors + sum(b.errors for b in moved), before.began, now
        )
        own = {
            trouble: b for trouble, b in self.bursts.items() if trouble not in self._may_share(now)
        }
        return replace(self, bursts={**own, Trouble.SHARED: burst})

    def along_with(self, stored: "HostRecord") -> "HostRecord":
        """For a late load. Both may have counted the same errors, so nothing is added up."""
        dated = {trouble: burst for trouble, burst in self.bursts.items() if not burst.undated}
        return replace(
            stored,
            bursts={**stored.bursts, **dated},
            sums=dict(Counter(stored.sums) | Counter(self.sums)),
            memberships=self.memberships or stored.memberships,
        )


def _latest(known: tuple[Total, ...], fresh: tuple[Total, ...]) -> tuple[Total, ...]:
    """That of an array that is stopped is kept, or its errors would count again."""
    return tuple({total[:3]: total for total in (*known, *fresh)}.values())
