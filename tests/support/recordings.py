"""Simulated fleets in Backblaze's format. They test behaviour, and say nothing about accuracy."""

import csv
from datetime import date, timedelta

import numpy as np

_RAW = [f"smart_{number}_raw" for number in (5, 187, 188, 197, 198, 9, 194)]
COLUMNS = ("date", "serial_number", "model", "failure", *_RAW)


def life(serial, counts, *, failed=False, model="SIM4000", start=date(2024, 1, 1), age=10_000):
    """Rows for one drive. `counts` has a (reallocated, uncorrectable, pending) for each day."""
    return [
        (
            *(start + timedelta(day), serial, model, 1 if failed and day == len(counts) - 1 else 0),
            *(reallocated, uncorrectable, 0, pending, pending, age + 24 * day, 30),
        )
        for day, (reallocated, uncorrectable, pending) in enumerate(counts)
    ]


def simulated_fleet(drives=400, days=120, failures=20, seed=0):
    """Three failures in four decay for three weeks first. One healthy drive in five has scars."""
    random, rows = np.random.default_rng(seed), []
    for number in range(drives):
        failed = number < failures
        length = int(random.integers(40, days)) if failed else days
        rises = np.zeros((length, 3), int)
        if failed and number % 4:
            rises[-21:] = random.poisson(random.uniform(0.3, 6, 3), (21, 3))
        elif not failed and number % 5 == 0:
            rises[random.integers(length, size=3), random.integers(3, size=3)] = random.geometric(
                0.2, 3
            )
        counts, model = rises.cumsum(axis=0).tolist(), f"SIM{4000 + 4000 * (number % 2)}"
        rows += life(f"S{number:05}", counts, failed=failed, model=model, age=100 * number)
    return rows


def write_csv(path, rows, columns=COLUMNS):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *rows])
    return path
