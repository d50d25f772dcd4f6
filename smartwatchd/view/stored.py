"""Complete a drive's view from the history. This is the only module here that reads it."""

from dataclasses import replace
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.history.store import Store
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.view.drive import DriveView
from smartwatchd.view.trends import History, add_unstored, fill_in_risk, history_of


def drive_view(drive: DriveStatus, folder: Path, criteria: Criteria | None) -> DriveView:
    """If the history cannot be read, the view says so and has the rest."""
    try:
        with Store(folder, writable=False) as store, store.snapshot():
            daily = history_of(drive, store.all_days(drive.id))
            recent = history_of(drive, store.polls(drive.id))
            entries, samples = store.timeline(drive.id), store.sample_count(drive.id)
    except SmartwatchError as error:
        problem = f"Its history cannot be read: {error}"
        return DriveView(drive, History(drive.reading), History(drive.reading), (), problem)
    add_unstored(daily, recent, drive)
    if criteria:
        fill_in_risk(daily, drive, criteria)
    return DriveView(replace(drive, samples=samples), daily, recent, entries)
