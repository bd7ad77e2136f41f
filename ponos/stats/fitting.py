"""Textbook fits on SciPy's solvers, each tested against scikit-learn's.

A regression gives its coefficients and its intercept, which is never penalised.
"""

import numpy as np
from scipy import linalg, optimize, sparse, special

from ponos.errors import InputError
from ponos.support.arrays import Floats

_SPARE_DIRECTIONS = 10
_POWER_STEPS = 3


def logistic_regression(
    features: Floats | sparse.csr_array,
    outcomes: np.ndarray,
    strength: float = 1,
    tolerance: float = 1e-4,
) -> tuple[Floats, float]:
    """Minimises strength · Σ log loss + |coefficients|² / 2, for outcomes of 0 and 1."""
    if len(np.unique(outcomes)) < 2:
        raise InputError("a classifier needs cases of both outcomes to learn from")
    count, width = features.shape

    def objective(line: Floats) -> tuple[float, Floats]:
        slopes = line[:-1]
        log_odds = features @ slopes + line[-1]
        errors = special.expit(log_odds) - outcomes
        loss = (np.logaddexp(0, log_odds) - outcomes * log_odds).sum()
        gradient = np.append(features.T @ errors + slopes / strength, errors.sum())
        return (loss + slopes @ slopes / (2 * strength)) / count, gradient / count

    settings = {"gtol": tolerance, "ftol": 1e-14, "maxiter": 300, "maxls": 50}
    zero = np.zeros(width + 1)
    found = optimize.minimize(objective, zero, jac=True, method="L-BFGS-B", options=settings)
    if not np.isfinite(found.fun):
        raise ValueError("a feature is not a finite number")
    return found.x[:-1], float(found.x[-1])


def ridge_regression(
    features: Floats, targets: Floats, weights: Floats, penalty: float
) -> tuple[Floats, float]:
    """Minimises Σ weight · error² + penalty · |coefficients|²."""
    rows, values = _centred(features, weights), _centred(targets, weights)
    products = rows.T @ rows + penalty * np.eye(rows.shape[1])
    slopes = linalg.solve(products, rows.T @ values, assume_a="pos")
    return slopes, float(np.average(targets - features @ slopes, weights=weights))


def positive_regression(features: Floats, targets: Floats, weights: Floats) -> tuple[Floats, float]:
    """Minimises Σ weight · error², with no coefficient below zero."""
    slopes, _ = optimize.nnls(_centred(features, weights), _centred(targets, weights))
    return slopes, float(np.average(targets - features @ slopes, weights=weights))


def leading_directions(matrix: sparse.csr_array, count: int) -> tuple[Floats, Floats]:
    """The first left singular vectors, as columns, and their values, by a randomised SVD."""
    # Unlike a Generator's, this stream is the same in every version of numpy.
    draws = np.random.RandomState(0).normal(size=(matrix.shape[1], count + _SPARE_DIRECTIONS))
    basis = draws.astype(matrix.dtype)
    for step in [matrix, matrix.T] * _POWER_STEPS + [matrix]:
        basis, _ = linalg.qr(step @ basis, mode="economic")
    turn, values, _ = linalg.svd(basis.T @ matrix, full_matrices=False)
    vectors = basis @ turn[:, :count]
    # A vector's sign is arbitrary, so its largest entry is made positive.
    return vectors * np.sign(vectors[abs(vectors).argmax(axis=0), range(count)]), values[:count]


def _centred(rows: Floats, weights: Floats) -> Floats:
    """Plain least squares on these is weighted least squares with an intercept."""
    weights = weights.astype(rows.dtype)  # Or a large float32 table would double in size.
    return np.asarray(((rows - np.average(rows, axis=0, weights=weights)).T * np.sqrt(weights)).T)
