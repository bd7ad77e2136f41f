"""A community's own comments, and what its moderators did with them."""

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ponos.errors import InputError
from ponos.evaluate.scores import Flags
from ponos.tables import Column, ReadOptions, cells, read_table

_log = logging.getLogger(__name__)

TEXT_CHARS = 1000
_COLUMNS = (
    Column(
        "text", cells.text, required=True, blank_ok=True, aliases=("body", "comment", "content")
    ),
    Column("removed", cells.boolean, aliases=("moderated", "label", "toxic", "is_removed")),
    Column("author", cells.reference, aliases=("author_name", "username", "user")),
)
_PLACEHOLDERS = frozenset({"[removed]", "[deleted]"})
_HANDLE = re.compile(r"(?:@|u/(?<!\wu/))([\w-]+)(?:@[\w.-]+\w)?", re.IGNORECASE)
_WORD = re.compile(r"\w[\w-]*")


@dataclass(frozen=True)
class Decisions:
    """`texts` are distinct and name nobody. The first `len(removed)` of them were decided."""

    texts: Sequence[str]
    removed: Flags

    @property
    def decided(self) -> Sequence[str]:
        return self.texts[: len(self.removed)]


def read_decisions(path: Path, options: ReadOptions | None = None) -> Decisions:
    """In a fixed random order. A text that was both removed and kept goes with the majority."""
    votes: dict[str, int] = {}
    names, skipped = set[str](), Counter[str]()
    for row in read_table(path, _COLUMNS, options):
        text = (row["text"] or "").strip()[:TEXT_CHARS]
        if row["author"]:
            names.add(row["author"])
        if not text or text in _PLACEHOLDERS:  # A placeholder would give the decision away.
            skipped[text or "empty"] += 1
            continue
        votes[text] = votes.get(text, 0) + {True: 1, False: -1, None: 0}[row["removed"]]
    if skipped:
        _log.info("%s: skipped %s", path, ", ".join(f"{n:,} {each}" for each, n in skipped.items()))
    if not votes:
        raise InputError(f"{path} holds no comments")
    texts, balance = list(votes), np.fromiter(votes.values(), int)
    order = np.random.default_rng(0).permutation(len(texts))
    order = order[np.argsort(balance[order] == 0, kind="stable")]
    votes.clear()
    forget_names(texts, names)
    return Decisions([texts[at] for at in order], balance[order][: np.count_nonzero(balance)] > 0)


def forget_names(texts: list[str], authors: Iterable[str] = ()) -> None:
    """Take out, in place, every mention, and every bare use of an author's name."""
    names = {name.lower().lstrip("@").partition("@")[0] for name in authors}
    for at, text in enumerate(texts):
        texts[at] = _without(mask_handles(text), names) if names else mask_handles(text)


def mask_handles(text: str) -> str:
    return _HANDLE.sub("@someone", text) if "@" in text or "u/" in text else text


def without_rare_words(texts: Collection[str], least: int) -> dict[str, str]:
    """Each distinct text, less its mentions and the words that under `least` of them hold."""
    masked = {text: mask_handles(text) for text in texts}
    uses = Counter(word for each in masked.values() for word in set(_WORD.findall(each.lower())))
    rare = {word for word, count in uses.items() if count < least} - {"someone", "http", "https"}
    return {text: _without(each, rare) for text, each in masked.items()}


def _without(text: str, words: set[str]) -> str:
    if words.isdisjoint(_WORD.findall(text.lower())):
        return text
    return _WORD.sub(lambda word: "" if word[0].lower() in words else word[0], text)
