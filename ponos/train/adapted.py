"""Fits `adapted`. Every weight is pulled toward "change nothing", so few threads move it little."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from ponos.predictors.adapted import Correction, Encoded, word_bag
from ponos.predictors.spread import Spread
from ponos.predictors.spread_fit import fit_spread
from ponos.stats.folds import thread_folds
from ponos.support.arrays import Floats, logistic
from ponos.text.features import BUCKETS, inverse_frequency
from ponos.train.data import Observed

LEAST_THREADS = _FOLDS = 5


class _Freedom(NamedTuple):
    """The prior standard deviation of a standardised feature's weight, and of an n-gram's."""

    features: float
    words: float


_LINE_FREEDOM = np.array([0.3, 0.2])  # Of the level and the scale.
_FREEDOMS = (_Freedom(0.005, 0.15), _Freedom(0.015, 0.4), _Freedom(0.03, 1.0), _Freedom(0.06, 2.5))
_LEAST_USES = 3  # The weight of a rarer n-gram would be a trace of one comment.


@dataclass(frozen=True)
class Adaptation:
    correction: Correction
    spread: Spread


def adapt(observed: Observed, encoded: Encoded) -> Adaptation:
    """Learn from the labeller's probabilities, which are less noisy than its verdicts. Then set
    the level and the scale by its verdicts, since those are what PONOS counts.

    Folds by thread choose how far the features and the n-grams may move the score.
    """
    reception, design = observed.reception, _Design(observed, encoded)
    unseen, freedom = _cross_validated(design, observed)
    correction = design.correction(design.solve(np.arange(len(unseen)), freedom))
    level, scale = _line(unseen, reception.shares, reception.weights)
    calibrated = replace(
        correction,
        level=correction.level * scale + level,
        scale=correction.scale * scale,
        features=correction.features * scale,
        words=(correction.words * scale).astype(np.float32),
    )
    return Adaptation(calibrated, fit_spread(logistic(level + scale * unseen), reception))


class _Design:
    """The regression's columns: a constant, the network's log-odds, its features, and n-grams."""

    def __init__(self, observed: Observed, encoded: Encoded) -> None:
        self._reception, self._offsets = observed.reception, encoded.margins
        columns = np.column_stack([encoded.margins, encoded.features])
        self._centre, self._unit = columns.mean(axis=0), columns.std(axis=0) + 1e-3
        self._unit[0] = 1
        standard = (columns - self._centre) / self._unit
        self._dense = np.column_stack([np.ones(len(columns)), standard])
        bag, count = word_bag(observed.comments), len(columns)
        idf = inverse_frequency(bag, count)
        is_used = np.bincount(bag.matrix(count).indices, minlength=BUCKETS) >= _LEAST_USES
        self._idf = np.where(is_used, idf, idf.max()).astype(np.float32)
        self._used = np.flatnonzero(is_used)
        self._words = bag.tf_idf(self._idf).matrix(count)[:, self._used]

    def solve(self, rows: np.ndarray, freedom: _Freedom) -> Floats:
        sizes = self._dense.shape[1] - len(_LINE_FREEDOM), len(self._used)
        deviations = np.append(_LINE_FREEDOM, np.repeat(freedom, sizes))
        part, blocks = self._reception[rows], (self._dense[rows], self._words[rows])
        return _solve(blocks, self._offsets[rows], part.expected, part.weights, deviations)

    def margins(self, rows: np.ndarray, weights: Floats) -> Floats:
        blocks = self._dense[rows], self._words[rows]
        margins: Floats = self._offsets[rows] + _product(blocks, weights)
        return margins

    def correction(self, weights: Floats) -> Correction:
        level, dense, used = np.split(weights, [1, self._dense.shape[1]])
        dense, words = dense / self._unit, np.zeros(BUCKETS)
        words[self._used] = used
        return Correction(level - dense @ self._centre, 1 + dense[:1], dense[1:], words, self._idf)


def _cross_validated(design: _Design, observed: Observed) -> tuple[Floats, _Freedom]:
    """The best freedom, and each comment's log-odds by a fit that never saw its thread."""
    reception, threads = observed.reception, observed.threads
    folds = thread_folds(threads, _FOLDS)
    trials: list[tuple[float, Floats, _Freedom]] = []
    for freedom in _FREEDOMS:
        unseen = np.zeros(len(threads))
        for train, test in folds:
            unseen[test] = design.margins(test, design.solve(train, freedom))
        loss = _loss(unseen, reception.expected, reception.weights)
        if trials and loss >= trials[-1][0]:  # The loss is U-shaped: stop once it rises.
            break
        trials.append((loss, unseen, freedom))
    return trials[-1][1:]


def _line(margins: Floats, shares: Floats, counts: Floats) -> tuple[float, float]:
    centre = margins.mean()
    columns = np.column_stack([np.ones_like(margins), margins - centre])
    level, steeper = _solve([columns], margins, shares, counts, _LINE_FREEDOM)
    return level - steeper * centre, 1 + steeper


Blocks = Sequence[Floats | sparse.csr_array]


def _solve(
    blocks: Blocks, offsets: Floats, targets: Floats, counts: Floats, deviations: Floats
) -> Floats:
    """Logistic regression from `offsets`, with a normal prior of `deviations` on the weights."""

    def objective(steps: Floats) -> tuple[float, Floats]:
        margins = offsets + _product(blocks, steps * deviations)
        errors = counts * (logistic(margins) - targets)
        gradient = np.concatenate([block.T @ errors for block in blocks]) * deviations
        return _loss(margins, targets, counts) + float(steps @ steps) / 2, gradient + steps

    settings = {"maxiter": 200, "maxcor": 6, "ftol": 1e-6}
    zero = np.zeros(len(deviations))
    found = optimize.minimize(objective, zero, jac=True, method="L-BFGS-B", options=settings)
    weights: Floats = found.x * deviations
    return weights


def _product(blocks: Blocks, weights: Floats) -> Floats:
    parts = np.split(weights, np.cumsum([block.shape[1] for block in blocks[:-1]], dtype=int))
    return np.asarray(sum(block @ part for block, part in zip(blocks, parts, strict=True)))


def _loss(margins: Floats, targets: Floats, counts: Floats) -> float:
    return float(-counts @ (special.log_expit(-margins) + targets * margins))
