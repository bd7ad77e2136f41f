"""A community's TF-IDF vector, by which it finds the peers that talk as it does."""

from collections.abc import Sequence

import numpy as np

from ponos.share.features import LEAST_COMMENTS
from ponos.support.arrays import Floats
from ponos.text.features import BUCKETS, bucketed, distinct
from ponos.text.tokens import Tokens

_MOST_TEXTS = 10_000


def profile_of(texts: Sequence[str]) -> Floats:
    """Over hashed words, less the rare ones; of length one, or zero if every word is rare."""
    tokens = Tokens.of(texts[:_MOST_TEXTS])
    used = distinct(tokens.rows, tokens.hashes)
    words, uses = np.unique(tokens.hashes[used[tokens.is_word[used]]], return_counts=True)
    words, uses = words[uses >= LEAST_COMMENTS], uses[uses >= LEAST_COMMENTS]
    values = np.sqrt(uses) * np.log((1 + len(tokens.lengths)) / uses)
    vector = np.bincount(bucketed(uses, words, "word").columns, values, BUCKETS)
    return np.asarray(vector / (np.linalg.norm(vector) or 1), np.float32)


def similarities(own: Floats, others: Sequence[Floats]) -> Floats:
    """Cosines, with each word weighed by how few of these communities use it: those that all
    use say nothing of who is alike."""
    vectors = np.array([own, *others], np.float32)
    vectors = vectors[:, vectors.any(axis=0)]
    vectors *= np.log((len(vectors) + 1) / np.count_nonzero(vectors, axis=0))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-9)
    return np.asarray(vectors[1:] @ vectors[0])
