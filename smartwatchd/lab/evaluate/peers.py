"""The rules in use today, as far as recorded counters can express them."""

import numpy as np

from smartwatchd.detect.features import DAMAGE
from smartwatchd.detect.series import Flags, Floats, Series

LOG_SUM = "log-sum rule"
LOG_SUM_LIMIT = 6.5  # about 2 false alarms per 100 drive-years on Backblaze's 2013 and 2018 drives
_SCRUTINY = {
    "reallocated": (17, 70000),
    "reported_uncorrectable": (1, 120),
    "command_timeouts": (101, np.inf),
    "pending": (2, 1600),
    "offline_uncorrectable": (1, 16),
}


def log_sum(series: Series) -> Floats:
    order = ("reallocated", "reported_uncorrectable", "pending", "offline_uncorrectable")
    return np.asarray(sum(np.log1p(np.fmax(series.column(name), 0)) for name in order))


def peer_alarms(series: Series) -> dict[str, Flags]:
    above = {name: series.column(name) > 0 for name in (*DAMAGE, "command_timeouts")}
    within = [
        (series.column(name) >= low) & (series.column(name) <= high)
        for name, (low, high) in _SCRUTINY.items()
    ]
    return {
        "smartd": above["pending"] | above["offline_uncorrectable"],
        "Scrutiny": np.logical_or.reduce(within),
        "any counter": np.logical_or.reduce(list(above.values())),
        f"log-sum over {LOG_SUM_LIMIT}": log_sum(series) > LOG_SUM_LIMIT,
    }
