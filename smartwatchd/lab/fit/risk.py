"""Fit the risk model: first weights that rank drives well, then a curve that calibrates them."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse, special

from smartwatchd.detect.detectors.risk import FAMILY_TERMS, TERMS, Family, Risk, term_values
from smartwatchd.detect.series import Flags, Floats, Ints
from smartwatchd.drives.makers import family_of
from smartwatchd.lab.fit.training_set import Census, TrainingSet

_LOG_SUM_WEIGHT = 0.2
_PULL_TO_LOG_SUM = 10.0
_PULL_TO_FLEET = 100.0
_FAMILY_DRIVES = 10
_PRIOR_FAILURE_DAYS = 90.0  # a family's base risk starts from three failures' worth of the fleet's
_SOFTNESS = 0.05
_KNOTS = (*(step / 4 for step in range(41)), 60.0)
_HIGHEST_RISK = 0.9  # no evidence makes a failure within 30 days certain


def fit_risk(data: TrainingSet) -> Risk:
    weights, family_weights = _fit_weights(data)
    base_risk, base_risks = _base_risks(data.census)
    families = {
        name: Family(base, family_weights.get(name, {})) for name, base in base_risks.items()
    }
    risk = Risk(base_risk, weights, families, _KNOTS, _KNOTS)
    return replace(risk, curve_hazard=_fit_curve(data, risk))


def evidence_of(data: TrainingSet, risk: Risk) -> Floats:
    return np.asarray(sum(risk.contributions(data.features, list(data.batch.models)).values()))


def _base_risks(census: Census) -> tuple[float, dict[str, float]]:
    fleet = float((census.clean_days_in_time.sum() + 1) / (census.clean_days.sum() + 2))
    names, family = np.unique([family_of(model) for model in census.models], return_inverse=True)
    failing = np.bincount(family, census.clean_days_in_time) + _PRIOR_FAILURE_DAYS
    days = np.bincount(family, census.clean_days) + _PRIOR_FAILURE_DAYS / fleet
    enough = np.bincount(family) >= _FAMILY_DRIVES
    return fleet, dict(zip(names[enough].tolist(), (failing / days)[enough].tolist(), strict=True))


def _fit_weights(data: TrainingSet) -> tuple[dict[str, float], dict[str, dict[str, float]]]:
    """Each drive is one example, scored by its worst day: one false alarm is all it takes."""
    batch = data.batch
    rows = np.flatnonzero((batch.healthy | batch.in_time) & data.features.damaged)
    values = np.column_stack([term_values(data.features, term)[rows] for term in TERMS])
    drive = batch.series.drive[rows]
    changed = np.diff(np.column_stack([drive, values]), axis=0, prepend=-1).any(axis=1)
    values, drive = values[changed], drive[changed]
    family = np.array([family_of(model) for model in batch.models])
    common = sorted(name for name, count in Counter(family).items() if count >= _FAMILY_DRIVES)
    own = [(str(name), term) for name in common for term in FAMILY_TERMS]
    design = _design(values, family[drive], own)
    fitted = _minimise(design, drive, batch.failed, [TERMS.index(term) for _, term in own])
    family_weights: dict[str, dict[str, float]] = {}
    for (name, term), weight in zip(own, fitted[len(TERMS) :], strict=True):
        family_weights.setdefault(name, {})[term] = float(weight)
    weights = {term: float(weight) for term, weight in zip(TERMS, fitted, strict=False)}
    return {t: w for t, w in weights.items() if w > 0 or t in FAMILY_TERMS}, family_weights


def _design(values: Floats, family: Floats, own: list[tuple[str, str]]) -> sparse.csr_array:
    """A family's own column takes the place of the fleet's for that family's rows."""
    shared, columns = values.copy(), []
    for name, term in own:
        members, index = family == name, TERMS.index(term)
        columns.append(sparse.csr_array(np.where(members, values[:, index], 0)[:, None]))
        shared[members, index] = 0
    return sparse.hstack([sparse.csr_array(shared), *columns], format="csr")


def _minimise(design: sparse.csr_array, drive: Ints, failed: Flags, parents: list[int]) -> Floats:
    starts = np.flatnonzero(np.diff(drive, prepend=-1))
    sizes, label = np.diff(starts, append=len(drive)), failed[drive[starts]]
    prior = np.array([_LOG_SUM_WEIGHT if term.endswith(".count") else 0.0 for term in TERMS])

    def loss(point: Floats) -> tuple[float, Floats]:
        weights = point[1:]
        scores = design @ weights
        worst = np.maximum.reduceat(scores, starts)
        share = np.exp((scores - np.repeat(worst, sizes)) / _SOFTNESS)
        total = np.add.reduceat(share, starts)
        # A soft mean of the worst days keeps the loss smooth.
        logit = point[0] + worst + _SOFTNESS * np.log(total / sizes)
        error = special.expit(logit) - np.where(label, 1, 0)
        gradient = design.T @ (share * np.repeat(error / total, sizes))
        drift, spread = weights[: len(TERMS)] - prior, weights[len(TERMS) :] - weights[parents]
        gradient += 2 * np.concatenate([_PULL_TO_LOG_SUM * drift, _PULL_TO_FLEET * spread])
        np.subtract.at(gradient, parents, 2 * _PULL_TO_FLEET * spread)
        penalty = _PULL_TO_LOG_SUM * drift @ drift + _PULL_TO_FLEET * spread @ spread
        fit = np.logaddexp(0, logit).sum() - logit[label].sum()
        return fit + penalty, np.concatenate([[error.sum()], gradient])

    start = np.concatenate([[-3], prior, prior[parents]])
    bounds = [(None, None)] + [(0, None)] * (len(start) - 1)
    return np.asarray(optimize.minimize(loss, start, jac=True, bounds=bounds).x[1:])


def _hazard(shape: Floats, evidence: Floats) -> Floats:
    """A gentle slope that bends into a steep one. Four numbers, as failures are few."""
    gentle, steep, bend, softness = shape
    ramp = np.logaddexp(0, (evidence - bend) / softness) - np.logaddexp(0, -bend / softness)
    return np.asarray(gentle * evidence + steep * softness * ramp)


def _fit_curve(data: TrainingSet, risk: Risk) -> tuple[float, ...]:
    """The hazard that makes the outcomes of all damaged days most likely."""
    batch = data.batch
    rows = batch.has_outcome & data.features.damaged
    evidence, fails = evidence_of(data, risk)[rows], batch.in_time[rows]
    base = -np.log1p(-batch.series.spread(risk.base_risks(list(batch.models)))[rows])[fails]
    survived, days = np.unique(evidence[~fails].round(3), return_counts=True)

    def loss(shape: Floats) -> float:
        failing = -np.expm1(-base - _hazard(shape, evidence[fails]))
        return float(days @ _hazard(shape, survived) - np.log(failing).sum()) / len(evidence)

    bounds = [(0.001, 1), (0, 2), (0, 8), (0.1, 2)]
    shape = optimize.minimize(loss, [0.02, 0.2, 2.5, 0.3], bounds=bounds, tol=1e-12).x
    hazard = _hazard(shape, np.array(_KNOTS))
    ceiling = -np.log1p(-_HIGHEST_RISK)
    return tuple((ceiling * np.tanh(hazard / ceiling)).tolist())
