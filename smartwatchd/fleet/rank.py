"""What `fleet rank` gives: every day's ranking as a file, or the latest day's as a list."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa

from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import load_model
from smartwatchd.fleet.evidence import reason
from smartwatchd.fleet.labels import NAMES, label_codes, shipped_risks
from smartwatchd.fleet.ranking import Census, Ranked
from smartwatchd.fleet.source import Fleet
from smartwatchd.lab.data.dataset import Data
from smartwatchd.lab.data.output import check_target, day_table, write_tables
from smartwatchd.lab.replay import Replayer


@dataclass(frozen=True)
class Standing:
    """One drive on the latest day. `score` is NaN if it could not be ranked."""

    serial: str
    model: str
    score: float
    label: str | None
    damage: str
    level: Level = Level.UNKNOWN


@dataclass(frozen=True)
class LatestDay:
    """`drives` has the highest score first. `limits` names the groups that were too small."""

    day: date
    drives: list[Standing]
    limits: list[str]


def write_ranking(data: Data, out: Path) -> int:
    """Write a row for each drive and day, and return how many that is."""
    check_target(out, data.paths)
    with data.open() as dataset:
        census = Census(dataset.batches)
        for limit in census.limits():
            data.progress.note(limit)
        return write_tables(out, map(_table, census.rank(data)))


def _table(ranked: Ranked) -> pa.Table:
    codes = label_codes(ranked.standing)
    indices = pa.array(codes.astype(np.int32), mask=codes == len(NAMES))
    columns = {
        "forest_score": ranked.score,
        "label": pa.DictionaryArray.from_arrays(indices, pa.array(NAMES)),
        "risk_7d": np.array([*shipped_risks().values(), np.nan])[codes],
    }
    return day_table(ranked.batch, columns)


def latest_day(fleet: Fleet, *, levels: bool = False) -> LatestDay:
    """With `levels`, each drive also has its daemon's level; for recorded data, a replayed one."""
    replayer = Replayer(load_model(None)) if levels and fleet.levels is None else None
    with fleet.data.open() as dataset:
        census = Census(dataset.batches)
        day = census.last_day
        drives = [
            drive
            for ranked in census.rank(fleet.data, day=day)
            for drive in _standings(ranked, day, fleet, replayer)
        ]
    drives.sort(key=lambda drive: (-drive.score if drive.score > 0 else 0, drive.serial))
    return LatestDay(date(1970, 1, 1) + timedelta(day), drives, census.limits(day))


def _standings(
    ranked: Ranked, day: int, fleet: Fleet, replayer: Replayer | None
) -> Iterator[Standing]:
    batch, stated, damaged = ranked.batch, fleet.levels or {}, ranked.evidence.damaged
    replayed = replayer.scores(batch).level if replayer else None
    rows = np.flatnonzero(batch.series.step == day)
    for row, code in zip(rows, label_codes(ranked.standing[rows]), strict=True):
        drive = batch.series.drive[row]
        serial = batch.serials[drive]
        yield Standing(
            serial,
            batch.models[drive],
            float(ranked.score[row]),
            (*NAMES, None)[code],
            reason(ranked.evidence.values[row]) if damaged[row] else "",
            stated.get(serial, Level.UNKNOWN) if replayed is None else Level(replayed[row]),
        )
