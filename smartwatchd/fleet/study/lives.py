"""Reduce each drive's daily rows to the few numbers that the study needs."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from smartwatchd.detect.features import DAMAGE, possible
from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.lab.data.batch import Batch, Names
from smartwatchd.lab.first_events import first_events
from smartwatchd.lab.outcomes import DAYS_PER_YEAR, per_drive

HOURS, TEMPERATURE, TRAFFIC = "smart_9_raw", "smart_194_raw", ("smart_241_raw", "smart_242_raw")
COLUMNS = (HOURS, TEMPERATURE, *TRAFFIC)
AGE_EDGES = (0.25, 0.5, 1, 2, 3, 4, 5)  # years
COUNTS = (1, 2, 3, 4, 5, 7, 10, 20, 50, 100, 200, 500, 1000)
_OLDEST_YEARS = 25
_HOTTEST = 100


@dataclass(frozen=True)
class Lives:
    """Every array has one entry per drive. Those of signals have a column for each in DAMAGE."""

    serials: Names
    models: Names
    failed: Flags
    first_day: Ints
    last_day: Ints
    days_at_age: Floats  # a column for each band of age, and a last one for unknown
    last_age_band: Ints
    temperature: Floats
    load: Floats  # sectors a day
    reported: Flags  # per signal
    signalled: Flags  # per signal, on any day
    signalled_ahead: Flags  # per signal, before the day of the failure
    clean_days: Floats  # per signal
    clean_failure: Flags  # per signal
    event_age: Floats  # per signal: years at its first event
    days_after: Floats  # per signal and each of COUNTS: from reaching it to the end, or NaN

    @property
    def days(self) -> Floats:
        return np.asarray(self.days_at_age.sum(axis=1))


def lives_of(batches: Iterable[Batch]) -> Lives | None:
    """The hard disks, in order of serial so that batching cannot show. None if there are none."""
    parts = [_lives(_until_failure(batch)) for batch in batches if batch.hard_disk.any()]
    if not parts:
        return None
    joined = {f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Lives)}
    order = np.argsort(joined["serials"], kind="stable")
    return Lives(**{name: values[order] for name, values in joined.items()})


def _until_failure(batch: Batch) -> Batch:
    kept = batch.series.spread(batch.hard_disk) & ~(batch.days_left < 0)
    return batch if kept.all() else batch.take(kept)


def _within(values: Floats, low: float, high: float) -> Floats:
    return np.where((values >= low) & (values <= high), values, np.nan)


def _lives(batch: Batch) -> Lives:
    series, bands = batch.series, len(AGE_EDGES) + 2
    ends = np.append(series.starts[1:], len(series)) - 1
    age = _age(batch)
    band = np.where(np.isnan(age), bands - 1, np.digitize(age, AGE_EDGES))
    cells = np.bincount(series.drive * bands + band, minlength=len(ends) * bands)
    heat = _within(series.column(TEMPERATURE), 1, _HOTTEST)
    signals = [_signal(batch, counter, age) for counter in DAMAGE]
    return Lives(
        serials=batch.serials,
        models=batch.models,
        failed=batch.failed,
        first_day=series.step[series.starts],
        last_day=series.step[ends],
        days_at_age=cells.reshape(-1, bands).astype(float),
        last_age_band=band[ends],
        temperature=_mean(batch, heat, np.ones(len(heat))),
        load=_load(batch),
        **{name: np.stack([signal[name] for signal in signals], axis=1) for name in signals[0]},
    )


def _age(batch: Batch) -> Floats:
    """A dying drive's last row is often blank, so the age runs on from the last one known."""
    series = batch.series
    years = _within(series.column(HOURS) / 24 / DAYS_PER_YEAR, 0, _OLDEST_YEARS)
    latest = series.last_row_where(~np.isnan(years))
    since = (series.step - series.step[latest]) / DAYS_PER_YEAR
    return np.where(latest >= 0, years[latest] + since, np.nan)


def _mean(batch: Batch, amounts: Floats, spans: Floats) -> Floats:
    counted = ~np.isnan(amounts)
    total, span = (per_drive(batch, np.where(counted, v, 0)) for v in (amounts, spans))
    return np.asarray(total / np.where(span > 0, span, np.nan))


def _load(batch: Batch) -> Floats:
    series = batch.series
    moved = [possible(series.values[name]) for name in TRAFFIC if name in series.values]
    total = np.sum(moved, axis=0) if moved else series.column(TRAFFIC[0])
    rise = _within(total - series.previous(total), 0, np.inf)  # a fall is a reset
    return _mean(batch, rise, np.diff(series.step, prepend=0).astype(float))


def _signal(batch: Batch, counter: str, age: Floats) -> dict[str, Any]:
    values, first = possible(batch.series.column(counter)), first_events(batch, counter)
    signalled = per_drive(batch, values > 0) > 0
    days_after = np.full((len(signalled), len(COUNTS)), np.nan)
    if signalled.any():
        few = batch.only(signalled)
        days_after[signalled] = np.transpose([first_events(few, counter, n).days for n in COUNTS])
    return {
        "reported": per_drive(batch, ~np.isnan(values)) > 0,
        "signalled": signalled,
        "signalled_ahead": per_drive(batch, (values > 0) & ~(batch.days_left == 0)) > 0,
        "clean_days": first.clean_days,
        "clean_failure": first.clean_failure,
        "event_age": age[first.row],
        "days_after": days_after,
    }
