"""The rank-sum test on latency: is a drive slow beside its peers, period after period?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smartwatchd.common.quantiles import median, quantile
from smartwatchd.detect.detectors.rank_sum import rank_sum
from smartwatchd.detect.series import Series

PERIODS, FEWEST_PEERS = 12, 2
_LEAST_SHARE_BEATEN = 0.95
_LEAST_RATIO, _LEAST_GAP_MS = 3, 2  # a small difference can be steady too


class Period(NamedTuple):
    """Mean latencies in milliseconds, over the same time and under like load."""

    own: float
    peers: tuple[float, ...]


def times_slower(periods: Sequence[Period]) -> float | None:
    """None unless it is a lasting outlier. Dividing by each period's median takes out the load."""
    if len(periods) < PERIODS:
        return None
    medians = np.array([max(median(period.peers), 1e-3) for period in periods])
    own, count = np.array([period.own for period in periods]), len(periods)
    peers = sorted(
        max(peer, 1e-3) / usual
        for period, usual in zip(periods, medians, strict=True)
        for peer in period.peers
    )
    series = Series(np.zeros(count, np.int32), np.arange(count), {})
    total = rank_sum(series, np.maximum(own, 1e-3) / medians, peers, count)[-1]
    beaten = (total - count * (count + 1) / 2) / (count * len(peers))
    # The lower quartile, so that a burst in a few of the periods is not enough.
    ratio, gap = quantile(own / medians, 0.25), quantile(own - medians, 0.25)
    is_slow = beaten >= _LEAST_SHARE_BEATEN and ratio >= _LEAST_RATIO and gap >= _LEAST_GAP_MS
    return float(median(own / medians)) if is_slow else None
