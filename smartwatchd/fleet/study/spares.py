"""How many spares cover the coming failures, if drives go on failing as they have."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from smartwatchd.detect.series import Flags
from smartwatchd.fleet.study.lives import Lives
from smartwatchd.fleet.study.rates import FEW_FAILURES, Row, models_of

HORIZONS = (30, 90)
CONFIDENCE = 0.95


class Record(NamedTuple):
    failures: int
    days: float


def forecast(record: Record, drives: int, days: int) -> Row:
    """A negative binomial count, so that doubt about the rate adds to the luck of the draw."""
    chance = record.days / (record.days + drives * days)
    count = stats.nbinom(record.failures + 0.5, chance)  # Jeffreys's prior
    return {"expected": float(count.mean()), "hold": int(count.ppf(CONFIDENCE))}


def _record(lives: Lives, drives: Flags, day: int) -> Record:
    """What was known on `day`. A drive's missed days are taken as evenly spread."""
    elapsed = np.clip((day - lives.first_day + 1) / (lives.last_day - lives.first_day + 1), 0, 1)
    failures = lives.failed & (lives.last_day <= day)
    return Record(int(failures[drives].sum()), float((elapsed * lives.days)[drives].sum()))


def _in_service(lives: Lives, day: int) -> Flags:
    lasts = np.where(lives.failed, lives.last_day > day, lives.last_day >= day)
    return np.asarray((lives.first_day <= day) & lasts)


def spares(lives: Lives) -> list[Row]:
    """For the whole fleet, then each model. A model with few failures borrows the fleet's rate."""
    today, everyone = int(lives.last_day.max()), np.ones(len(lives.failed), bool)
    fleet, rows = _record(lives, everyone, today), []
    for group, drives in [("all", everyone), *models_of(lives).items()]:
        own = _record(lives, drives, today)
        record = own if own.failures >= FEW_FAILURES else fleet
        thin = record.failures < FEW_FAILURES
        if count := int((drives & _in_service(lives, today)).sum()):
            row = {"group": group, "in_service": count, "own_rate": record is own, "too_thin": thin}
            ahead = {f"{n}_days": None if thin else forecast(record, count, n) for n in HORIZONS}
            rows.append(row | ahead)
    return rows


def hindcasts(lives: Lives) -> list[Row]:
    """The same advice as it would have been given 30 and 90 days ago, and what then happened."""
    rows = []
    for days in HORIZONS:
        then = int(lives.last_day.max()) - days
        record = _record(lives, lives.first_day <= then, then)
        drives = _in_service(lives, then)
        if record.failures >= FEW_FAILURES and drives.any():
            advice = forecast(record, int(drives.sum()), days)
            rows.append({"days": days, **advice, "failed": int(lives.failed[drives].sum())})
    return rows
