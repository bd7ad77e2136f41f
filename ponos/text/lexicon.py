"""Counts the words and phrases of a list in each text."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from ponos.errors import InputError
from ponos.support.arrays import Floats
from ponos.tables import Column, cells, read_table
from ponos.tables.lines import list_lines
from ponos.tables.writer import TABLE_SUFFIXES
from ponos.text.features import runs
from ponos.text.tokens import Hashes, Tokens

_LONGEST = 6
_COLUMNS = (
    Column("word", cells.text, required=True, aliases=("term", "phrase")),
    Column("category", cells.identifier),
)


@dataclass(frozen=True)
class Lexicon:
    """For each category, the hashes of its entries, so that a model holds none of the words."""

    categories: Mapping[str, Hashes]

    @classmethod
    def of(cls, entries: Iterable[tuple[str, str]]) -> "Lexicon":
        """From each entry's text and category."""
        found = defaultdict(list)
        for text, category in entries:
            tokens = Tokens.of([text])
            if (length := len(tokens.hashes) - 1) > _LONGEST:
                raise InputError(f"{text[:40]!r} is over {_LONGEST} words and marks")
            if length and "@" not in tokens.words:  # Masking makes "@ss" any mention.
                found[category].append(runs(tokens.rows, tokens.hashes, length)[1][0])
        return cls({name: np.unique(found[name]) for name in sorted(found)})

    def counts(self, tokens: Tokens) -> Floats:
        """[texts, categories]."""
        counts = np.zeros((len(tokens.lengths), len(self.categories)))
        for length in range(1, _LONGEST + 1):
            rows, hashes = runs(tokens.rows, tokens.hashes, length)
            for at, known in enumerate(self.categories.values()):
                counts[:, at] += np.bincount(rows[place_in(known, hashes) >= 0], None, len(counts))
        return counts


def place_in(known: Hashes, hashes: Hashes) -> np.ndarray:
    """Where each hash stands in the sorted `known`, or -1."""
    if not len(known):
        return np.full(len(hashes), -1)
    places = np.searchsorted(known, hashes).clip(max=len(known) - 1)
    return np.where(known[places] == hashes, places, -1)


@cache
def profanity() -> Lexicon:
    """glin-profanity's English list."""
    inside = "glin_profanity/data/dictionaries/english.json"
    path = Path(str(metadata.distribution("glin-profanity").locate_file(inside)))
    words = json.loads(path.read_bytes())["words"]
    short = (word for word in words if len(Tokens.of([word]).hashes) <= _LONGEST + 1)
    return Lexicon.of((word, "profanity") for word in short)


def read_lexicon(path: Path) -> Lexicon:
    """A table of `word` and perhaps `category`, or a text file with one entry a line."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        entries = [(line, "listed") for _, line in list_lines(path)]
    else:
        entries = [(row["word"], row["category"] or "listed") for row in read_table(path, _COLUMNS)]
    try:
        lexicon = Lexicon.of(entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not lexicon.categories:
        raise InputError(f"{path} holds no words")
    return lexicon
