"""The model file: versioned plain data, checked when it is loaded."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, cast

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.plain import PlainDataError, from_plain
from smartwatchd.common.text import decode
from smartwatchd.detect.detectors.base import Detector, Limits
from smartwatchd.detect.detectors.rank_sum import RankSum
from smartwatchd.detect.detectors.risk import Risk
from smartwatchd.detect.detectors.table import DETECTORS
from smartwatchd.detect.detectors.two_step import TwoStep
from smartwatchd.detect.features import DAMAGE, FEATURE_ROWS, RECENT_DAYS, Features
from smartwatchd.detect.series import Series

FORMAT = 1
POLICIES = ("cautious", "balanced", "sensitive")
HOLD_DAYS = 14
# The rows of one drive that decide its verdict today.
LOOKBACK_ROWS = FEATURE_ROWS + RECENT_DAYS + HOLD_DAYS
_IN_EVERY_MODEL = ("two_step", "rank_sum", "risk")
_MAX_BYTES = 8 << 20


@dataclass(frozen=True)
class Model:
    """`first_event_ratios` compare the 60 days after a counter's first event with no event."""

    step_hours: float
    detectors: Mapping[str, Detector]
    policies: Mapping[str, Limits]
    first_event_ratios: Mapping[str, float]
    about: Mapping[str, Any]

    @property
    def two_step(self) -> TwoStep:
        return cast(TwoStep, self.detectors["two_step"])

    @property
    def rank_sum(self) -> RankSum:
        return cast(RankSum, self.detectors["rank_sum"])

    @property
    def risk(self) -> Risk:
        return cast(Risk, self.detectors["risk"])

    def to_json(self) -> str:
        plain = asdict(self)
        head = {"format": FORMAT, "step_hours": plain.pop("step_hours"), **plain.pop("detectors")}
        return json.dumps(head | plain, indent=1, allow_nan=False) + "\n"


@cache
def shipped_model() -> Model:
    data = resources.files(__package__).joinpath("model.json").read_bytes()
    return parse_model(data, "the shipped model")


def load_model(path: Path | None) -> Model:
    """The model in the file, or the shipped one."""
    if path is None:
        return shipped_model()
    try:
        with path.open("rb") as file:
            return parse_model(file.read(_MAX_BYTES + 1), str(path))
    except OSError as error:
        raise SmartwatchError(f"{path}: cannot read the model: {error.strerror}") from error


def parse_model(data: bytes, name: str) -> Model:
    try:
        if len(data) > _MAX_BYTES:
            raise ValueError(f"it is larger than {_MAX_BYTES >> 20} MiB")
        plain = json.loads(decode(data))
        version = plain.get("format") if isinstance(plain, dict) else None
        if not isinstance(version, int):
            raise ValueError("it has no format number")
        if version > FORMAT:
            raise ValueError(f"its format {version} is newer than {FORMAT}; upgrade smartwatchd")
        model = replace(from_plain(Model, plain | {"detectors": {}}), detectors=_detectors(plain))
        _check(model)
    except (ValueError, PlainDataError, RecursionError) as error:
        raise SmartwatchError(f"{name}: not a usable model file: {error}") from error
    return model


def _detectors(plain: Mapping[str, Any]) -> dict[str, Detector]:
    return {
        key: from_plain(kind, plain.get(key), key)
        for key, kind in DETECTORS.items()
        if key in plain or key in _IN_EVERY_MODEL
    }


def _check(model: Model) -> None:
    limits = [limit for policy in model.policies.values() for limit in asdict(policy).values()]
    demands = {
        "step_hours must be 24 for daily samples": model.step_hours == 24,
        f"policies must be {', '.join(POLICIES)}": set(model.policies) == set(POLICIES),
        "limits must be positive": all(limit > 0 for limit in limits),
    }
    for detector in model.detectors.values():
        demands |= detector.demands()
    if broken := [demand for demand, holds in demands.items() if not holds]:
        raise ValueError("; ".join(broken))
    # Scoring one row shows whether the shapes of the fitted numbers agree.
    one = np.zeros(1, np.int32)
    features = Features(Series(one, one, dict.fromkeys(DAMAGE, np.ones(1))))
    for detector in model.detectors.values():
        detector.score(features, [""])
