"""Rombach's two labels, and the measured probability of failure that each carries."""

import json
from functools import cache
from importlib.resources import files

import numpy as np

from smartwatchd.detect.series import Floats, Ints

FAILURE, WARNING = "Failure", "Warning"
CONTAMINATION = {FAILURE: 0.0002, WARNING: 0.01}
NAMES = tuple(CONTAMINATION)
HORIZON_DAYS = 7


def smallest_group(label: str) -> int:
    """In a smaller group, the label's share is less than one drive."""
    return round(1 / CONTAMINATION[label])


def label_codes(standing: Floats) -> Ints:
    """An index into NAMES, or one past its end for no label."""
    return np.searchsorted(list(CONTAMINATION.values()), standing)


@cache
def shipped_risks() -> dict[str, float]:
    """`smartwatchctl fleet evaluate DATA --json` makes the file."""
    measured = json.loads(files(__package__).joinpath("measured.json").read_text())
    return {name: measured["labels"][name]["risk_7d"]["value"] for name in NAMES}
