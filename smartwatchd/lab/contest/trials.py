"""Who trains, who sets thresholds and who is tested: one split, and the practical trials on it."""

import hashlib
from collections import Counter
from dataclasses import dataclass

import numpy as np

from smartwatchd.common.text import printable
from smartwatchd.detect.series import Flags, Floats
from smartwatchd.lab.data.batch import Batch, Names

_TRAINING, _VALIDATION = 0.70, 0.15
_SIZES = (0.10, 0.25, 0.50)
_MIXTURE = 0.25


@dataclass(frozen=True)
class Trial:
    """Each field marks drives. `tests` has a column title for each set of test drives."""

    training: Flags
    validation: Flags
    tests: dict[str, Flags]


def _lots(serials: Names, draw: str) -> Floats:
    """From 0 to 1 by the serial alone, so that a drive seen in two files stays on one side."""
    digests = (hashlib.sha256(f"{draw} {serial}".encode()).digest() for serial in serials)
    return np.array([int.from_bytes(digest[:6]) / 2**48 for digest in digests])


def main_trial(batch: Batch, seed: int) -> Trial:
    part = np.digitize(_lots(batch.serials, f"split {seed}"), (_TRAINING, _TRAINING + _VALIDATION))
    return Trial(part == 0, part == 1, {"all": part == 2})


def two_models(batch: Batch) -> list[str]:
    """The drive models with most failures; fewer than two if the data has no more."""
    return [model for model, _ in Counter(batch.models[batch.failed]).most_common(2)]


def practical_trials(batch: Batch, main: Trial, seed: int) -> list[Trial]:
    lot, test = _lots(batch.serials, f"share {seed}"), main.tests["all"]

    def on(drives: Flags, tests: dict[str, Flags]) -> Trial:
        return Trial(main.training & drives, main.validation & drives, tests)

    trials = [on(lot < size, {f"{size:.0%}": test}) for size in _SIZES]
    if len(models := two_models(batch)) == 2:
        a, b = (batch.models == model for model in models)
        mixed = {"mix to A": test & a, "mix to B": test & b, "mix to mix": test & (a | b)}
        # No drive of the other model takes part in fitting, so all of them can be tested.
        trials += [
            on(a, {"A to B": b}),
            on(b, {"B to A": a}),
            on((a | b) & (lot < _MIXTURE), mixed),
        ]
    return trials


def legend(batch: Batch) -> str:
    if len(models := two_models(batch)) < 2:
        return "The trials across drive models need failures of two models, and are left out."
    a, b = (printable(model, 40) or "not stated" for model in models)
    return f"A is {a} and B is {b}; the mix has {_MIXTURE:.0%} of each."
