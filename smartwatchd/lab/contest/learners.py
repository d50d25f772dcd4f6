"""The entrants that judge each day by itself: each turns examples into a scoring function."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.sparse import csgraph
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.naive_bayes import CategoricalNB, GaussianNB
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from xgboost import XGBClassifier

from smartwatchd.detect.series import Flags, Floats, Ints

RowScorer = Callable[[Floats], Floats]

_BINS = 6
_LEAF_SHARE = 0.005  # of the distinct rows; smaller leaves learn single drives by heart


class Examples(NamedTuple):
    """Distinct rows, each weighing as much as the drive-days that it stands for."""

    rows: Floats
    failing: Flags
    urgency: Floats  # 0 if healthy; from 1 a month before the failure to 2 at it
    weight: Floats

    @property
    def leaf(self) -> int:
        return max(2, int(_LEAF_SHARE * len(self.rows)))


def radial_svm(rows: int) -> Pipeline:
    """Nystroem's approximation of the kernel, because the exact one takes hours on these rows."""
    kernel = Nystroem(n_components=min(100, rows), random_state=0)
    return make_pipeline(StandardScaler(), kernel, LinearSVC(C=0.1, dual=False))


def _log_odds(model: Any, rows: Floats | Ints) -> Floats:
    """Probabilities would round to 1, and tie."""
    return np.asarray(np.diff(model.predict_joint_log_proba(rows))[:, 0])


def naive_bayes(data: Examples) -> RowScorer:
    model = GaussianNB(var_smoothing=1e-3).fit(data.rows, data.failing, data.weight)
    return lambda rows: _log_odds(model, rows)


def _parents(bins: Ints, data: Examples) -> Ints:
    """Chow and Liu's tree of the strongest dependencies, given the class. The root gets -1."""

    def entropy(*columns: int) -> float:
        cell = np.ravel_multi_index(
            (data.failing, *bins.T[list(columns)]), [_BINS] * (len(columns) + 1)
        )
        return float(stats.entropy(np.bincount(cell, data.weight)))

    count = bins.shape[1]
    alone, distance = [entropy(column) for column in range(count)], np.zeros((count, count))
    for one, other in combinations(range(count), 2):
        distance[one, other] = np.exp(entropy(one, other) - alone[one] - alone[other])
    tree = csgraph.minimum_spanning_tree(distance)
    return np.asarray(np.maximum(csgraph.breadth_first_order(tree, 0, directed=False)[1], -1))


def bayesian_network(data: Examples) -> RowScorer:
    """Tree-augmented: P(value | parent, class) is P(both | class) over P(parent | class)."""
    low, span = data.rows.min(axis=0), np.maximum(np.ptp(data.rows, axis=0), 1e-9)

    def binned(rows: Floats) -> Ints:
        return np.asarray(np.ceil(np.clip((rows - low) / span, 0, 1) * (_BINS - 1)), int)

    parents = _parents(binned(data.rows), data)

    def tables(rows: Floats) -> tuple[Ints, Ints]:
        bins = binned(rows)
        parent = np.where(parents >= 0, bins[:, parents], 0)
        return parent * _BINS + bins, parent

    both, parent = (
        CategoricalNB(alpha=alpha, min_categories=size).fit(table, data.failing, data.weight)
        for table, alpha, size in zip(tables(data.rows), (1, _BINS), (_BINS**2, _BINS), strict=True)
    )
    return lambda rows: _log_odds(both, tables(rows)[0]) - _log_odds(parent, tables(rows)[1])


def svm(data: Examples) -> RowScorer:
    model = radial_svm(len(data.rows)).fit(
        data.rows, data.failing, linearsvc__sample_weight=data.weight
    )
    return lambda rows: np.asarray(model.decision_function(rows))


def classification_tree(data: Examples) -> RowScorer:
    model = DecisionTreeClassifier(max_depth=8, min_samples_leaf=data.leaf, random_state=0)
    model.fit(data.rows, data.failing, data.weight)
    return lambda rows: np.asarray(model.predict_proba(rows)[:, 1])


def regression_tree(data: Examples) -> RowScorer:
    model = DecisionTreeRegressor(max_depth=8, min_samples_leaf=data.leaf, random_state=0)
    model.fit(data.rows, data.urgency, data.weight)
    return lambda rows: np.asarray(model.predict(rows))


def boosted_trees(data: Examples) -> RowScorer:
    model = HistGradientBoostingRegressor(
        learning_rate=0.05, max_depth=3, min_samples_leaf=data.leaf, early_stopping=False
    )
    model.fit(data.rows, data.urgency, data.weight)
    return lambda rows: np.asarray(model.predict(rows))


def xgboost(data: Examples) -> RowScorer:
    model = XGBClassifier(n_estimators=100, learning_rate=0.05, max_depth=3, n_jobs=1)
    model.fit(data.rows, data.failing, sample_weight=data.weight)
    return lambda rows: np.asarray(model.predict_proba(rows)[:, 1], float)
