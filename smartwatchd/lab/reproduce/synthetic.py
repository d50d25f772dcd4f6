"""The paper's Weibull experiment. Its table of parameters is lost, so these are our own."""

import numpy as np

from smartwatchd.detect.series import Series
from smartwatchd.lab.reproduce.drives import Drives

# (shape, scale). Healthy samples mix two states with a little heavy-tailed noise.
HEALTHY = ((1.5, 1.0), (2.5, 1.6), (1.0, 2.0))
HEALTHY_SHARES = (0.70, 0.25, 0.05)
FAILING = (1.2, 2.5)
FAILING_HOURS = (20, 300)


def weibull_drives(seed: int, each: int = 300, hours: int = 500) -> Drives:
    """`each` healthy and `each` failed series, a sample an hour. A failed one starts healthy."""
    random, size = np.random.default_rng(seed), 2 * each * hours
    drive, age = np.divmod(np.arange(size), hours)
    failed, left = np.arange(2 * each) >= each, hours - 1 - age
    state = random.choice(len(HEALTHY), size, p=HEALTHY_SHARES)
    state[failed[drive] & (left < random.integers(*FAILING_HOURS, 2 * each)[drive])] = len(HEALTHY)
    shape, scale = np.array([*HEALTHY, FAILING])[state].T
    series = Series(drive, age, {"value": scale * random.weibull(shape)})
    return Drives(series, failed, left.astype(float), age.astype(float))
