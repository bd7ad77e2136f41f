"""Splits and hashes a batch of texts in numpy, five times as fast as a regular expression."""

import sys
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ponos.text.cleaning import mask_references

Hashes = NDArray[np.uint64]

_UNSEEN, _SPACE, _MARK, _DIGIT, _LETTER = range(5)
_KINDS = np.zeros(sys.maxunicode + 1, np.uint8)  # By code point, filled in as they are met.
_MODIFIERS = (
    "\ufe0e\ufe0f\U0001f3fb\U0001f3fc\U0001f3fd\U0001f3fe\U0001f3ff"  # Of emoji: style, skin.
)
_END = "\x00"
_BASE = 0x9E3779B97F4A7C15
_INVERSE = pow(_BASE, -1, 2**64)
_KEPT_POWERS = 1 << 17


@dataclass(frozen=True)
class Tokens:
    """Texts as one run of tokens: words, and every other mark or emoji on its own.

    Each text closes with an end mark, so that none is empty.

    Attributes:
        text: The masked texts, joined.
        spans: Where each token begins and ends in `text`.
        initials: The code point that each token starts with.
        is_word: Whether each token starts with a letter.
        rows: Which text each token came from.
        lengths: How many tokens each text has.
    """

    text: str
    spans: tuple[NDArray[np.intp], NDArray[np.intp]]
    hashes: Hashes
    initials: NDArray[np.uint32]
    is_word: NDArray[np.bool_]
    rows: NDArray[np.intp]
    lengths: NDArray[np.intp]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Tokens":
        return cls._split(texts) if any(texts) else _blank(len(texts))

    @classmethod
    def _split(cls, texts: Sequence[str]) -> Self:
        masked = [text and mask_references(text.replace(_END, " ")).lower() for text in texts]
        joined = f" {_END} ".join([*masked, ""])
        codes = np.frombuffer(joined.encode("utf-32-le", "surrogatepass"), "<u4")
        kinds = _kinds(codes)
        inside = kinds >= _DIGIT
        inside[1:-1] |= inside[:-2] & inside[2:] & (codes[1:-1] == ord("'"))
        marks = (kinds == _MARK) & ~inside
        marks[2:] &= (codes[2:] != codes[1:-1]) | (codes[2:] != codes[:-2])  # "!!!!" is "!!".
        opens, closes = inside | marks, inside | marks
        joins = inside[:-1] & inside[1:]
        opens[1:] &= ~joins
        closes[:-1] &= ~joins
        begins, ends = np.flatnonzero(opens), np.flatnonzero(closes) + 1
        initials, is_word = codes.take(begins), kinds.take(begins) == _LETTER
        lengths = np.diff(np.flatnonzero(initials == ord(_END)), prepend=-1)
        rows = np.repeat(np.arange(len(texts)), lengths)
        hashes = _hashes(codes, begins, ends)
        return cls(joined, (begins, ends), hashes, initials, is_word, rows, lengths)

    @cached_property
    def words(self) -> list[str]:
        begins, ends = (each.tolist() for each in self.spans)
        return [self.text[begin:end] for begin, end in zip(begins, ends, strict=True)]

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """The index of each text's first token."""
        return np.cumsum(self.lengths) - self.lengths

    def sums(self, counts: NDArray[np.integer]) -> NDArray[np.integer]:
        """Each text's total, of a count for each token."""
        totals: NDArray[np.integer] = np.add.reduceat(counts, self.starts)
        return totals


@lru_cache(maxsize=8)
def _blank(count: int) -> Tokens:
    """Most comments come with no title and no parent."""
    return Tokens._split([""] * count)


def _kind(char: str) -> int:
    category = unicodedata.category(char)
    if char.isspace() or char in _MODIFIERS or category == "Cf":
        return _SPACE
    if category[0] in "LM":  # In many scripts a vowel is a combining mark.
        return _LETTER
    return _DIGIT if category[0] == "N" or char == "_" else _MARK


def _kinds(codes: NDArray[np.uint32]) -> NDArray[np.uint8]:
    kinds = _KINDS.take(codes)
    if _UNSEEN not in kinds:
        return kinds
    for code in set(codes[kinds == _UNSEEN].tolist()):
        _KINDS[code] = _kind(chr(code))
    return _KINDS.take(codes)


def _hashes(codes: NDArray[np.uint32], begins: NDArray[np.intp], ends: NDArray[np.intp]) -> Hashes:
    """Σ (codeᵢ + 1)·baseⁱ mod 2⁶⁴ for each span, from differences of one running sum."""
    powers, undo = _kept_powers() if len(codes) <= _KEPT_POWERS else _powers(len(codes))
    running = np.zeros(len(codes) + 1, np.uint64)
    np.cumsum(powers[: len(codes)] * (codes + 1), out=running[1:])
    hashes: Hashes = (running.take(ends) - running.take(begins)) * undo.take(begins)
    return hashes


def _powers(count: int) -> tuple[Hashes, Hashes]:
    """Of the base and of its inverse, from the first on."""
    return np.full(count, _BASE, np.uint64).cumprod(), np.full(count, _INVERSE, np.uint64).cumprod()


@cache
def _kept_powers() -> tuple[Hashes, Hashes]:
    return _powers(_KEPT_POWERS)
