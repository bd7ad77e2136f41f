"""L2-regularised logistic regression over named blocks of features."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from ponos.errors import InputError
from ponos.forecast.reader import Blocks, Matrix
from ponos.support.arrays import Floats

# The length of a row in each kind of block: the longer, the less its weights are held back.
_LENGTHS = {
    "unigrams": 2.0,
    "final comment/unigrams": 2.0,
    "community": 1.0,
    "network/features": 1.0,
}
_OTHER_UNIGRAMS, _DENSE = 0.7, 0.25
_USUAL = "usual words:"
_LEAST_SPREAD = 0.01  # What varies less than this is noise, and is not blown up.


@dataclass(frozen=True)
class Term:
    """One block's part of a score: (block - centre) · weights.

    A dense value is held within the `limits` seen in training, and one that is NaN adds nothing.
    """

    weights: Floats
    centre: Floats
    limits: Sequence[Floats] = ()

    def of(self, block: Matrix) -> Floats:
        if sparse.issparse(block):
            return np.asarray(block @ self.weights - self.centre @ self.weights)
        return np.asarray(np.nan_to_num(block.clip(*self.limits) - self.centre) @ self.weights)


@dataclass(frozen=True)
class Linear:
    """`usual_words` is the median count of known words, for each block of unigrams.

    A row has unit length, so the few words of a short or foreign text would weigh as much as a
    whole usual one. A text with fewer words than usual counts for that much less.
    """

    terms: Mapping[str, Term]
    bias: float
    usual_words: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def fit(
        cls, blocks: Blocks, outcomes: np.ndarray, strength: float = 1, *, wary: bool = False
    ) -> Self:
        """Only a `wary` model has `usual_words`."""
        from ponos.stats.fitting import logistic_regression

        if len(np.unique(outcomes)) < 2:
            raise InputError("too few threads have both calm and hostile comments to learn from")
        scalings, scaled = zip(*(_scaled(name, each) for name, each in blocks.items()), strict=True)
        features = sparse.hstack(scaled, format="csr")
        slopes, bias = logistic_regression(features, outcomes, strength, tolerance=1e-3)
        found = np.split(slopes, np.cumsum([each.shape[1] for each in scaled])[:-1])
        terms = {
            name: replace(scaling, weights=scaling.weights * weights)
            for name, scaling, weights in zip(blocks, scalings, found, strict=True)
        }
        # Sparse blocks were fitted uncentred, to keep them sparse.
        offset = sum(each.centre @ each.weights for each in terms.values() if not each.limits)
        worded = [name for name in blocks if wary and name.endswith("unigrams")]
        usual = {name: max(1.0, float(np.median(_words(blocks[name])))) for name in worded}
        return cls(terms, float(bias + offset), usual)

    def parts(self, blocks: Blocks) -> dict[str, Floats]:
        """What each block adds to each score, against the average case."""
        parts = {name: term.of(blocks[name]) for name, term in self.terms.items() if name in blocks}
        for name in parts.keys() & self.usual_words.keys():
            parts[name] = parts[name] * np.minimum(1, _words(blocks[name]) / self.usual_words[name])
        return parts

    def scores(self, blocks: Blocks) -> Floats:
        return np.asarray(np.sum(list(self.parts(blocks).values()), axis=0) + self.bias)

    def rescaled(self, slope: float, shift: float) -> "Linear":
        terms = {name: replace(e, weights=slope * e.weights) for name, e in self.terms.items()}
        return Linear(terms, slope * self.bias + shift, self.usual_words)

    def tensors(self) -> dict[str, np.ndarray]:
        rows = {name: [e.weights, e.centre, *e.limits] for name, e in self.terms.items()}
        numbers = {_USUAL + name: count for name, count in self.usual_words.items()}
        stored = rows | numbers | {"bias": self.bias}
        return {name: np.array(each, np.float32) for name, each in stored.items()}

    @classmethod
    def of_tensors(cls, tensors: Mapping[str, np.ndarray]) -> Self:
        usual = {name: each.item() for name, each in tensors.items() if name.startswith(_USUAL)}
        rows = {name: tensors[name] for name in sorted(tensors.keys() - {"bias", *usual})}
        terms = {name: Term(each[0], each[1], list(each[2:])) for name, each in rows.items()}
        usual_words = {name.removeprefix(_USUAL): count for name, count in usual.items()}
        return cls(terms, tensors["bias"].item(), usual_words)


def held_out_scores(
    blocks: Blocks,
    outcomes: np.ndarray,
    folds: np.ndarray,
    strength: float = 1,
    *,
    wary: bool = False,
) -> Floats:
    """Each row's score by a model that never saw its fold."""
    scores = np.zeros(len(outcomes))
    for each in np.unique(folds):
        train, test = np.flatnonzero(folds != each), np.flatnonzero(folds == each)
        model = Linear.fit(rows_of(blocks, train), outcomes[train], strength, wary=wary)
        scores[test] = model.scores(rows_of(blocks, test))
    return scores


def rows_of(blocks: Blocks, rows: np.ndarray) -> Blocks:
    return {name: block[rows] for name, block in blocks.items()}


def stacked(pieces: Sequence[Blocks]) -> Blocks:
    return {
        name: (sparse.vstack if sparse.issparse(first) else np.vstack)([e[name] for e in pieces])
        for name, first in pieces[0].items()
    }


def _words(block: Matrix) -> Floats:
    return np.asarray(np.diff(block.tocsr().indptr), float)


def _scaled(name: str, block: Matrix) -> tuple[Term, Matrix]:
    """The block as it is fitted, and a term whose weights are that scaling."""
    if sparse.issparse(block):
        length = _LENGTHS.get(name, _OTHER_UNIGRAMS)
        return Term(np.full(block.shape[1], length), block.mean(axis=0)), block * length
    known = np.ma.masked_invalid(block)
    centre, spread, *limits = (
        f(axis=0).filled(0) for f in (known.mean, known.std, known.min, known.max)
    )
    scale = _LENGTHS.get(name, _DENSE) / np.sqrt(block.shape[1]) / np.maximum(spread, _LEAST_SPREAD)
    return Term(scale, centre, limits), sparse.csr_array(np.nan_to_num(block - centre) * scale)
