"""Time one day's scoring against plain scikit-learn with the same forest, and compare the results.

    python -m benchmarks.forest DATA [--drives 38000]

The day is filled from the latest days of DATA's hard disks, so it has real drives' share of
damage. Exits with 1 if the scores differ, or scoring is under three times as fast.
"""

import argparse
import sys
import timeit

import numpy as np

from smartwatchd.fleet.evidence import Evidence
from smartwatchd.fleet.forest import Group, fit_forest
from smartwatchd.lab.data.dataset import Data

TARGET = 3
# Days this far apart, so that a drive that is used twice has had time to change.
DAYS_APART = 90


def one_day(path, count):
    batch = Data([path]).load()
    evidence, days = Evidence.of(batch), batch.series.step
    rows = np.flatnonzero(evidence.ranked & ((days.max() - days) % DAYS_APART == 0))
    if len(rows) < count:
        sys.exit(f"{path} has only {len(rows):,} rows to fill the day with")
    return evidence.values[rows[np.argsort(-days[rows], kind="stable")[:count]]]


def grouped(drives):
    damaged = drives.any(axis=1)
    group, where = Group.of(drives[damaged], len(drives))
    index = np.zeros(len(drives), int)
    index[damaged] = where
    return group, index


def each_distinct_row_once(forest, drives):
    group, index = grouped(drives)
    return forest.score_samples(group.rows)[index]


def milliseconds(work):
    return 1000 * min(timeit.repeat(work, number=1, repeat=15))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data")
    parser.add_argument("--drives", type=int, default=38_000)
    options = parser.parse_args()
    drives = one_day(options.data, options.drives)
    group, _ = grouped(drives)
    forest = fit_forest(group)
    same = np.array_equal(forest.score_samples(drives), each_distinct_row_once(forest, drives))
    fit = milliseconds(lambda: fit_forest(group))
    plain = milliseconds(lambda: forest.score_samples(drives))
    ours = milliseconds(lambda: each_distinct_row_once(forest, drives))
    print(f"{len(drives):,} drives, {len(group.rows):,} distinct rows; identical scores: {same}")
    print(f"scoring: plain {plain:.1f} ms, ours {ours:.1f} ms, {plain / ours:.1f} times as fast")
    print(
        f"fitting, the same for both: {fit:.0f} ms; in all {(fit + plain) / (fit + ours):.1f} times"
    )
    return 0 if same and plain / ours >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
