"""The whole study as plain data, from which the page, the tables and the JSON are made."""

import json
from typing import Any

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.fleet.source import Fleet
from smartwatchd.fleet.study import rates, signals, spares
from smartwatchd.fleet.study.lives import COLUMNS, lives_of


def study(fleet: Fleet) -> dict[str, Any]:
    with fleet.data.open(COLUMNS) as dataset:
        dataset.require_labels()
        lives = lives_of(dataset.batches())
    if lives is None:
        raise SmartwatchError(f"{fleet.name}: no hard disks to study")
    return {
        "data": fleet.name,
        "first_day": str(np.datetime64(int(lives.first_day.min()), "D")),
        "last_day": str(np.datetime64(int(lives.last_day.max()), "D")),
        "overall": rates.overall(lives),
        "by_model": rates.by_model(lives),
        "by_age": rates.by_age(lives),
        "by_temperature": rates.by_temperature(lives),
        "by_utilisation": rates.by_utilisation(lives),
        "signals": signals.signals(lives),
        "silent_failures": signals.silent_failures(lives),
        "spares": spares.spares(lives),
        "spares_in_hindsight": spares.hindcasts(lives),
    }


def as_json(found: dict[str, Any]) -> str:
    return json.dumps(found, indent=2, allow_nan=False) + "\n"
