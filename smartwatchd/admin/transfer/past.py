"""Put samples from elsewhere into the history. They only fill days that have none."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from smartwatchd.drives.identity import drive_id, is_real_serial, same_name
from smartwatchd.drives.reading import Sample
from smartwatchd.history.record import DAY, Changes, Record, Retirement, Stored
from smartwatchd.history.store import DAILY_SAMPLES, Store
from smartwatchd.tracking import notes

Note = Callable[[str], None]


@dataclass
class Past:
    """One drive's last sample of each day, with its time."""

    model: str | None
    serial: str | None
    days: dict[int, tuple[float, Sample]] = field(default_factory=dict)
    failed_at: float | None = None

    def add(self, time: float, sample: Sample) -> None:
        day = int(time // DAY)
        if day not in self.days or time >= self.days[day][0]:
            self.days[day] = time, sample


def store_pasts(folder: Path, pasts: Iterable[Past], now: float, note: Note) -> Iterator[str]:
    """One transaction per drive. Yields a line on what was done for each."""
    with Store(folder, writable=True) as store:
        for past in pasts:
            records = store.records()
            matches = [r for r in records if r.id == past.serial] or [
                r for r in records if same_name((past.model, past.serial), (r.model, r.serial))
            ]
            if len(matches) > 1 or not (matches or is_real_serial(past.serial)):
                note(f"skipped {past.model} {past.serial}: its serial does not identify it")
                continue
            name = drive_id(past.model, past.serial)
            record = matches[0] if matches else Record(name, past.model, past.serial)
            changes = Changes() if matches else Changes(records={name: record})
            added = _fill(store, record, past, changes, now, note)
            unseen = "" if record.address else "; kept until the daemon sees this drive"
            yield f"{record.id}: {added:,} new days of {len(past.days):,}{unseen}"


def _fill(
    store: Store, record: Record, past: Past, changes: Changes, now: float, note: Note
) -> int:
    days = {day: entry for day, entry in past.days.items() if day <= now // DAY}
    if len(days) < len(past.days):
        note(f"{record.id}: skipped {len(past.days) - len(days)} days that lie in the future")
    if record.reading:  # the daemon's latest day must stay the latest
        days = {day: entry for day, entry in days.items() if day < record.day}
    have = {stored.day for stored in store.days(record.id)}
    new = [day for day in sorted(have | days.keys())[-DAILY_SAMPLES:] if day not in have]
    if past.failed_at and record.id not in store.notes(notes.RETIRED, Retirement):
        changes.notes[notes.RETIRED, record.id] = Retirement(past.failed_at, failed=True)
    if new or changes:
        store.commit(changes, (Stored(record.id, day, *days[day]) for day in new))
    return len(new)
