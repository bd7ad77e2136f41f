"""Fits the linear models. scikit-learn's takes neither soft targets nor a starting point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special

from ponos.errors import InputError
from ponos.stats.folds import thread_folds
from ponos.support.arrays import Floats
from ponos.text.bag_model import BagModel, Fields
from ponos.text.features import BUCKETS, Bag, inverse_frequency

_PENALTIES = (0.1, 0.3, 1.0, 3.0, 30.0)
_FOLDS = 5
_ENOUGH_HELD_OUT = 10_000
_BIAS_COLUMN = 0.2
MIN_THREADS = _FOLDS


@dataclass(frozen=True)
class Fit:
    """`held_out_scores` come from models that never saw the threads of rows `held_out`."""

    model: BagModel
    held_out: np.ndarray
    held_out_scores: Floats


def fit_bag_model(
    fields: Fields, targets: Floats, threads: Sequence[str], start: BagModel | None = None
) -> Fit:
    """Multinomial regression, its penalty chosen by cross-validation over threads.

    `targets` [rows, outputs] are counts or probabilities. The penalty pulls the weights toward
    `start`, so that scarce data changes them little.
    """
    if len(set(threads)) < MIN_THREADS:
        raise InputError(
            f"training needs labels from at least {MIN_THREADS} threads or comments, "
            f"and there are {len(set(threads))}"
        )
    outputs = targets.shape[1]
    if start is None:
        idf = inverse_frequency(Bag.join([bag for bag, _ in fields.texts]), fields.count)
        start = BagModel(idf, np.zeros((outputs, BUCKETS)), np.zeros(outputs))
    bag = fields.weighted(start.idf)
    features = bag.matrix(fields.count)
    # What only one row holds teaches nothing, and its weight would be a trace of that row.
    used = np.flatnonzero(np.bincount(features.indices, minlength=BUCKETS) > 1)
    features = features[:, used]
    offsets = bag.dot(start.weights, fields.count) + start.bias

    folds, held = [], 0
    for fold in thread_folds(threads, _FOLDS):
        if held < _ENOUGH_HELD_OUT:
            folds.append(fold)
            held += len(fold[1])
    held_out = np.concatenate([test for _, test in folds])

    def cross_validate(penalty: float) -> Floats:
        scores = []
        for train, test in folds:
            weights, bias = _solve(features[train], targets[train], offsets[train], penalty)
            scores.append(features[test] @ weights + bias + offsets[test])
        return np.concatenate(scores)

    best_loss, best_penalty, best_scores = np.inf, _PENALTIES[-1], offsets[held_out]
    for penalty in reversed(_PENALTIES):  # The loss is U-shaped: stop once it rises.
        scores = cross_validate(penalty)
        if (loss := cross_entropy(scores, targets[held_out])) >= best_loss:
            break
        best_loss, best_penalty, best_scores = loss, penalty, scores

    change, bias = _solve(features, targets, offsets, best_penalty)
    weights = start.weights.astype(float)
    weights[:, used] += change.T
    return Fit(BagModel(start.idf, weights, start.bias + bias), held_out, best_scores)


def cross_entropy(scores: Floats, targets: Floats) -> float:
    return float(-(targets * special.log_softmax(scores, axis=1)).sum())


def _solve(
    features: sparse.csr_array, targets: Floats, offsets: Floats, penalty: float
) -> tuple[Floats, Floats]:
    totals, outputs = targets.sum(axis=1, keepdims=True), targets.shape[1]
    # The bias is one more column, small like the rest, or the solver would crawl.
    features = sparse.hstack([features, np.full((len(targets), 1), _BIAS_COLUMN)], format="csr")

    def objective(flat: Floats) -> tuple[float, Floats]:
        weights = flat.reshape(-1, outputs)
        log_p = special.log_softmax(features @ weights + offsets, axis=1)
        gradient = features.T @ (totals * np.exp(log_p) - targets) + penalty * weights
        return -(targets * log_p).sum() + penalty / 2 * np.square(flat).sum(), gradient.ravel()

    zero = np.zeros(features.shape[1] * outputs)
    settings = {"maxiter": 60, "maxcor": 4, "ftol": 1e-4}
    found = optimize.minimize(objective, zero, jac=True, method="L-BFGS-B", options=settings)
    weights = found.x.reshape(-1, outputs)
    return weights[:-1], weights[-1] * _BIAS_COLUMN
