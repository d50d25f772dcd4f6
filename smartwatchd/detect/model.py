"""The model file: versioned plain data, checked when it is loaded."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.plain import PlainDataError, from_plain
from smartwatchd.common.text import decode
from smartwatchd.detect.detectors.rank_sum import RankSum
from smartwatchd.detect.detectors.risk import TERMS, Risk
from smartwatchd.detect.detectors.two_step import TwoStep
from smartwatchd.detect.features import DAMAGE, FEATURE_ROWS, RECENT_DAYS, Features
from smartwatchd.detect.series import Series

FORMAT = 1
POLICIES = ("cautious", "balanced", "sensitive")
HOLD_DAYS = 14
# The rows of one drive that decide its verdict today.
LOOKBACK_ROWS = FEATURE_ROWS + RECENT_DAYS + HOLD_DAYS
_MAX_BYTES = 8 << 20


@dataclass(frozen=True)
class Limits:
    """One policy. `warning` and `critical` are amounts of the risk model's evidence."""

    rank_sum: float
    warning: float
    critical: float


@dataclass(frozen=True)
class Model:
    """`first_event_ratios` compare the 60 days after a counter's first event with no event."""

    step_hours: float
    two_step: TwoStep
    rank_sum: RankSum
    risk: Risk
    policies: Mapping[str, Limits]
    first_event_ratios: Mapping[str, float]
    about: Mapping[str, Any]

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=1, allow_nan=False) + "\n"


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
        model = from_plain(Model, plain)
        _check(model)
    except (ValueError, PlainDataError, RecursionError) as error:
        raise SmartwatchError(f"{name}: not a usable model file: {error}") from error
    return model


def _check(model: Model) -> None:
    risk, two_step, rank_sum = model.risk, model.two_step, model.rank_sum
    weights = [*risk.weights.values()]
    weights += [w for family in risk.families.values() for w in family.weights.values()]
    base_risks = [risk.base_risk, *(family.base_risk for family in risk.families.values())]
    rules = {
        "step_hours must be 24 for daily samples": model.step_hours == 24,
        f"policies must be {', '.join(POLICIES)}": set(model.policies) == set(POLICIES),
        "limits must be positive": two_step.limit > 0
        and all(min(asdict(limits).values()) > 0 for limits in model.policies.values()),
        "risk.weights is empty or has an unknown term": set() < set(risk.weights) <= set(TERMS),
        "risk weights must not be negative": min(weights, default=0) >= 0,
        "base risks must lie between 0 and 1": all(0 <= base < 1 for base in base_risks),
        "the risk curve must rise": len(risk.curve_evidence) == len(risk.curve_hazard) > 1
        and bool((np.diff([risk.curve_evidence, risk.curve_hazard]) >= 0).all())
        and risk.curve_hazard[0] >= 0,
        f"windows must be 1 to {RECENT_DAYS} steps": 1 <= two_step.window <= RECENT_DAYS
        and 1 <= rank_sum.window <= RECENT_DAYS,
        "two_step needs a healthy rate between 0 and 1 for each anomaly limit": all(
            0 < rate < 1 for rate in two_step.healthy_rates
        )
        and len(two_step.healthy_rates) == len(two_step.anomaly_limits) > 0,
        "two_step.baseline has no spread": two_step.baseline.sd > 0
        and any(two_step.baseline.scale),
        "rank_sum needs references, each with a positive limit": bool(rank_sum.references)
        and all(rank_sum.attribute_limits.get(name, 0) > 0 for name in rank_sum.references),
    }
    if broken := [rule for rule, holds in rules.items() if not holds]:
        raise ValueError("; ".join(broken))
    # Scoring one row shows whether the baseline's shapes agree.
    one = np.zeros(1, np.int32)
    two_step.score(Features(Series(one, one, dict.fromkeys(DAMAGE, np.ones(1)))))
