"""L2-regularised logistic regression over named blocks of features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ponos.forecast.reader import Blocks
from ponos.text.features import Floats

# The length of a row in each kind of block: the longer, the less its weights are held back.
_LENGTHS = {"unigrams": 2.0, "final comment/unigrams": 2.0, "community": 1.0}
_OTHER_UNIGRAMS, _DENSE = 0.7, 0.25


@dataclass(frozen=True)
class Linear:
    """score = bias + Σ (block - centre) · weights. An unknown value, NaN, adds nothing."""

    weights: Mapping[str, Floats]
    centres: Mapping[str, Floats]
    bias: float

    @classmethod
    def fit(
        cls, blocks: Blocks, outcomes: Sequence[bool] | np.ndarray, strength: float = 1
    ) -> Self:
        from sklearn.linear_model import LogisticRegression

        centres, scales, scaled = {}, {}, []
        for name, block in blocks.items():
            if sparse.issparse(block):
                centres[name] = block.mean(axis=0)
                scales[name] = np.full(block.shape[1], _LENGTHS.get(name, _OTHER_UNIGRAMS))
                scaled.append(block * scales[name][0])
                continue
            known = np.ma.masked_invalid(block)
            centres[name], spread = known.mean(axis=0).filled(0), known.std(axis=0).filled(0)
            size = _DENSE / np.sqrt(block.shape[1])
            scales[name] = np.where(spread > 1e-4, size / np.maximum(spread, 1e-4), 0)
            scaled.append(sparse.csr_array(np.nan_to_num(block - centres[name]) * scales[name]))
        fit = LogisticRegression(C=strength, tol=1e-3, max_iter=300)
        fit.fit(sparse.hstack(scaled, format="csr"), outcomes)
        parts = np.split(fit.coef_[0], np.cumsum([len(each) for each in scales.values()])[:-1])
        weights = {name: part * scales[name] for name, part in zip(scales, parts, strict=True)}
        uncentred = (
            centres[n] @ weights[n] for n, block in blocks.items() if sparse.issparse(block)
        )
        return cls(weights, centres, float(fit.intercept_[0] + sum(uncentred)))

    def parts(self, blocks: Blocks) -> dict[str, Floats]:
        """What each block adds to each score, against the average case."""
        return {
            name: blocks[name] @ weights - self.centres[name] @ weights
            if sparse.issparse(blocks[name])
            else np.nan_to_num(blocks[name] - self.centres[name]) @ weights
            for name, weights in self.weights.items()
            if name in blocks
        }

    def scores(self, blocks: Blocks) -> Floats:
        return np.sum(list(self.parts(blocks).values()), axis=0) + self.bias  # type: ignore[no-any-return]

    def rescaled(self, slope: float, shift: float) -> "Linear":
        weights = {name: slope * each for name, each in self.weights.items()}
        return Linear(weights, self.centres, slope * self.bias + shift)

    def tensors(self) -> dict[str, np.ndarray]:
        both = {n: np.array([w, self.centres[n]], np.float32) for n, w in self.weights.items()}
        return both | {"bias": np.array([self.bias])}

    @classmethod
    def of_tensors(cls, tensors: Mapping[str, np.ndarray]) -> Self:
        names = sorted(tensors.keys() - {"bias"})
        weights, centres = ({name: tensors[name][at] for name in names} for at in (0, 1))
        return cls(weights, centres, float(tensors["bias"][0]))


def rows_of(blocks: Blocks, rows: np.ndarray) -> Blocks:
    return {name: block[rows] for name, block in blocks.items()}


def stacked(pieces: Sequence[Blocks]) -> Blocks:
    return {
        name: (sparse.vstack if sparse.issparse(first) else np.vstack)([e[name] for e in pieces])
        for name, first in pieces[0].items()
    }
