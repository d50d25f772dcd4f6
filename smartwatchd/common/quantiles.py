"""The statistics module would cost the daemon 0.7 MB, and NumPy's quantiles load numpy.ma."""

import math
from collections.abc import Iterable


def quantile(values: Iterable[float], share: float) -> float:
    """Between two values, it lies on the line from one to the other."""
    ordered = sorted(values)
    place = share * (len(ordered) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return below + (above - below) * (place % 1)


def median(values: Iterable[float]) -> float:
    return quantile(values, 0.5)


def lower_median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[(len(ordered) - 1) // 2]
