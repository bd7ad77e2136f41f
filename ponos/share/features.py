"""The features of a removal model. They depend on no training data, so that the weights of
different communities can simply be added. What a network reads in a text is for local use only."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import sparse

from ponos.records import Comment
from ponos.share.decisions import TEXT_CHARS
from ponos.share.scrubbing import mask_handles
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.text.cleaning import encodable
from ponos.text.features import BUCKETS, Bag, Ints, bucketed, distinct, runs, sizes, words_and_pairs
from ponos.text.lexicon import profanity
from ponos.text.tokens import Hashes, Tokens

if TYPE_CHECKING:
    from ponos.predictors.adapted import Encoder

# A word or run of letters in fewer comments than this is never in anything that is published.
LEAST_COMMENTS = 5
GENERAL = 2  # The last columns: the text's length, and whether it swears.
WIDTH = BUCKETS + GENERAL
_LETTERS = 4
_SPELT_CHARS = 600
_BATCH = 500


@dataclass(frozen=True)
class Features:
    """`keys` holds a longer hash for each entry of `matrix`, since rare words share buckets.

    `read` is a network's features of each text, and then its PONOS as log-odds.
    """

    matrix: sparse.csr_array
    keys: np.ndarray
    read: Floats | None = None

    @classmethod
    def of(cls, texts: Sequence[str], encoder: "Encoder | None" = None) -> Self:
        pieces = [_features(batch) for batch in batched(texts, _BATCH)]
        counts, columns, values, keys = map(np.concatenate, zip(*pieces, strict=True))
        starts = np.append(0, np.cumsum(counts)).astype(np.int32)
        matrix = sparse.csr_array((values, columns, starts), (len(texts), WIDTH))
        return cls(matrix, keys, _read(texts, encoder) if encoder else None)

    @classmethod
    def join(cls, parts: Sequence["Features"]) -> Self:
        matrix = sparse.vstack([each.matrix for each in parts], format="csr")
        keys, read = [e.keys for e in parts], [e.read for e in parts if e.read is not None]
        return cls(matrix, np.concatenate(keys), np.vstack(read) if read else None)

    def __getitem__(self, rows: Ints) -> "Features":
        own = self.matrix
        keyed = sparse.csr_array((self.keys, own.indices, own.indptr), own.shape)
        return Features(own[rows], keyed[rows].data, None if self.read is None else self.read[rows])

    def words_only(self) -> "Features":
        return Features(self.matrix, self.keys)

    def network_only(self) -> "Features":
        return Features(sparse.csr_array(self.matrix.shape, dtype="f4"), self.keys[:0], self.read)

    def common(self, least: int) -> sparse.csr_array:
        """The matrix, less the features that fewer than `least` rows have."""
        own, ordered = self.matrix, np.sort(self.keys)
        repeated = ordered[least - 1 :][ordered[least - 1 :] == ordered[: len(ordered) - least + 1]]
        marks = np.zeros(1 << 25, bool)
        marks[repeated >> 7] = True
        # A rare feature could pass by sharing its mark, so its bucket must be a busy one too.
        kept = marks[self.keys >> 7]
        kept &= (np.bincount(own.indices[kept], minlength=WIDTH) >= least)[own.indices]
        starts = np.append(0, np.cumsum(kept, dtype=np.int32))[own.indptr].astype(np.int32)
        return sparse.csr_array((own.data[kept], own.indices[kept], starts), own.shape)


def _read(texts: Sequence[str], encoder: "Encoder") -> Floats:
    encoded = encoder.encode([Comment(encodable(text[:TEXT_CHARS])) for text in texts])
    return np.column_stack([encoded.features, encoded.margins]).astype(np.float32)


def _features(texts: Sequence[str]) -> tuple[np.ndarray, ...]:
    tokens = Tokens.of([mask_handles(text[:TEXT_CHARS]) for text in texts])
    rows, count = np.arange(len(texts)), len(texts)
    swears = np.minimum(profanity().counts(tokens)[:, 0], 1)
    parts = [
        _unit(*words_and_pairs(tokens), "words", 0.7),
        _unit(*runs(*_letters(tokens), _LETTERS), "letters", 0.7),
        _unit(rows, tokens.hashes[tokens.starts], "opening", 0.2),
        _keyed(sizes(tokens, "size").scaled(0.3)),
        _keyed(Bag(rows, np.full(count, BUCKETS), np.log(tokens.lengths) / 4 - 0.85)),
        _keyed(Bag(rows, np.full(count, BUCKETS + 1), 0.5 * swears)),
    ]
    bag, keys = Bag.join([each for each, _ in parts]), np.concatenate([each for _, each in parts])
    order = np.argsort(bag.rows.astype(np.int16), kind="stable")
    columns, values = bag.columns[order].astype(np.int32), bag.values[order].astype(np.float32)
    return np.bincount(bag.rows, minlength=count), columns, values, keys[order]


def _letters(tokens: Tokens) -> tuple[Ints, Hashes]:
    """Each text's first characters."""
    codes = np.frombuffer(tokens.text.encode("utf-32-le", "surrogatepass"), "<u4")
    ends = tokens.spans[0][tokens.starts + tokens.lengths - 1] + 1
    lengths = np.diff(ends, prepend=0)
    rows = np.repeat(np.arange(len(ends)), lengths)
    # The space that follows an end mark goes to the next text, and the first must have one too.
    codes = np.append(np.uint32(32), codes[: ends[-1]])
    rows, lengths[0] = np.append(0, rows), lengths[0] + 1
    early = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows] < _SPELT_CHARS
    return rows[early], codes[early].astype(np.uint64)


def _unit(rows: Ints, hashes: Hashes, field: str, length: float) -> tuple[Bag, np.ndarray]:
    """Each feature once a row, and each row of the given length."""
    first = distinct(rows, hashes)
    bag = bucketed(rows[first], hashes[first], field)
    keys = (hashes[first] * np.uint64(0xD6E8FEB86659FD93) >> np.uint64(32)).astype(np.uint32)
    return bag.scaled(length / np.sqrt(np.bincount(bag.rows)[bag.rows])), keys ^ _keyed(bag)[1]


def _keyed(bag: Bag) -> tuple[Bag, np.ndarray]:
    return bag, bag.columns.astype(np.uint32) * np.uint32(0x9E3779B1)
