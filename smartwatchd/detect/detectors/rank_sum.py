"""The rank-sum test (Hughes 2002): are a drive's latest increments high among healthy ones?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from smartwatchd.detect.detectors.base import Labels, Limits
from smartwatchd.detect.features import RECENT_DAYS, Features
from smartwatchd.detect.series import Floats, Series

Form = Literal["multivariate", "or"]


def rank_sum(series: Series, values: Floats, reference: Sequence[float], window: int) -> Floats:
    """T: the sum of the window's ranks among itself and the sorted reference, zeros dropped.

    With ties sharing their mean rank, T is n(n + 1)/2 plus, for each value, the reference
    values below it and half of those equal to it. So no window needs sorting.
    """
    ranked = np.array([value for value in reference if value > 0])
    kept = values > 0
    beaten = np.zeros(len(values))
    beaten[kept] = np.searchsorted(ranked, values[kept], "left") / 2
    beaten[kept] += np.searchsorted(ranked, values[kept], "right") / 2
    count = series.window_sum(kept, window)
    return series.window_sum(beaten, window) + count * (count + 1) / 2


@dataclass(frozen=True)
class RankSum:
    """The OR form divides each T by that attribute's own limit, and takes the greatest."""

    labels: ClassVar[Labels] = Labels(
        "ranksum",
        "rank-sum",
        "its errors are growing faster than on healthy drives (rank-sum test)",
        "Are its errors growing faster than those of healthy drives?",
    )

    form: Form
    window: int
    references: Mapping[str, tuple[float, ...]]
    attribute_limits: Mapping[str, float]

    def alarm_limit(self, policy: Limits) -> float:
        return policy.rank_sum

    def demands(self) -> dict[str, bool]:
        limited = all(self.attribute_limits.get(name, 0) > 0 for name in self.references)
        return {
            f"rank_sum.window must be 1 to {RECENT_DAYS} steps": 1 <= self.window <= RECENT_DAYS,
            "rank_sum needs references, each with a positive limit": bool(self.references)
            and limited,
            "rank_sum.references must each be in rising order": all(
                list(reference) == sorted(reference) for reference in self.references.values()
            ),
        }

    def score(self, features: Features, models: Sequence[str] = ()) -> Floats:
        increments = {name: features.increment(name) for name in self.references}
        return self.score_values(features.series, increments)

    def score_values(self, series: Series, values: Mapping[str, Floats]) -> Floats:
        sums = {
            name: rank_sum(series, values[name], reference, self.window)
            for name, reference in self.references.items()
        }
        if self.form == "or":
            shares = [total / self.attribute_limits[name] for name, total in sums.items()]
            return np.asarray(np.max(shares, axis=0))
        return np.asarray(sum(sums.values()))
