"""Turns texts into the paper's kinds of features: unigrams, embeddings and lexicon counts.

Word vectors are the SVD of shifted PMI, which word2vec approximates (Levy and Goldberg 2014). A
subword's vector is the mean of the words that hold it, so that a misspelt word gets one too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self
from zlib import crc32

import numpy as np
from scipy import sparse

from ponos.errors import InputError
from ponos.support.arrays import Floats
from ponos.text.features import Ints, distinct, smoothed_idf, with_unit_rows
from ponos.text.lexicon import Lexicon, place_in
from ponos.text.tokens import Hashes, Tokens

Matrix = Any  # A dense array or a sparse one, with a row for each text.
Blocks = dict[str, Matrix]

MESSAGE_CHARS = 1500
_WORDS, _EMBEDDED, _SUBWORDS, _SIZE, _WINDOW = 20_000, 6_000, 1 << 14, 32, 4
_MOST_LEARNT_FROM = 100_000
_MOST_REMEMBERED = 200_000


@dataclass(frozen=True)
class Reader:
    """`words` are sorted hashes. `rows` gives each one's row of `vectors`, or -1."""

    words: Hashes
    idf: Floats
    rows: Ints
    vectors: Floats
    subwords: Floats
    lexicon: Lexicon
    _spelt: dict[int, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def fit(cls, texts: Sequence[str], lexicon: Lexicon) -> Self:
        step = -(-len(texts) // _MOST_LEARNT_FROM)
        tokens = Tokens.of([text[:MESSAGE_CHARS] for text in dict.fromkeys(texts[::step])])
        used = distinct(tokens.rows, tokens.hashes)
        hashes, first, uses = np.unique(tokens.hashes[used], return_index=True, return_counts=True)
        kept = np.sort(np.argsort(-uses, kind="stable")[: min(_WORDS, int((uses > 1).sum()))])
        if len(kept) < 3:
            raise InputError("the texts have almost no words in common to learn from")
        common = np.argsort(-uses[kept], kind="stable")[:_EMBEDDED]
        rows = np.full(len(kept), -1, np.int32)
        rows[common] = np.arange(len(common))
        places = place_in(hashes[kept], tokens.hashes)
        vectors = _word_vectors(np.where(places >= 0, rows[places], -1), tokens.rows, len(common))
        holds = _subword_shares([_word(tokens, at) for at in used[first[kept[common]]]])
        subwords = (holds.T @ vectors) / np.maximum(holds.sum(axis=0), 1e-9)[:, None]
        idf = smoothed_idf(uses[kept], len(tokens.lengths))
        # Rounded as they are stored, so that a saved model gives what it was fitted with.
        idf, vectors, subwords = (each.astype(np.float16) for each in (idf, vectors, subwords))
        return cls(hashes[kept], idf, rows, vectors, subwords, lexicon)

    def read(self, texts: Sequence[str], kinds: Sequence[str]) -> Blocks:
        """`kinds` are among `unigrams`, `words`, `subwords` and `lexicon`."""
        tokens = Tokens.of(texts)
        hashes, first, which = np.unique(tokens.hashes, return_index=True, return_inverse=True)
        ones = np.ones(len(which), np.float32)
        counts = sparse.csr_array((ones, (tokens.rows, which)), (len(texts), len(hashes)))
        places, blocks = place_in(self.words, hashes), Blocks()
        if "unigrams" in kinds:
            blocks["unigrams"] = self._unigrams(counts, places)
        if "words" in kinds:
            rows = np.where(places >= 0, self.rows[places], -1)
            blocks["words"] = _pooled(counts, self.vectors[rows] * (rows >= 0)[:, None])
        if "subwords" in kinds:
            blocks["subwords"] = _pooled(counts, self._by_spelling(tokens, hashes, first))
        if "lexicon" in kinds:
            found = self.lexicon.counts(tokens)
            blocks["lexicon"] = np.column_stack([found > 0, np.log1p(found.sum(axis=1))])
        return blocks

    def tensors(self) -> dict[str, np.ndarray]:
        own = {
            name: getattr(self, name) for name in ("words", "idf", "rows", "vectors", "subwords")
        }
        return own | {f"lexicon/{name}": each for name, each in self.lexicon.categories.items()}

    @classmethod
    def of_tensors(cls, tensors: Mapping[str, Any]) -> Self:
        listed = {k[8:]: tensors[k] for k in sorted(tensors) if k.startswith("lexicon/")}
        own = {k: v for k, v in tensors.items() if not k.startswith("lexicon/")}
        return cls(**own, lexicon=Lexicon(listed))

    def _unigrams(self, counts: Matrix, places: Ints) -> Matrix:
        known = np.flatnonzero(places >= 0)
        weights = self.idf[places[known]].astype(np.float32), (known, places[known])
        logs = counts.copy()
        logs.data = 1 + np.log(logs.data)
        return with_unit_rows(logs @ sparse.csr_array(weights, (len(places), len(self.words))))

    def _by_spelling(self, tokens: Tokens, hashes: Hashes, first: Ints) -> Floats:
        keys, spelt = hashes.tolist(), self._spelt
        if len(spelt) > _MOST_REMEMBERED:
            spelt.clear()
        if new := [at for at, key in enumerate(keys) if key not in spelt]:
            shares = _subword_shares([_word(tokens, first[at]) for at in new])
            made = shares @ self.subwords.astype(np.float32)
            spelt.update(zip((keys[at] for at in new), made, strict=True))
        return np.array([spelt[key] for key in keys])


def _word(tokens: Tokens, at: int) -> str:
    return tokens.text[tokens.spans[0][at] : tokens.spans[1][at]]


def _pooled(counts: Matrix, vectors: Floats) -> Floats:
    """Each text's mean vector, beside its maximum. No text is empty: each has an end mark."""
    vectors = vectors.astype(np.float32)
    most = np.maximum.reduceat(vectors[counts.indices], counts.indptr[:-1])
    return np.hstack([(counts @ vectors) / counts.sum(axis=1)[:, None], most])


def _word_vectors(ids: Ints, rows: Ints, count: int) -> Floats:
    from ponos.stats.fitting import leading_directions

    together = sparse.csr_array((count, count), dtype=np.float32)
    for gap in range(1, _WINDOW + 1):
        near = (rows[:-gap] == rows[gap:]) & (ids[:-gap] >= 0) & (ids[gap:] >= 0)
        pairs = np.full(near.sum(), 1 / gap, np.float32), (ids[:-gap][near], ids[gap:][near])
        together = together + sparse.csr_array(pairs, (count, count))
    pmi = (together + together.T).tocoo()
    totals = pmi.sum(axis=1)
    contexts = totals**0.75 / max(1e-9, (totals**0.75).sum())
    pmi.data = np.log(pmi.data / totals[pmi.row] / contexts[pmi.col]).clip(min=0)
    left, sizes = leading_directions(pmi.tocsr(), min(_SIZE, count))
    vectors: Floats = left * np.sqrt(sizes)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(lengths > 1e-6, lengths, 1)  # A word with no neighbours stays at 0.


def _subword_shares(words: Sequence[str]) -> Matrix:
    """Each word's runs of three to five letters, as shares of one."""
    rows, columns = [], []
    for row, word in enumerate(words):
        marked = f"<{word[:24]}>".encode(errors="replace")
        found = [marked[at : at + n] for n in (3, 4, 5) for at in range(len(marked) - n + 1)]
        columns += [crc32(each) % _SUBWORDS for each in found]
        rows += [row] * len(found)
    shares = (1 / np.bincount(rows)[rows]).astype(np.float32)
    return sparse.csr_array((shares, (rows, columns)), (len(words), _SUBWORDS))
