"""Put samples from elsewhere into the history. They only fill days that have none."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from smartwatchd.admin.current import current_drives
from smartwatchd.drives.identity import drive_id, is_real_serial, same_name
from smartwatchd.drives.reading import Sample
from smartwatchd.history.changes import Changes
from smartwatchd.history.rings import DAILY_SAMPLES
from smartwatchd.history.store import Store, open_beside_daemon
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.requests import Action, AdminRequest
from smartwatchd.tracking.state import DriveState, Retirement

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
    with open_beside_daemon(folder) as store:
        known = current_drives(store, now)
        for past in pasts:
            matches = [d for d in known if d.id == past.serial] or [
                d for d in known if same_name((past.model, past.serial), (d.model, d.serial))
            ]
            if len(matches) > 1 or not (matches or is_real_serial(past.serial)):
                note(f"skipped {past.model} {past.serial}: its serial does not identify it")
                continue
            name = drive_id(past.model, past.serial)
            drive = matches[0] if matches else DriveState(name, past.model, past.serial)
            changes = Changes() if matches else Changes(states={name: drive})
            known += filter(None, changes.states.values())
            added = _fill(store, drive, past, changes, now, note)
            unseen = "" if drive.where.main else "; kept until the daemon sees this drive"
            yield f"{drive.id}: {added:,} new days of {len(past.days):,}{unseen}"


def _fill(
    store: Store, drive: DriveState, past: Past, changes: Changes, now: float, note: Note
) -> int:
    days = {day: entry for day, entry in past.days.items() if day <= now // DAY}
    if len(days) < len(past.days):
        note(f"{drive.id}: skipped {len(past.days) - len(days)} days that lie in the future")
    if drive.evidence:  # the daemon's latest day must stay the latest
        days = {day: entry for day, entry in days.items() if day < drive.evidence.calendar.day}
    have = {stored.day for stored in store.days(drive.id)}
    new = [day for day in sorted(have | days.keys())[-DAILY_SAMPLES:] if day not in have]
    if new or changes:
        changes.requests.append(AdminRequest(Action.IMPORT, drive.id))
    # An old record must not retire a drive that this host has read since.
    if (
        past.failed_at
        and not drive.retirement
        and (drive.sight.last_read or 0) < past.failed_at + DAY
    ):
        retirement = Retirement(past.failed_at, failed=True)
        changes.requests.append(AdminRequest(Action.RETIRE, drive.id, retirement=retirement))
    if changes:
        store.commit(changes, (Stored(drive.id, day, *days[day]) for day in new))
    return len(new)
