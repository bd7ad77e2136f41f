"""Hashed word n-grams. A model over them holds weights and no text, and needs only numpy."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ponos.text.cleaning import mask

Floats = NDArray[np.floating]
Ints = NDArray[np.integer]

BITS = 18
BUCKETS = 1 << BITS

# Words, and every other mark on its own: punctuation and emoji say much about a reaction.
_TOKEN = re.compile(r"\w[\w']*|\S")
_END = "\x00"
_MIX = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Tokens:
    """A batch of texts as one run of tokens; `rows` says which text each came from."""

    words: list[str]
    hashes: NDArray[np.uint64]
    rows: Ints
    lengths: Ints

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        # One pass over the whole batch is several times faster than one a text.
        joined = "".join(f"{text.replace(_END, ' ')}\n{_END}\n" for text in texts)
        words = _TOKEN.findall(mask(joined).lower())
        encoded = " ".join(words).encode(errors="replace").split(b" ") if words else []
        hashes = np.fromiter(map(crc32, encoded), np.uint64, len(encoded))
        ends = np.flatnonzero(hashes == crc32(_END.encode()))
        if len(ends) != len(texts):  # A word whose checksum collides with the end mark's.
            ends = np.flatnonzero([word == _END for word in words])
        lengths = np.diff(ends, prepend=-1)
        return cls(words, hashes, np.repeat(np.arange(len(texts)), lengths), lengths)

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.lengths) - self.lengths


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

    def tf_idf(self, idf: Floats, weight: float = 1.0) -> "Bag":
        """Rare features count more, and each row has length `weight`."""
        values = self.values * idf[self.columns]
        norms = np.sqrt(np.bincount(self.rows, values**2))
        return Bag(self.rows, self.columns, weight * values / norms[self.rows])

    def dot(self, weights: Floats, count: int) -> Floats:
        """Scores [count, outputs] under `weights` [outputs, BUCKETS]."""
        sums = [np.bincount(self.rows, each[self.columns] * self.values, count) for each in weights]
        return np.stack(sums, axis=1)


def ngrams(tokens: Tokens, field: str, *, bigrams: bool = True) -> Bag:
    """A unigram for each token, then a bigram for each token but a text's last."""
    rows, hashes = tokens.rows, tokens.hashes
    if bigrams:
        inside = rows[:-1] == rows[1:]
        rows = np.concatenate([rows, rows[:-1][inside]])
        hashes = np.concatenate([hashes, (hashes[:-1] * _MIX + hashes[1:])[inside]])
    return _bag(rows, hashes, field)


def openings(tokens: Tokens, field: str, words: int = 3) -> Bag:
    """Each text's first word, first two words, and so on: `no`, `yeah but`, `are you`."""
    starts, prefix, bags = tokens.starts, np.zeros(len(tokens.lengths), np.uint64), []
    for offset in range(words):
        prefix = prefix * _MIX + tokens.hashes[starts + np.minimum(offset, tokens.lengths - 1)]
        bags.append(_bag(np.arange(len(starts)), prefix, field))
    return Bag.join(bags)


def sizes(tokens: Tokens, field: str) -> Bag:
    """Each text's length, to the nearest power of two."""
    return _bag(np.arange(len(tokens.lengths)), np.log2(tokens.lengths).astype(np.uint64), field)


def categories(names: Sequence[str], field: str) -> Bag:
    hashes = np.array([crc32(name.encode(errors="replace")) for name in names], np.uint64)
    return _bag(np.arange(len(names)), hashes, field)


def inverse_frequency(bag: Bag, count: int) -> Floats:
    """Smoothed IDF for each bucket, over the `count` rows of `bag`."""
    present = np.unique(bag.rows.astype(np.int64) * BUCKETS + bag.columns) % BUCKETS
    return np.log((1 + count) / (1 + np.bincount(present, minlength=BUCKETS))) + 1


def softmax(scores: Floats) -> Floats:
    raised = np.exp(scores - scores.max(axis=-1, keepdims=True))
    shares: Floats = raised / raised.sum(axis=-1, keepdims=True)
    return shares


def _bag(rows: Ints, hashes: NDArray[np.uint64], field: str) -> Bag:
    salted = (hashes ^ np.uint64(crc32(field.encode()) << 32)) * _MIX
    mixed = (salted ^ (salted >> np.uint64(32))) * _MIX
    return Bag(rows, (mixed >> np.uint64(64 - BITS)).astype(np.intp), np.ones(len(rows)))
