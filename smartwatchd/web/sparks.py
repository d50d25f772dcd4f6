"""The front page's small trends: a drive's errors if it has any, and otherwise its temperature."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.rules.counts import words_for
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.history.store import Store
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.web.charts import sparkline

_DAYS = 30
_DEGREES = 12


class Spark(NamedTuple):
    line: str
    caption: str
    description: str


class Sparks:
    """Errors come from the drive's state. Past temperatures are read once a day, and kept."""

    def __init__(self) -> None:
        self._temperatures: dict[str, tuple[int, list[int]]] = {}

    def of(self, drives: Sequence[DriveStatus], folder: Path) -> dict[str, Spark]:
        self._refresh(drives, folder)
        sparks = {drive.id: _of_errors(drive) or self._of_temperature(drive) for drive in drives}
        return {name: spark for name, spark in sparks.items() if spark}

    def _refresh(self, drives: Sequence[DriveStatus], folder: Path) -> None:
        today = {d.id: e.calendar.day for d in drives if (e := d.drive_state.evidence)}
        known = self._temperatures
        known = self._temperatures = {
            n: kept for n, kept in known.items() if kept[0] == today.get(n)
        }
        if not (wanted := today.keys() - known.keys()):
            return
        try:
            with Store(folder, writable=False) as store:
                for name in wanted:
                    days = (s for s in store.each_day(name, _DAYS) if s.day < today[name])
                    values = (stored.sample.temperature for stored in days)
                    known[name] = today[name], [value for value in values if value is not None]
        except SmartwatchError:  # the daemon's problems say so
            return

    def _of_temperature(self, drive: DriveStatus) -> Spark | None:
        values = [*self._temperatures.get(drive.id, (0, []))[1]]
        if drive.sample.temperature is not None:
            values.append(drive.sample.temperature)
        if not values:
            return None
        floor = min(min(values), (min(values) + max(values) - _DEGREES) / 2)
        text = f"temperature, from {min(values)} to {max(values)} °C {_over(values)}"
        return Spark(sparkline(values, floor=floor, least_reach=_DEGREES), "temp.", text)


def _of_errors(drive: DriveStatus) -> Spark | None:
    """The count that has grown most."""
    state = drive.drive_state
    if not (state.reading and state.evidence and drive.verdict.findings):
        return None
    days: list[dict[str, int]] = []
    for run in state.evidence.runs:
        counts = all_counts(state.reading, run.counts, state.preferences.ignore)
        days += [counts] * (run.last - run.first + 1)
    series = {name: [day[name] for day in days[-_DAYS:] if name in day] for name in days[-1]}
    counted = [name for name, values in series.items() if any(values)]
    if not counted:
        return None
    name = max(counted, key=lambda name: (max(series[name]) - series[name][0], series[name][-1]))
    values = series[name]
    text = f"{words_for(name, state.reading)}, from {values[0]:,} to {values[-1]:,} {_over(values)}"
    return Spark(sparkline(values, floor=0, least_reach=1), "errors", text)


def _over(values: Sequence[int]) -> str:
    return f"on {len(values)} day{'' if len(values) == 1 else 's'} with readings"
