"""One drive in the daemon's memory: its record, its recent days, and the verdict on them."""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from smartwatchd.detect.features import FEATURE_ROWS
from smartwatchd.detect.levels import Topic
from smartwatchd.detect.model import LOOKBACK_ROWS, Model
from smartwatchd.detect.recurrent import Memory, Network, step
from smartwatchd.detect.verdict import Day, Verdict, assess, series_of
from smartwatchd.drives.reading import Reading
from smartwatchd.history.record import Record, Stored

_POLLS_TO_FALL = 3


@dataclass(frozen=True)
class Judge:
    """What verdicts are made with."""

    model: Model
    policy: str
    network: Network | None = None


@dataclass
class Tracked:
    record: Record
    verdict: Verdict = field(default_factory=Verdict)
    days: deque[Day] = field(default_factory=lambda: deque(maxlen=LOOKBACK_ROWS))
    _memory: Memory | None = None  # the network's, as it stood before the latest day
    _lower_polls: int = 0
    _fell_today: bool = False

    def recall(self, days: Sequence[Day], judge: Judge, ignore: Collection[int]) -> None:
        """Take up stored days. The network needs the whole life, the detectors only its end."""
        self.days.clear()
        self.days.extend(days)
        self._memory = None
        if network := judge.network:
            self._memory = network.start()
            for row in network.inputs(series_of(days, ignore))[:-1]:
                self._memory, _ = step(network.weights, self._memory, row[None])

    def observe(
        self, reading: Reading, now: float, judge: Judge, ignore: Collection[int]
    ) -> Stored:
        """Make the reading today's, and judge it."""
        record = self.record
        day = record.day_for(now)
        same_day = bool(self.days) and self.days[-1][0] >= day
        if same_day:
            day = self.days.pop()[0]
        elif self.days and judge.network:
            self._memory = self._remember(judge.network, ignore)
        self.days.append((day, reading.counters))
        record.reading, record.last_read, record.day = reading, now, day
        self._settle(self.judged(judge, ignore), same_day)
        return Stored(record.id, day, now, reading.sample)

    def judged(self, judge: Judge, ignore: Collection[int]) -> Verdict:
        if self.record.reading is None or not self.days:
            return self.verdict
        was_hot = any(finding.topic == Topic.HEAT for finding in self.verdict.findings)
        # On the first day there is no yesterday, so the first reading stands in for it.
        first_day = [(self.days[0][0] - 1, self.record.first_counters), self.days[0]]
        verdict = assess(
            self.record.reading,
            series_of(self.days, ignore),
            judge.model,
            judge.policy,
            ignore=ignore,
            was_hot=was_hot,
            rule_series=series_of(first_day, ignore) if len(self.days) == 1 else None,
        )
        if judge.network and verdict.risk is not None:
            output = self._remember(judge.network, ignore).output
            return replace(verdict, health_level=int(judge.network.health(output).level[0]))
        return verdict

    def _remember(self, network: Network, ignore: Collection[int]) -> Memory:
        inputs = network.inputs(series_of(list(self.days)[-FEATURE_ROWS:], ignore))[-1:]
        return step(network.weights, self._memory or network.start(), inputs)[0]

    def _settle(self, verdict: Verdict, same_day: bool) -> None:
        """A level rises at once. Within one day it falls after three polls, and only once."""
        if not same_day:
            self._fell_today = False
        elif verdict.level < self.verdict.level:
            self._lower_polls += 1
            if self._fell_today or self._lower_polls < _POLLS_TO_FALL:
                return
            self._fell_today = True
        self.verdict, self._lower_polls = verdict, 0
