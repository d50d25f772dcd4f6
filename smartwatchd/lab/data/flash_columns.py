"""A recording's flash drives, with their counts as the daemon would have decoded them."""

from dataclasses import replace

import numpy as np

from smartwatchd.detect.series import Flags, Floats, Series
from smartwatchd.drives.flash_counts import (
    FLASH_COUNTS,
    NVME_SPARE,
    NVME_SPARE_THRESHOLD,
    SPARE_USED,
)
from smartwatchd.drives.quirks import quirks_of
from smartwatchd.drives.raw import COUNTER_IDS, unpack_count
from smartwatchd.lab.data.batch import Batch

NAMES_GUESSED = "names_guessed"  # our own export adds it, along with the decoded counts


def _column(count: str, number: int) -> str:
    return f"smart_{number}_{'normalized' if count == SPARE_USED else 'raw'}"


FLASH_COLUMNS = (
    NAMES_GUESSED,
    NVME_SPARE,
    NVME_SPARE_THRESHOLD,
    *FLASH_COUNTS,
    *(_column(count, number) for count, (numbers, _) in FLASH_COUNTS.items() for number in numbers),
)


def flash_series(batch: Batch) -> Series:
    """Other recordings do not name their attributes, so 198 cannot be told from gigabytes read."""
    series = batch.series
    is_ours = series.spread(~np.isnan(batch.highest(NAMES_GUESSED)))
    as_they_are = ("media_errors", NVME_SPARE, NVME_SPARE_THRESHOLD, *COUNTER_IDS)
    values = {name: series.column(name) for name in as_they_are}
    for name, number in COUNTER_IDS.items():
        values[name] = np.where(_is_no_count(batch, number), np.nan, values[name])
    values["offline_uncorrectable"][~is_ours] = np.nan
    for count in FLASH_COUNTS:
        values[count] = np.where(is_ours, series.column(count), _by_id(batch, count))
    return replace(series, values=values)


def _is_no_count(batch: Batch, number: int) -> Flags:
    listed = {m: any(number in q.not_counts for q in quirks_of(m, None)) for m in set(batch.models)}
    return batch.series.spread(np.array([listed[model] for model in batch.models]))


def _by_id(batch: Batch, count: str) -> Floats:
    """Each drive's from the first of the count's attributes that it has."""
    series = batch.series
    found = 100 - series.column(NVME_SPARE) if count == SPARE_USED else series.column(count)
    for number in reversed(FLASH_COUNTS[count][0]):
        name = _column(count, number)
        values = series.column(name)
        if count == SPARE_USED:
            values = np.where(values > 0, 100 - values, np.nan)
        else:
            values = unpack_count(number, values)
        has_it = series.spread(~np.isnan(batch.highest(name)))
        found = np.where(has_it, np.where(_is_no_count(batch, number), np.nan, values), found)
    return found
