"""What the paper compares with: the rank-sum test, an SVM and a hidden Markov model."""

from collections.abc import Callable

import numpy as np
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from smartwatchd.detect.detectors.rank_sum import rank_sum
from smartwatchd.detect.features import Features
from smartwatchd.detect.series import Floats, Ints
from smartwatchd.lab.contest.learners import radial_svm
from smartwatchd.lab.contest.markov import MarkovPair
from smartwatchd.lab.fit.rank_sum import fit_rank_sum, reference_set
from smartwatchd.lab.reproduce.drives import Drives, Scorer, shortlists

_RANK_SUM_WINDOWS = (5, 15, 50)
_MOST_ATTRIBUTES = 5
_SAMPLE_ROWS = 10_000
_SYMBOLS = 10


def _values_and_rises(drives: Drives) -> dict[str, Floats]:
    """Some attributes count since the last sample and some for life, so offer each both ways."""
    features = Features(drives.series)
    rises = {f"{name} rise": features.increment(name) for name in drives.columns}
    return {**drives.series.values, **rises}


def _caught(training: Drives, score: Floats) -> int:
    """How many failed drives pass every healthy one."""
    peaks = training.peaks(score)
    return int((peaks > peaks[~training.failed].max()).sum())


def _choose_attributes(training: Drives, sums: dict[str, Floats]) -> tuple[int, list[str]]:
    """Add attributes while that catches more. Returns how many are caught, and the attributes."""
    best, total = -1, np.zeros(len(training.series))
    chosen: list[str] = []
    while len(chosen) < min(_MOST_ATTRIBUTES, len(sums)):
        count, name = max(
            (_caught(training, total + s), n) for n, s in sums.items() if n not in chosen
        )
        if count <= best:
            break
        best, total, chosen = count, total + sums[name], [*chosen, name]
    return best, chosen


def rank_sum_test(training: Drives) -> Scorer:
    series, healthy, values = training.series, training.healthy, _values_and_rises(training)
    references = {n: reference_set(v[healthy]) for n, v in values.items() if v[healthy].any()}
    found = {}
    for window in _RANK_SUM_WINDOWS:
        sums = {n: rank_sum(series, values[n], ranked, window) for n, ranked in references.items()}
        found[window] = _choose_attributes(training, sums)
    window = max(found, key=lambda size: found[size][0])
    chosen = {name: references[name] for name in found[window][1]}
    test = fit_rank_sum(
        series, values, healthy, chosen, form="multivariate", window=window, allowed=0
    )
    return lambda drives: test.score_values(drives.series, _values_and_rises(drives))


def _sample(training: Drives) -> Ints:
    return np.random.default_rng(0).permutation(len(training.series))[:_SAMPLE_ROWS]


def svm(training: Drives) -> Scorer:
    """As in the paper, every sample of a failed drive is labelled failed."""
    rows = _sample(training)
    model = make_pipeline(FunctionTransformer(np.log1p), radial_svm(len(rows)))
    model.fit(training.rows[rows], ~training.healthy[rows])
    return lambda drives: np.asarray(model.decision_function(drives.rows))


def hidden_markov(training: Drives, window: int = 10) -> Scorer:
    clusters = KMeans(_SYMBOLS, n_init=1, random_state=0)
    coder = make_pipeline(FunctionTransformer(np.log1p), StandardScaler(), clusters)
    symbols = coder.fit(training.rows[_sample(training)]).predict(training.rows)
    healthy = training.healthy
    pair = MarkovPair.fit(training.series, symbols, ~healthy, healthy, _SYMBOLS, window)
    return lambda drives: pair.score(drives.series, coder.predict(drives.rows))


def on_best_shortlist(fit: Callable[[Drives], Scorer], training: Drives) -> Scorer:
    """Given all the attributes, the SVM and the Markov models catch about one failure in ten."""
    fitted = [(fit(shortlist), shortlist) for shortlist in shortlists(training)]
    scorer, best = max(fitted, key=lambda pair: _caught(training, pair[0](pair[1])))
    return lambda drives: scorer(drives.with_columns(best.columns))
