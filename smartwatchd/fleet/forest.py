"""One day's drives of one model, scored by an Isolation Forest that sees no labels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import IsolationForest

from smartwatchd.detect.series import Floats, Ints

# The usual 256 rows hold almost no damaged drives, which then all look alike to a tree.
SUBSAMPLE = 4096


@dataclass(frozen=True)
class Group:
    """Nearly all drives look the same, so each distinct row is kept once, with its count.

    The rows are sorted, the undamaged one first. So no result depends on the order of the drives.
    """

    rows: Floats
    counts: Ints

    @classmethod
    def of(cls, damaged: Floats, size: int) -> tuple["Group", Ints]:
        """The group of `size` drives with these damaged ones, and where each of them is in it."""
        rows, where, counts = np.unique(damaged, axis=0, return_inverse=True, return_counts=True)
        rows = np.vstack([np.zeros(damaged.shape[1]), rows])
        return cls(rows, np.append(size - len(damaged), counts)), where.ravel() + 1

    def everyone(self) -> Floats:
        return np.repeat(self.rows, self.counts, axis=0)


# Gives each distinct row a score; higher is stranger.
Scorer = Callable[[Group], Floats]


def fit_forest(group: Group, subsample: int = SUBSAMPLE) -> IsolationForest:
    drives = group.everyone()
    return IsolationForest(max_samples=min(subsample, len(drives)), random_state=0).fit(drives)


def forest_scores(group: Group, subsample: int = SUBSAMPLE) -> Floats:
    return np.asarray(-fit_forest(group, subsample).score_samples(group.rows))


def standings(scores: Floats, size: int) -> Floats:
    """For each score, the share of `size` drives that score as high or higher.

    A contamination setting of c flags those that stand at c or less. Drives that tie go together.
    """
    return np.asarray((len(scores) - np.searchsorted(np.sort(scores), scores)) / size)
