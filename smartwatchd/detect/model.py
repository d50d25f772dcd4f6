"""The model file: versioned plain data, checked when it is loaded."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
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
from smartwatchd.detect.features import DAMAGE, FEATURE_ROWS, HOLD_DAYS, RECENT_DAYS, Features
from smartwatchd.detect.flash import FlashTests
from smartwatchd.detect.series import Series
from smartwatchd.detect.signs import Sign

FORMAT = 2
POLICIES = ("cautious", "balanced", "sensitive")
# The rows of one drive that decide its verdict today.
LOOKBACK_ROWS = FEATURE_ROWS + RECENT_DAYS + HOLD_DAYS
_IN_EVERY_MODEL = ("two_step", "rank_sum", "risk")
_MAX_BYTES = 8 << 20


@dataclass(frozen=True)
class Model:
    """`watch_ratios` are by policy and counter. They compare the 60 days after a first event that
    leaves a disk at watch with no event.

    `flash` has the tests by group, and `wear_spread` widens the range of a wear forecast.
    """

    step_hours: float
    detectors: Mapping[str, Detector]
    policies: Mapping[str, Limits]
    about: Mapping[str, Any]
    watch_ratios: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    signs: tuple[Sign, ...] = ()
    flash: Mapping[str, FlashTests] = field(default_factory=dict)
    wear_spread: float = 1.0

    def with_parts_of(self, other: "Model") -> "Model":
        """Those that the lives of hard disks cannot fit."""
        return replace(self, signs=other.signs, flash=other.flash, wear_spread=other.wear_spread)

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
    """The model in the file, or the shipped one. That one also fills in what format 1 lacks."""
    if path is None:
        return shipped_model()
    try:
        with path.open("rb") as file:
            model = parse_model(file.read(_MAX_BYTES + 1), str(path))
    except OSError as error:
        raise SmartwatchError(f"{path}: cannot read the model: {error.strerror}") from error
    return model if model.flash else model.with_parts_of(shipped_model())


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
        _check(model, in_order=not _has_scaled_limits(model, version))
    except (ValueError, PlainDataError, RecursionError) as error:
        raise SmartwatchError(f"{name}: not a usable model file: {error}") from error
    return model


def _detectors(plain: Mapping[str, Any]) -> dict[str, Detector]:
    return {
        key: from_plain(kind, plain.get(key), key)
        for key, kind in DETECTORS.items()
        if key in plain or key in _IN_EVERY_MODEL
    }


def _has_scaled_limits(model: Model, version: int) -> bool:
    """For a small budget, the `train` of format 1 scaled the two limits past each other."""
    return version == 1 and "alarm limits, scaled" in str(
        model.about.get("kept_from_shipped_model")
    )


def _check(model: Model, *, in_order: bool) -> None:
    limits = [limit for policy in model.policies.values() for limit in asdict(policy).values()]
    demands = {
        "step_hours must be 24 for daily samples": model.step_hours == 24,
        f"policies must be {', '.join(POLICIES)}": set(model.policies) == set(POLICIES),
        "limits must be positive": all(limit > 0 for limit in limits),
        "wear_spread must be 1 or more": model.wear_spread >= 1,
    }
    for name, policy in model.policies.items() if in_order else ():
        demand = f"policies.{name}: the warning limit must not be above the critical one"
        demands[demand] = policy.warning <= policy.critical
    detectors = [("", detector) for detector in model.detectors.values()]
    for group, tests in model.flash.items():
        detectors += [(f"flash.{group}.", test) for test in (tests.two_step, tests.rank_sum)]
    for place, detector in detectors:
        demands |= {place + text: holds for text, holds in detector.demands().items() if not holds}
    if broken := [demand for demand, holds in demands.items() if not holds]:
        raise ValueError("; ".join(broken))
    # Whatever the demands miss must fail here, and not in a poll.
    one = np.zeros(1, np.int32)
    features = Features(Series(one, one, dict.fromkeys(DAMAGE, np.ones(1))))
    for _, detector in detectors:
        detector.score(features, [""])
