"""Two hidden Markov models (Zhao 2010): is the latest window likelier failing or healthy?"""

from dataclasses import dataclass

import numpy as np
from hmmlearn.hmm import CategoricalHMM

from smartwatchd.detect.series import Flags, Floats, Ints, Series
from smartwatchd.lab.contest.distinct import Codes, distinct

_STATES = 5
_SEGMENTS = 500
_ITERATIONS = 15
_PSEUDO_COUNT = 1.1  # no symbol or move is impossible
_BEFORE_LIFE = 255


def windows(series: Series, symbols: Ints, size: int) -> Codes:
    """Each row's last `size` symbols, oldest first."""
    age = np.arange(len(series)) - series.first_row
    codes = symbols.astype(np.uint8)
    columns = [np.where(age >= back, np.roll(codes, back), _BEFORE_LIFE) for back in range(size)]
    return np.column_stack(columns[::-1])


def log_likelihood(model: CategoricalHMM, segments: Codes) -> Floats:
    """The forward pass over all segments at once: hmmlearn's takes a call for each."""
    emission = np.ones((_BEFORE_LIFE + 1, model.n_components))
    emission[: model.n_features] = model.emissionprob_.T
    belief, total = np.tile(model.startprob_, (len(segments), 1)), np.zeros(len(segments))
    for symbol in segments.T:
        joint = belief * emission[symbol]
        chance = joint.sum(axis=1, keepdims=True)
        total += np.log(chance[:, 0])
        lived = (symbol != _BEFORE_LIFE)[:, None]
        belief = np.where(lived, joint / chance @ model.transmat_, belief)
    return total


def _fit(segments: Codes, symbols: int) -> CategoricalHMM:
    sample = np.random.default_rng(0).permutation(len(segments))[:_SEGMENTS]
    lived = segments[sample] != _BEFORE_LIFE
    priors = dict.fromkeys(
        ("startprob_prior", "transmat_prior", "emissionprob_prior"), _PSEUDO_COUNT
    )
    model = CategoricalHMM(
        _STATES, n_features=symbols, n_iter=_ITERATIONS, random_state=0, implementation="scaling"
    )
    model.set_params(**priors).fit(segments[sample][lived].astype(int)[:, None], lived.sum(axis=1))
    return model


@dataclass(frozen=True)
class MarkovPair:
    failing: CategoricalHMM
    healthy: CategoricalHMM
    window: int

    @classmethod
    def fit(
        cls, series: Series, symbols: Ints, failing: Flags, healthy: Flags, count: int, window: int
    ) -> "MarkovPair":
        """`symbols` has a number below `count` for each row."""
        segments = windows(series, symbols, window)
        return cls(_fit(segments[failing], count), _fit(segments[healthy], count), window)

    def score(self, series: Series, symbols: Ints) -> Floats:
        segments, index = distinct(windows(series, symbols, self.window))
        ratio = log_likelihood(self.failing, segments) - log_likelihood(self.healthy, segments)
        return ratio[index]
