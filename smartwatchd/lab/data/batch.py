"""A batch: the whole recorded lives of some drives, cleaned and sorted."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from smartwatchd.detect.series import Flags, Floats, Ints, Series
from smartwatchd.drives.makers import is_flash_name
from smartwatchd.drives.raw import COUNTER_IDS, unpack_count

Names = NDArray[np.object_]

COUNTER_COLUMNS = {f"smart_{number}_raw": name for name, number in COUNTER_IDS.items()}
SOLID_STATE, SAS = "solid_state", "sas"  # columns that our own export adds
# A serial that comes back after this many days is counted as another drive.
_NEW_LIFE_GAP = 365


@dataclass(frozen=True)
class Batch:
    """`series.drive` indexes `serials` and `models`, and `series.step` is days since 1970.

    `series.values` has the decoded counters under the daemon's names (`reallocated`, ...), and
    any further column that was asked for under its own (`smart_9_raw`).
    """

    serials: Names
    models: Names
    series: Series
    failure: Flags

    @cached_property
    def hard_disk(self) -> Flags:
        """Per drive: false for the SSDs that later recordings include."""
        flash = {model: is_flash_name(model) for model in set(self.models)}
        named = np.array([flash[model] for model in self.models], dtype=bool)
        stated = self.highest(SOLID_STATE)
        guessed = ~named & np.isnan(self.highest("media_errors"))
        return np.asarray(np.where(np.isnan(stated), guessed, stated == 0))

    def highest(self, column: str) -> Floats:
        """Per drive. NaN if it never has a value."""
        if column not in self.series.values:
            return np.full(len(self.models), np.nan)
        return np.fmax.reduceat(self.series.values[column], self.series.starts)

    @cached_property
    def days_left(self) -> Floats:
        """Per row: days to the drive's first recorded failure. NaN if it never fails."""
        days = np.where(self.failure, self.series.step, np.nan)
        failed_on = np.fmin.reduceat(days, self.series.starts)
        return np.asarray(self.series.spread(failed_on) - self.series.step)

    @cached_property
    def failed(self) -> Flags:
        """Per drive: whether it ever fails."""
        return np.logical_or.reduceat(self.failure, self.series.starts)

    @cached_property
    def healthy(self) -> Flags:
        """Per row: the drive never fails, and is seen for at least 30 more days."""
        series = self.series
        last_day = np.maximum.reduceat(series.step, series.starts)
        return np.asarray(
            series.spread(~self.failed) & (series.step <= series.spread(last_day) - 30)
        )

    @cached_property
    def in_time(self) -> Flags:
        """Per row: from 30 days to 1 day before the failure."""
        return (self.days_left >= 1) & (self.days_left <= 30)

    @property
    def has_outcome(self) -> Flags:
        """Per row: it is known whether a failure follows within 30 days."""
        return self.healthy | (self.days_left >= 1)

    def folds(self, count: int) -> Ints:
        return folds_of(self.serials, count)

    def only(self, drives: Flags) -> "Batch":
        """The chosen drives."""
        return self if drives.all() else self.take(drives[self.series.drive])

    def take(self, rows: Flags) -> "Batch":
        """The chosen rows. Drives left without rows are dropped."""
        part = self.series.take(rows)
        kept = part.drive[part.starts]
        series = Series(part.spread(np.arange(len(kept))), part.step, part.values)
        return Batch(self.serials[kept], self.models[kept], series, self.failure[rows])


def folds_of(serials: Names, count: int) -> Ints:
    """Per drive: a number below `count` that depends on the serial alone."""
    return np.array([zlib.crc32(serial.encode()) % count for serial in serials], dtype=np.int64)


def join_batches(batches: Sequence[Batch]) -> Batch:
    """Several batches as one."""
    if len(batches) == 1:
        return batches[0]
    offsets = np.cumsum([0] + [len(batch.serials) for batch in batches])
    parts = [batch.series for batch in batches]
    names = dict.fromkeys(name for part in parts for name in part.values)
    series = Series(
        np.concatenate([part.drive + offsets[index] for index, part in enumerate(parts)]),
        np.concatenate([part.step for part in parts]),
        {name: np.concatenate([part.column(name) for part in parts]) for name in names},
    )
    return Batch(
        np.concatenate([batch.serials for batch in batches]),
        np.concatenate([batch.models for batch in batches]),
        series,
        np.concatenate([batch.failure for batch in batches]),
    )


def batch_from_table(table: pa.Table) -> Batch:
    """Sort rows of date, serial_number, model and numbers; a repeated day keeps its highest."""
    encoded = pc.dictionary_encode(table["serial_number"]).combine_chunks()
    serials = encoded.dictionary.to_numpy(zero_copy_only=False)
    serial = encoded.indices.to_numpy()
    day = table["date"].cast(pa.int32()).to_numpy()
    rank = np.argsort(np.argsort(serials))
    key = (rank[serial] << 32) + day
    order = np.argsort(key)
    kept = np.flatnonzero(np.diff(key[order], prepend=-(1 << 62)))
    source = order[kept]
    new_life = np.diff(key[source], prepend=-(1 << 62)) > _NEW_LIFE_GAP

    def column(name: str) -> Floats:
        values = table[name].to_numpy().astype(np.float64, copy=False)[order]
        values[np.isinf(values)] = np.nan
        return np.asarray(values if len(kept) == len(order) else np.fmax.reduceat(values, kept))

    texts = ("date", "serial_number", "model")
    numbers = {name: column(name) for name in table.column_names if name not in texts}
    failure = numbers.pop("failure") > 0 if "failure" in numbers else np.zeros(len(kept), bool)
    first = source[new_life]
    models = table["model"].take(first).fill_null("").to_numpy(zero_copy_only=False)
    series = Series(np.cumsum(new_life, dtype=np.int32) - 1, day[source], _decoded(numbers))
    return Batch(serials[serial[first]], models, series, failure)


def _decoded(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    decoded = {}
    for column, values in columns.items():
        name = COUNTER_COLUMNS.get(column, column)
        if name in COUNTER_IDS:
            large = values > 0xFFFF
            values[large] = unpack_count(COUNTER_IDS[name], values[large])
        decoded[name] = values
    return decoded
