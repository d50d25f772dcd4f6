"""Rebuild the drives' daily rows from metrics, in the form of recorded data."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa

from smartwatchd.detect.series import Flags, Floats
from smartwatchd.fleet.prometheus.queries import DAY, Answer, Queries
from smartwatchd.lab.data.batch import COUNTER_COLUMNS, SOLID_STATE
from smartwatchd.lab.data.output import labels

Key = tuple[str, str]  # host and drive id


def _each_day(function: str, metric: str, *, where: str = "", by: str = "") -> str:
    """`max` folds together a host that is scraped twice, and labels that changed in the day."""
    selector = f"smartwatch_drive_{metric}{{HOSTS{where}}}"
    return f"max by (instance, drive{by}) ({function}_over_time({selector}[1d]))"


# A daemon goes on showing the last counts of a drive that it can no longer read.
_IN_SERVICE = _each_day("max", "state", where=', state=~"read|asleep"')
_IDENTITY = _each_day("last", "info", by=", model, kind")
_COUNTERS = _each_day("last", "counter", by=", counter")
_FAILED = _each_day("last", "retired", where=', outcome="failed"')
_CONDITIONS = {
    "smart_9_raw": _each_day("last", "power_on_seconds") + " / 3600",
    "smart_194_raw": _each_day("avg", "temperature_celsius"),
    "smart_241_raw": _each_day("last", "transferred_sectors"),
}
_COLUMN_OF = {counter: column for column, counter in COUNTER_COLUMNS.items()}


class History:
    """A grid of drives by days for each column. `names` gives each drive its serial_number."""

    def __init__(self, queries: Queries, days: int) -> None:
        self._queries, self._days = queries, days
        self._first_day = queries.now // DAY - days + 1
        self._identity = {a.drive: a.labels for a in queries.daily(_IDENTITY, days)}
        self._index = {key: index for index, key in enumerate(sorted(self._identity))}
        self._in_service = self._grid(queries.daily(_IN_SERVICE, days)) > 0
        self.names = names_of({key: self._in_service[row] for key, row in self._index.items()})

    def table(self, *, conditions: bool) -> pa.Table:
        """With `conditions`, also the age, temperature and load that only the study needs."""
        drive, day = np.nonzero(self._in_service)
        identities = [self._identity[key] for key in self._index]
        flash = np.array([found.get("kind") in ("ssd", "nvme") for found in identities], float)
        columns = {
            "date": pa.array((day + self._first_day).astype(np.int32), pa.date32()),
            "serial_number": labels(drive, [self.names[key] for key in self._index]),
            "model": labels(drive, [found.get("model", "") for found in identities]),
            SOLID_STATE: flash[drive],
            "failure": self._failures()[drive, day].astype(np.int8),
        }
        counters = defaultdict(list)
        for answer in self._ask(_COUNTERS):
            counters[_COLUMN_OF.get(answer.labels.get("counter", ""))].append(answer)
        wanted: dict[str, Iterable[Answer]] = {name: counters[name] for name in COUNTER_COLUMNS}
        wanted |= {name: self._ask(query) for name, query in _CONDITIONS.items() if conditions}
        for name, answers in wanted.items():
            columns[name] = pa.array(self._grid(answers)[drive, day], from_pandas=True)
        return pa.table(columns)

    def _ask(self, expression: str) -> Iterable[Answer]:
        return self._queries.daily(expression, self._days)

    def _grid(self, answers: Iterable[Answer]) -> Floats:
        grid = np.full((len(self._index), self._days), np.nan)
        for answer in answers:
            if answer.drive in self._index:
                grid[self._index[answer.drive], answer.days - self._first_day] = answer.values
        return grid

    def _failures(self) -> Flags:
        """A drive that was retired as failed did so on the last day that it answered."""
        failed = np.nansum(self._grid(self._ask(_FAILED)), axis=1, keepdims=True) > 0
        days_to_come = np.cumsum(self._in_service[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(failed & self._in_service & (days_to_come == 1))


def names_of(in_service: Mapping[Key, Flags]) -> dict[Key, str]:
    """The drive's id, so that its history follows it to another host.

    An id that two hosts show on two days running belongs to two drives: `id@host`.
    """
    by_id = defaultdict(list)
    for (_, drive), days in in_service.items():
        by_id[drive].append(days)
    shared = {drive for drive, days in by_id.items() if len(days) > 1 and _overlap(days)}
    return {
        (host, drive): f"{drive}@{host}" if drive in shared else drive for host, drive in in_service
    }


def _overlap(days: list[Flags]) -> bool:
    """A move shows on both hosts for one day, after the old host had the drive to itself."""
    hosts = np.sum(days, axis=0)
    hosts = hosts[hosts > 0]
    return bool((hosts > 1).sum() >= len(days) or (hosts[:1] > 1).any())
