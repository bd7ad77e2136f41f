"""Fits a removal model: logistic regression, or a linear SVM, in bounded memory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize, sparse
from scipy.special import expit

from ponos.share.features import GENERAL, WIDTH, Features
from ponos.support.arrays import Flags, Floats
from ponos.text.features import smoothed_idf

Loss = Literal["logistic", "svm"]

CHUNK = 8000
_VARIANCE = {"logistic": 8.0, "svm": 0.8}  # Of a weight, before any data.
_BIAS_COLUMN = 0.5


@dataclass(frozen=True)
class Weights:
    """The log-odds of removal are features · `values` + `bias`."""

    values: Floats
    bias: float

    def margins(self, features: Features) -> Floats:
        return np.asarray(features.matrix @ self.values + self.bias)

    @staticmethod
    def mixed(members: Sequence["Weights"], shares: Iterable[float], bias: float = 0) -> "Weights":
        values = np.zeros(WIDTH, np.float32)
        for member, share in zip(members, shares, strict=True):
            values += share * member.values
            bias += share * member.bias
        return Weights(values, float(bias))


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
    values = np.append(start.values, start.bias / _BIAS_COLUMN) if start else np.zeros(WIDTH + 1)
    firmness = np.zeros(WIDTH + 1)
    for features, removed in chunks:
        offsets = features.matrix @ values[:-1].astype(np.float32) + values[-1] * _BIAS_COLUMN
        matrix = features.common(least)
        uses = np.append(np.bincount(matrix.indices, minlength=WIDTH), 1)
        used = np.flatnonzero(uses)
        # As with TF-IDF, a rarer feature may take a greater weight.
        rarity = smoothed_idf(uses[used], len(removed)) / 4
        rarity[used >= WIDTH - GENERAL] = 1
        prior = caution / (_VARIANCE[loss] * rarity**2) + firmness[used]
        matrix.indices = (np.cumsum(uses > 0, dtype=np.int32) - 1)[matrix.indices]
        narrow = sparse.csr_array(
            (matrix.data, matrix.indices, matrix.indptr), (len(removed), len(used) - 1)
        )
        change, curvature = _solve(narrow, np.where(removed, 1.0, -1.0), offsets, prior, loss)
        values[used] += change
        firmness[used] += curvature
    return Weights(values[:-1].astype(np.float32), float(values[-1] * _BIAS_COLUMN))


def _solve(
    matrix: sparse.csr_array, signs: Floats, offsets: Floats, prior: Floats, loss: Loss
) -> tuple[Floats, Floats]:
    """The change in each weight, the bias last, and the data's curvature along each."""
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
    return found.x * scale, np.append(bends @ squares, 0)
