"""Hashed word n-grams. A model over them holds weights and no text, and needs only numpy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ponos.support.arrays import Floats
from ponos.text.tokens import Hashes, Tokens

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Ints = NDArray[np.integer]

BITS = 18
BUCKETS = 1 << BITS

_MIX = np.uint64(0x9E3779B97F4A7C15)
_PAIR = np.uint64(0xC2B2AE3D27D4EB4F)


@dataclass(frozen=True)
class Bag:
    """Sparse features: entry i adds `values[i]` to bucket `columns[i]` of row `rows[i]`."""

    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def join(cls, bags: Sequence["Bag"]) -> "Bag":
        return cls(
            np.concatenate([bag.rows for bag in bags]),
            np.concatenate([bag.columns for bag in bags]),
            np.concatenate([bag.values for bag in bags]),
        )

    def scaled(self, factors: Floats | float) -> "Bag":
        return Bag(self.rows, self.columns, self.values * factors)

    def below(self, rows: int) -> "Bag":
        """The same entries, that many rows further down."""
        return Bag(self.rows + rows, self.columns, self.values)

    def matrix(self, count: int) -> "csr_array":
        from scipy.sparse import csr_array

        return csr_array((self.values, (self.rows, self.columns)), (count, BUCKETS))

    def unit_rows(self, idf: Floats, count: int) -> "csr_array":
        """TF-IDF vectors, with a repeat counted by its logarithm; their products are cosines."""
        matrix = self.matrix(count)
        matrix.data = ((1 + np.log(matrix.data)) * idf[matrix.indices]).astype(np.float32)
        return with_unit_rows(matrix)

    def tf_idf(self, idf: Floats, weight: float = 1.0) -> "Bag":
        """Rare features count more, and each row has length `weight`."""
        rare = self.scaled(idf.take(self.columns))
        return Bag(self.rows, self.columns, weight * rare.values / rare.norms().take(self.rows))

    def norms(self) -> Floats:
        """Each row's length, as far as the last row that has an entry."""
        return np.sqrt(np.bincount(self.rows, self.values**2))

    def sums(self, weights: Floats, count: int) -> Floats:
        """Scores [count] under `weights` [BUCKETS]. Each row is added up alone, and in order."""
        return np.asarray(np.bincount(self.rows, weights.take(self.columns) * self.values, count))

    def dot(self, weights: Floats, count: int) -> Floats:
        """Scores [count, outputs] under `weights` [outputs, BUCKETS]."""
        return np.stack([self.sums(each, count) for each in weights], axis=1)


def ngrams(tokens: Tokens, field: str, *, bigrams: bool = True) -> Bag:
    rows, hashes = words_and_pairs(tokens) if bigrams else (tokens.rows, tokens.hashes)
    return bucketed(rows, hashes, field)


def words_and_pairs(tokens: Tokens) -> tuple[Ints, Hashes]:
    """A unigram for each token, then a bigram for each token but a text's last."""
    pair_rows, pairs = runs(tokens.rows, tokens.hashes, 2)
    return np.concatenate([tokens.rows, pair_rows]), np.concatenate([tokens.hashes, pairs])


def runs(rows: Ints, hashes: Hashes, length: int) -> tuple[Ints, Hashes]:
    """The row and the hash of every `length` consecutive items that are in one row."""
    count = max(0, len(rows) - length + 1)
    joined = hashes[:count]
    for offset in range(1, length):
        joined = joined * _PAIR + hashes[offset : offset + count]
    inside = rows[:count] == rows[length - 1 :]
    return rows[:count][inside], joined[inside]


def openings(tokens: Tokens, field: str, words: int = 3) -> Bag:
    """Each text's first word, first two words, and so on: `no`, `yeah but`, `are you`."""
    offsets = np.minimum(np.arange(words)[:, None], tokens.lengths - 1)
    prefixes = tokens.hashes[tokens.starts + offsets]  # [words, texts]
    for word in range(1, words):
        prefixes[word] += prefixes[word - 1] * _PAIR
    return bucketed(np.tile(np.arange(len(tokens.lengths)), words), prefixes.ravel(), field)


def sizes(tokens: Tokens, field: str) -> Bag:
    """Each text's length, to the nearest power of two."""
    return bucketed(
        np.arange(len(tokens.lengths)), np.log2(tokens.lengths).astype(np.uint64), field
    )


def categories(names: Sequence[str], field: str) -> Bag:
    known = {name: crc32(name.encode(errors="replace")) for name in set(names)}
    hashes = np.array([known[name] for name in names], np.uint64)
    return bucketed(np.arange(len(names)), hashes, field)


def inverse_frequency(bag: Bag, count: int) -> Floats:
    """Smoothed IDF for each bucket, over the `count` rows of `bag`."""
    present = np.unique(bag.rows.astype(np.int64) * BUCKETS + bag.columns) % BUCKETS
    return smoothed_idf(np.bincount(present, minlength=BUCKETS), count)


def smoothed_idf(uses: Ints, count: int) -> Floats:
    """Of features that are each in `uses` of `count` rows."""
    return np.log((1 + count) / (1 + uses)) + 1


def with_unit_rows(matrix: "csr_array") -> "csr_array":
    """The same matrix, with each row scaled in place to length one."""
    matrix.data /= np.repeat(np.sqrt(matrix.power(2).sum(axis=1)), np.diff(matrix.indptr))
    return matrix


def within_rows(rows: Ints, hashes: Hashes) -> Hashes:
    """Keys that are equal just for the same hash in the same row."""
    return np.asarray(hashes * _PAIR + rows.astype(np.uint64))


def distinct(rows: Ints, hashes: Hashes) -> Ints:
    """Where each hash first stands in each row."""
    return np.unique(within_rows(rows, hashes), return_index=True)[1]


def softmax(scores: Floats) -> Floats:
    raised = np.exp(scores - scores.max(axis=-1, keepdims=True))
    shares: Floats = raised / raised.sum(axis=-1, keepdims=True)
    return shares


def bucketed(rows: Ints, hashes: Hashes, field: str) -> Bag:
    salted = (hashes ^ np.uint64(crc32(field.encode()) << 32)) * _MIX
    salted ^= salted >> np.uint64(32)
    salted *= _MIX
    salted >>= np.uint64(64 - BITS)
    return Bag(rows, salted.view(np.int64), np.ones(len(rows)))
