"""Compare each drive's latency with that of like members of its array. Kept in memory only."""

from collections import defaultdict, deque
from collections.abc import Mapping
from typing import NamedTuple

from smartwatchd.common.quantiles import median
from smartwatchd.detect.slow import FEWEST_PEERS, PERIODS, Period, times_slower
from smartwatchd.host.sources.base import Work

_FEWEST_REQUESTS = 100  # in a period; one spin-up would drown fewer
_LIKE_LOAD = 2
_OLDEST_WINDOWS = 8


class Paced(NamedTuple):
    """Drives with the same `likeness` are peers. One that is busy with other work has none."""

    work: tuple[Work, Work]
    likeness: tuple[str, ...] | None


class Pace:
    def __init__(self) -> None:
        self.latency_ms: dict[str, float] = {}
        self._last_look: Mapping[str, Paced] = {}
        self._start: Mapping[str, Paced] = {}
        self._started = 0.0
        self._periods: dict[tuple[str, int], deque[tuple[float, Period]]] = {}

    def look(self, drives: Mapping[str, Paced], now: float, window: float) -> dict[str, float]:
        """How many times slower each slow drive is, whenever a period ends."""
        spent = {name: _since(self._last_look.get(name), drive) for name, drive in drives.items()}
        self.latency_ms = {
            name: sum(part.milliseconds for part in parts) / requests
            for name, parts in spent.items()
            if (requests := sum(part.requests for part in parts))
        }
        self._last_look = drives
        if 0 <= now - self._started < window / PERIODS:
            return {}
        start, self._start, self._started = self._start, drives, now
        self._periods = {key: kept for key, kept in self._periods.items() if key[0] in drives}
        slow = {}
        for key, period in _periods(start, drives).items():
            kept = self._periods.setdefault(key, deque(maxlen=PERIODS))
            kept.append((now, period))
            recent = [period for time, period in kept if abs(now - time) < _OLDEST_WINDOWS * window]
            if ratio := times_slower(recent):
                slow[key[0]] = ratio
        return slow


def _since(earlier: Paced | None, later: Paced) -> list[Work]:
    """Nothing if the counts began again."""
    pairs = zip(earlier.work, later.work, strict=True) if earlier else ()
    parts = [Work(*(b - a for a, b in zip(*pair, strict=True))) for pair in pairs]
    return parts if all(min(part) >= 0 for part in parts) else []


def _periods(start: Mapping[str, Paced], end: Mapping[str, Paced]) -> dict[tuple[str, int], Period]:
    """Reads and writes apart, by drive and direction."""
    groups: defaultdict[tuple[object, int], dict[str, Work]] = defaultdict(dict)
    for name, drive in end.items():
        if drive.likeness and name in start and start[name].likeness == drive.likeness:
            for direction, work in enumerate(_since(start[name], drive)):
                if work.requests >= _FEWEST_REQUESTS:
                    groups[drive.likeness, direction][name] = work
    periods = {}
    for (_, direction), group in groups.items():
        for name, own in group.items():
            peers = [work for other, work in group.items() if other != name]
            if len(peers) >= FEWEST_PEERS and not _works_harder(own, peers):
                periods[name, direction] = Period(_latency(own), tuple(map(_latency, peers)))
    return periods


def _latency(work: Work) -> float:
    return work.milliseconds / work.requests


def _works_harder(own: Work, peers: list[Work]) -> bool:
    """A slow drive may well get less to do, but more would explain its slowness."""
    requests, sectors = median(p.requests for p in peers), median(p.sectors for p in peers)
    return own.requests > _LIKE_LOAD * requests or own.sectors > _LIKE_LOAD * sectors
