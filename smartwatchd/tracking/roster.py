"""Every drive's state, found by id, serial or location, and what has changed since it was asked."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from smartwatchd.config.settings import Config, TemperatureConfig
from smartwatchd.detect.rules.base import HeatLimits
from smartwatchd.drives import identity
from smartwatchd.drives.reading import Reading, Sample
from smartwatchd.tracking import events
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.tracking.evidence import LATENCY, RISK, Stored
from smartwatchd.tracking.judging import has_memory
from smartwatchd.tracking.state import DriveState, Preferences
from smartwatchd.tracking.timeline import Entry, entries_between
from smartwatchd.tracking.transition import advance, is_routine_reading

_STALE_AFTER_POLLS = 3


@dataclass
class Journal:
    """`changed` also has the ids of drives that are no more."""

    changed: set[str] = field(default_factory=set)
    renamed: dict[str, str] = field(default_factory=dict)
    samples: list[Stored] = field(default_factory=list)
    timeline: list[Entry] = field(default_factory=list)
    is_routine: bool = True  # if it were lost, the next poll would bring the same


class Roster:
    """The clock and each drive's stored days are given to it, so it touches nothing itself."""

    def __init__(
        self,
        config: Config,
        criteria: Criteria,
        clock: Callable[[], float],
        past_of: Callable[[str], Iterable[Stored]],
    ) -> None:
        self.config, self.criteria, self.clock = config, criteria, clock
        self.journal = Journal()
        self.latency_ms: Mapping[str, float] = {}  # by drive, to go into the ring with its sample
        self._past_of = past_of
        self._drives: dict[str, DriveState] = {}
        self._owners: dict[str, str] = {}
        self._by_serial: defaultdict[str, set[str]] = defaultdict(set)
        self._anonymous: set[str] = set()

    def __iter__(self) -> Iterator[DriveState]:
        return iter(list(self._drives.values()))

    def __getitem__(self, name: str) -> DriveState:
        return self._drives[name]

    def get(self, name: str) -> DriveState | None:
        return self._drives.get(name)

    def owner(self, location: str) -> DriveState | None:
        return self._drives.get(self._owners.get(location, ""))

    def with_serial(self, serial: str | None) -> list[DriveState]:
        names = self._by_serial.get(identity.squeezed(serial), ())
        return [self._drives[name] for name in sorted(names)]

    def stand_ins(self) -> list[DriveState]:
        return [self._drives[name] for name in sorted(self._anonymous)]

    def take_journal(self) -> Journal:
        journal, self.journal = self.journal, Journal()
        return journal

    def add(self, drive: DriveState) -> None:
        """A location has one owner, so whoever had one of this drive's loses it."""
        for path in drive.where.paths:
            if (owner := self.owner(path.location)) and owner.id != drive.id:
                self.apply(owner.id, events.Detached(path.location))
        self.remove(drive.id)
        self._drives[drive.id] = drive
        self._owners |= {path.location: drive.id for path in drive.where.paths}
        self._by_serial[identity.squeezed(drive.serial)].add(drive.id)
        if drive.is_anonymous:
            self._anonymous.add(drive.id)

    def restore(self, stored: DriveState) -> None:
        """Take up a stored state. What this run has already seen of the drive comes on top."""
        seen = self._drives.get(stored.id)
        if seen is None:
            for path in stored.where.paths:
                if (owner := self.owner(path.location)) and owner.is_anonymous:
                    self.remove(owner.id)
                elif owner:
                    stored = advance(stored, events.Detached(path.location), self.clock())
            self.add(stored)
        else:
            self.add(advance(stored, events.Rejoined(seen, self.criteria), self.clock()))

    def remove(self, name: str) -> None:
        self.journal.changed.add(name)
        self.journal.is_routine = False
        if drive := self._drives.pop(name, None):
            for path in drive.where.paths:
                del self._owners[path.location]
            self._by_serial[identity.squeezed(drive.serial)].discard(name)
            self._anonymous.discard(name)

    def rename(self, old: str, new: str) -> None:
        if old != new:
            drive = self._drives[old]
            self.remove(old)
            self.add(replace(drive, id=new))
            self.journal.renamed[old] = new

    def apply(self, name: str, event: events.Event) -> DriveState:
        before, now = self._drives[name], self.clock()
        after = advance(before, event, now)
        if isinstance(event, events.Read) and is_routine_reading(before, after):
            self._drives[name] = after
            self.journal.changed.add(name)
        elif after == before:
            self._drives[name] = after  # it may have been weighed by other criteria
        else:
            self.add(after)
            by_hand = isinstance(event, events.Acknowledged | events.Retired)
            self.journal.timeline += entries_between(before, after, now, by_hand=by_hand)
        return after

    def read(self, name: str, reading: Reading) -> None:
        """Judge a reading, and keep its sample for the ring."""
        before = self.apply_config(name, reading)
        if before.evidence is None:
            before = self._recall(name, reading, as_evidence=True)
        drive = self.apply(name, events.Read(reading, self.criteria))
        if drive.evidence and not drive.preferences.excluded:
            calendar = drive.evidence.calendar
            ends_leap = before.evidence is not None and calendar.day < before.evidence.calendar.day
            sample = self._annotated(reading.sample, drive)
            stored = Stored(name, calendar.day, calendar.wall, sample, ends_leap=ends_leap)
            self.journal.samples.append(stored)

    def _annotated(self, sample: Sample, drive: DriveState) -> Sample:
        """With the figures of our own that the charts need."""
        logs = dict(sample.logs)
        if drive.id in self.latency_ms:
            logs[LATENCY] = round(1000 * self.latency_ms[drive.id])
        if drive.verdict.risk is not None:
            logs[RISK] = round(1e6 * drive.verdict.risk)
        return replace(sample, logs=logs)

    def _recall(self, name: str, reading: Reading, *, as_evidence: bool) -> DriveState:
        former = (old for old, new in self.journal.renamed.items() if new == name)
        past = self._past_of(next(former, name))  # the ring has yet to hear of a new id
        return self.apply(name, events.Recalled(past, reading, self.criteria, as_evidence))

    def grant(self, name: str, event: events.Event) -> None:
        """A drive whose retirement is undone takes its address back from the stand-in there."""
        drive = self.apply(name, event)
        owner = self.owner(drive.where.last.location) if drive.where.last else None
        if event == events.Retired(None) and owner and owner.is_anonymous and owner.is_silent:
            self.remove(owner.id)

    def take_up_import(self, name: str) -> None:
        if reading := self._drives[name].reading:
            drive = self._recall(name, reading, as_evidence=True)
            self.apply(name, events.Configured(drive.preferences, self.criteria))

    def judge_all_afresh(self) -> None:
        """At the start, as the model or the decoding may have changed since the last run."""
        for drive in self:
            self.apply_config(drive.id, afresh=True)

    def reconfigure(self, config: Config, criteria: Criteria) -> None:
        """Only drives whose settings or criteria changed are judged again."""
        afresh = criteria != self.criteria
        self.config, self.criteria = config, criteria
        for drive in self:
            self.apply_config(drive.id, afresh=afresh)

    def apply_config(
        self, name: str, reading: Reading | None = None, *, afresh: bool = False
    ) -> DriveState:
        drive = self._drives[name]
        preferences = self._preferences(drive, reading)
        if preferences == drive.preferences and not afresh:
            return drive
        configured = events.Configured(preferences, self.criteria)
        if drive.reading and drive.evidence is None:  # it was lost, and the ring has it
            self._recall(name, drive.reading, as_evidence=True)
        drive = self.apply(name, configured)
        if drive.reading and self.criteria.network and not has_memory(drive, self.criteria):
            self._recall(name, drive.reading, as_evidence=False)
            drive = self.apply(name, configured)
        return drive

    def _preferences(self, drive: DriveState, reading: Reading | None) -> Preferences:
        config, main, named = self.config, drive.where.main, reading or drive
        settings = config.for_drive(main.address if main else None, named.model, named.serial)
        return Preferences(
            name=settings.name,
            array=settings.array,
            excluded=settings.exclude,
            removable=settings.removable,
            ignore=settings.ignore,
            overrule=settings.overrule,
            heat=HeatLimits(**vars(settings.temperature or TemperatureConfig())),
            patience=_STALE_AFTER_POLLS * config.poll_interval + config.smartctl.timeout,
            longest_silence=config.sleep.longest_silence,
        )
