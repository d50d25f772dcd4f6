"""Majority voting as a score, so that one pass serves every threshold."""

import numpy as np
from scipy import ndimage

from smartwatchd.detect.series import Floats, Series

VOTER_COUNTS = (1, 3, 5, 7, 11, 17, 27)
_NO_VOTE = -np.finfo(float).max


def voted(series: Series, score: Floats, voters: int) -> Floats:
    """The median of the last `voters` days: above a limit exactly when most of them are.

    A day without a score votes healthy, as in `detect.recurrent.majority`.
    """
    if voters == 1:
        return score
    gap = np.minimum(np.diff(series.step, prepend=0), voters)
    gap[series.starts] = voters
    day = np.cumsum(gap)
    calendar = np.full(day[-1] + 1, _NO_VOTE)
    calendar[day] = np.fmax(score, _NO_VOTE)
    median = ndimage.median_filter(calendar, voters)[day - voters // 2]
    return np.where(median > _NO_VOTE, median, -np.inf)
