"""The 30-day failure probability: a sum of evidence, turned into a probability by one curve.

No weight is negative and the curve only rises, so more damage never lowers the risk.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from smartwatchd.detect.detectors.base import Labels, Limits
from smartwatchd.detect.features import RECENT_DAYS, Features
from smartwatchd.detect.series import Floats, Series
from smartwatchd.drives.makers import family_of, maker_of

_COUNTERS = ("reallocated", "pending", "reported_uncorrectable")
_ASPECTS = ("present", "count", "unseen", "growth_7", "growth_30", "days_7", "days_30")
TERMS = (*(f"{c}.{a}" for c in _COUNTERS for a in _ASPECTS), "offline_uncorrectable.count")
# Drive families differ most in how freely they count these.
FAMILY_TERMS = ("reallocated.count", "pending.count")


def term_values(features: Features, term: str) -> Floats:
    counter, aspect = term.split(".")
    if aspect == "present":
        return (features.count(counter) > 0).astype(float)
    if aspect == "count":
        return np.log1p(features.count(counter))
    if aspect == "unseen":  # on a drive that we have only just met, the count may be new
        return np.log1p(features.count(counter)) * features.unseen
    measure = features.growth if aspect.startswith("growth") else features.days_grown
    return np.log1p(measure(counter, 7 if aspect.endswith("_7") else RECENT_DAYS))


@dataclass(frozen=True)
class Family:
    """What differs from the fleet for one drive family."""

    base_risk: float
    weights: Mapping[str, float]


@dataclass(frozen=True)
class Current:
    """For families with no history in the training data, which are taken to be today's disks.

    Each base risk is that of a drive with no damage. Damage adds `damage_share` of its hazard.
    """

    base_risk: float
    makers: Mapping[str, float]
    families: Mapping[str, float]
    damage_share: float

    def base_risk_of(self, model: str) -> float:
        return self.families.get(family_of(model), self.makers.get(maker_of(model), self.base_risk))


@dataclass(frozen=True)
class Risk:
    """`base_risk` is that of a drive with no damage. Damage adds a second, separate hazard."""

    labels: ClassVar[Labels] = Labels(
        "evidence",
        "risk evidence",
        "that is more damage than healthy disks show",
        "How much damage is there, and how recent, weighed as it was in disks that failed?",
    )

    base_risk: float
    weights: Mapping[str, float]
    families: Mapping[str, Family]
    curve_evidence: tuple[float, ...]
    curve_hazard: tuple[float, ...]
    current: Current | None = None

    def alarm_limit(self, policy: Limits) -> float:
        return policy.warning

    def demands(self) -> dict[str, bool]:
        parts = [Family(self.base_risk, self.weights), *self.families.values()]
        weights = [weight for part in parts for weight in part.weights.values()]
        bases, current = [part.base_risk for part in parts], self.current
        if current:
            bases += [current.base_risk, *current.makers.values(), *current.families.values()]
            weights.append(current.damage_share)
        rises = (
            len(self.curve_evidence) == len(self.curve_hazard) > 1
            and bool((np.diff([self.curve_evidence, self.curve_hazard]) >= 0).all())
            and self.curve_hazard[0] >= 0
        )
        return {
            "risk.weights is empty or has an unknown term": set() < set(self.weights) <= set(TERMS),
            "risk weights must not be negative": min(weights, default=0) >= 0,
            "base risks must lie between 0 and 1": all(0 <= base < 1 for base in bases),
            "the risk curve must rise": rises,
        }

    def score(self, features: Features, models: Sequence[str] = ()) -> Floats:
        """The evidence."""
        return np.asarray(sum(self.contributions(features, models).values()))

    def _families(self, models: Sequence[str]) -> list[Family]:
        fleet = Family(self.base_risk, {})
        known = {model: self.families.get(family_of(model), fleet) for model in set(models)}
        return [known[model] for model in models]

    def contributions(self, features: Features, models: Sequence[str]) -> dict[str, Floats]:
        """Each term's part of the evidence. `models` has one entry per drive."""
        families = self._families(models)
        parts = {}
        for term, weight in self.weights.items():
            values = term_values(features, term)
            if term in FAMILY_TERMS:
                own = np.array([family.weights.get(term, weight) for family in families])
                parts[term] = values * features.series.spread(own)
            else:
                parts[term] = values * weight
        return parts

    def has_history(self, model: str) -> bool:
        """Whether its rates come from the lives of disks in the training data."""
        return family_of(model) in self.families

    def _rates(self, model: str) -> tuple[float, float]:
        """The base risk, and the share of the curve's hazard that damage adds."""
        if self.current and not self.has_history(model):
            return self.current.base_risk_of(model), self.current.damage_share
        return self._families([model])[0].base_risk, 1.0

    def _rates_of(self, models: Sequence[str]) -> Floats:
        known = {model: self._rates(model) for model in set(models)}
        return np.array([known[model] for model in models]).reshape(-1, 2)

    def base_risks(self, models: Sequence[str]) -> Floats:
        return self._rates_of(models)[:, 0]

    def hazard(self, evidence: Floats) -> Floats:
        return np.asarray(np.interp(evidence, self.curve_evidence, self.curve_hazard))

    def probability(self, series: Series, evidence: Floats, models: Sequence[str]) -> Floats:
        base_risk, share = series.spread(self._rates_of(models)).T
        return np.asarray(base_risk - (1 - base_risk) * np.expm1(-share * self.hazard(evidence)))
