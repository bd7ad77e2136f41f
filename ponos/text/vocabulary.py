"""Tells a text in a language that a model has not seen, by how few of its words are familiar."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file, save

from ponos.text.features import BUCKETS, Ints, ngrams
from ponos.text.tokens import Tokens

FILE_NAME = "vocabulary.safetensors"

_MOST_WORDS = 8000  # Few enough that a strange word seldom shares a bucket with one of them.
_LEAST_USES = 3
_LEAST_LETTERS = 20  # A shorter text may well be one name.
_LEAST_OF_OTHER_SCRIPT, _LAST_LATIN = 4, 0x24F
_SHARE_OF_USUAL = 0.5


@dataclass(frozen=True)
class Vocabulary:
    """`known` marks the buckets of common words; `usual` is the share of letters found in them."""

    known: NDArray[np.bool_]
    usual: float

    def is_foreign(self, tokens: Tokens) -> NDArray[np.bool_]:
        columns, letters = _words(tokens)
        familiar, total = tokens.sums(letters * self.known.take(columns)), tokens.sums(letters)
        is_long = total >= _LEAST_LETTERS
        if not tokens.text.isascii():
            in_other_script = tokens.sums(letters * (tokens.initials > _LAST_LATIN))
            is_long |= in_other_script >= _LEAST_OF_OTHER_SCRIPT
        return is_long & (familiar < _SHARE_OF_USUAL * self.usual * total)

    def __or__(self, other: "Vocabulary") -> "Vocabulary":
        return Vocabulary(self.known | other.known, max(self.usual, other.usual))

    def save(self, folder: Path) -> None:
        known, usual = np.packbits(self.known), np.array([self.usual], np.float32)
        (folder / FILE_NAME).write_bytes(save({"known": known, "usual": usual}))

    @classmethod
    def load(cls, path: Path) -> Self:
        tensors = load_file(path)
        known = np.unpackbits(tensors["known"], count=BUCKETS).astype(bool)
        return cls(known, float(tensors["usual"][0]))


class WordCounter:
    """Learns a `Vocabulary` from a stream of texts, in constant memory."""

    def __init__(self) -> None:
        self._uses, self._letters = np.zeros((2, BUCKETS))

    def add(self, texts: Sequence[str]) -> None:
        columns, letters = _words(Tokens.of(texts))
        self._uses += np.bincount(columns, letters > 0, BUCKETS)
        self._letters += np.bincount(columns, letters, BUCKETS)

    def vocabulary(self) -> Vocabulary:
        least = max(_LEAST_USES, np.sort(self._uses)[-_MOST_WORDS])
        # A new text's word is known if it would be without that very use, hence the strict sign.
        usual = self._letters[self._uses > least].sum() / max(1.0, self._letters.sum())
        return Vocabulary(self._uses >= least, float(usual))


def _words(tokens: Tokens) -> tuple[Ints, Ints]:
    """Each token's bucket, and its length if it is a word."""
    begins, ends = tokens.spans
    return ngrams(tokens, "word", bigrams=False).columns, (ends - begins) * tokens.is_word
