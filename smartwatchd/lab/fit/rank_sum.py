"""Fit the rank-sum test. It needs healthy drives only."""

from collections.abc import Mapping

import numpy as np

from smartwatchd.detect.detectors.rank_sum import Form, RankSum, rank_sum
from smartwatchd.detect.series import Flags, Floats, Series
from smartwatchd.lab.outcomes import limit_for

REFERENCE_SIZE = 50


def reference_set(healthy_values: Floats) -> tuple[float, ...]:
    """Evenly spaced among the non-zero values: a random draw would be all zeros."""
    shares = (np.arange(REFERENCE_SIZE) + 0.5) / REFERENCE_SIZE
    return tuple(np.quantile(healthy_values[healthy_values > 0], shares, method="nearest").tolist())


def fit_rank_sum(
    series: Series,
    values: Mapping[str, Floats],
    healthy: Flags,
    references: Mapping[str, tuple[float, ...]],
    *,
    form: Form,
    window: int,
    allowed: int,
) -> RankSum:
    """Each attribute's own limit, for the OR form, lets `allowed` healthy drives pass it."""
    limits = {}
    for name, reference in references.items():
        sums = np.where(healthy, rank_sum(series, values[name], reference, window), 0)
        limit = limit_for(np.maximum.reduceat(sums, series.starts), allowed)
        limits[name] = max(limit, float(len(reference)))
    return RankSum(form, window, references, limits)
