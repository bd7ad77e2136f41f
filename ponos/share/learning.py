"""Fits a removal model: logistic regression, or a linear SVM, in bounded memory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, sparse
from scipy.special import expit

from ponos.errors import InputError
from ponos.share.features import GENERAL, WIDTH, Features
from ponos.support.arrays import Flags, Floats
from ponos.text.features import Ints, smoothed_idf

Loss = Literal["logistic", "svm"]

CHUNK = 8000
_VARIANCE = {"logistic": 8.0, "svm": 0.8}  # Of a weight, before any data.
_BIAS_COLUMN = 0.5
_READ_VARIANCE = 0.0015  # The same, for a network's feature of unit spread.
_LEAST_SPREAD = 0.1


@dataclass(frozen=True)
class Weights:
    """The log-odds of removal are words · `values` + `bias`, + what a network read · `reading`."""

    values: Floats
    bias: float
    reading: Floats | None = None

    def margins(self, features: Features) -> Floats:
        margins = np.asarray(features.matrix @ self.values + self.bias)
        if self.reading is None:
            return margins
        if features.read is None:
            raise InputError(
                "these weights need the features of the network that they were fitted to"
            )
        # Not a matrix product, whose rounding would depend on the size of the batch.
        return np.asarray(margins + (features.read * self.reading).sum(axis=1))

    @staticmethod
    def mixed(members: Sequence["Weights"], shares: Iterable[float], bias: float = 0) -> "Weights":
        values, readings = np.zeros(WIDTH, np.float32), []
        for member, share in zip(members, shares, strict=True):
            values += share * member.values
            bias += share * member.bias
            if member.reading is not None:
                readings.append(share * member.reading)
        reading = np.asarray(np.sum(readings, axis=0), np.float32) if readings else None
        return Weights(values, float(bias), reading)


def fit(
    chunks: Iterable[tuple[Features, Flags]],
    least: int,
    loss: Loss = "logistic",
    start: Weights | None = None,
    caution: float = 1,
) -> Weights:
    """Each chunk's weights, with their curvature, are the prior for the next (Laplace's method).

    A feature that fewer than `least` of a chunk's rows have learns nothing from that chunk.
    """
    weights = start or Weights(np.zeros(WIDTH, np.float32), 0.0)
    firmness, read_firmness = np.zeros(WIDTH), np.zeros(1)
    for features, removed in chunks:
        matrix, used, variances = _words(features, least, _VARIANCE[loss])
        prior = caution / variances + firmness[used]
        if features.read is not None:
            centre = features.read.mean(axis=0)
            read = features.read - centre
            spread = np.full(len(centre), max(_LEAST_SPREAD, read.std()))
            matrix = sparse.hstack([matrix, sparse.csr_array(read)], format="csr")
            prior = np.append(prior, caution * spread**2 / _READ_VARIANCE + read_firmness)
        prior, signs = np.append(prior, caution / _VARIANCE[loss]), np.where(removed, 1.0, -1.0)
        change, curvature = _solve(matrix, signs, weights.margins(features), prior, loss)
        step = Weights(np.zeros(WIDTH, np.float32), change[-1] * _BIAS_COLUMN)
        step.values[used] = change[: len(used)]
        firmness[used] += curvature[: len(used)]
        if features.read is not None:
            reading = change[len(used) : -1]
            step = Weights(step.values, step.bias - centre @ reading, reading)
            read_firmness = read_firmness + curvature[len(used) :]
        weights = Weights.mixed([weights, step], [1, 1])
    return weights


def _words(
    features: Features, least: int, variance: float
) -> tuple[sparse.csr_array, Ints, Floats]:
    """The columns that are common enough, their places, and each weight's variance before data."""
    matrix = features.common(least)
    count, uses = matrix.shape[0], np.bincount(matrix.indices, minlength=WIDTH)
    used = np.flatnonzero(uses)
    # As with TF-IDF, a rarer feature may take a greater weight.
    rarity = smoothed_idf(uses[used], count) / 4
    rarity[used >= WIDTH - GENERAL] = 1
    columns = (np.cumsum(uses > 0, dtype=np.int32) - 1)[matrix.indices]
    narrow = sparse.csr_array((matrix.data, columns, matrix.indptr), (count, len(used)))
    return narrow, used, variance * rarity**2


def _solve(
    matrix: sparse.csr_array, signs: Floats, offsets: Floats, prior: Floats, loss: Loss
) -> tuple[Floats, Floats]:
    """The change in each weight, the bias last, and the data's curvature along the others."""
    scale = prior**-0.5

    def terms(change: Floats) -> tuple[Floats, Floats, Floats]:
        margins = matrix @ change[:-1].astype(np.float32) + change[-1] * _BIAS_COLUMN + offsets
        if loss == "svm":
            short = np.maximum(0, 1 - signs * margins)
            return short**2, -2 * signs * short, 2.0 * (short > 0)
        wrong = expit(-signs * margins)
        return np.logaddexp(0, -signs * margins), -signs * wrong, wrong * (1 - wrong)

    def objective(scaled: Floats) -> tuple[float, Floats]:
        losses, slopes, _ = terms(scaled * scale)
        gradient = np.append(slopes.astype(np.float32) @ matrix, slopes.sum() * _BIAS_COLUMN)
        return losses.sum() + np.square(scaled).sum() / 2, gradient * scale + scaled

    settings = {"maxiter": 50, "maxcor": 5, "ftol": 1e-4}
    found = optimize.minimize(objective, 0 * scale, jac=True, method="L-BFGS-B", options=settings)
    bends = terms(found.x * scale)[2].astype(np.float32)
    squares = sparse.csr_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
    # Nothing is kept for the bias: its curvature alone would overstate how well it is known.
    return found.x * scale, bends @ squares
