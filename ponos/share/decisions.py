"""A community's own comments, and what its moderators did with them."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ponos.batch.inputs import is_deleted
from ponos.errors import InputError
from ponos.share.scrubbing import scrubbed, words_of_names
from ponos.support.arrays import Flags
from ponos.tables import Column, ReadOptions, cells, has_columns, headers, read_table

_log = logging.getLogger(__name__)

TEXT_CHARS = 1000
_COLUMNS = (
    replace(headers.TEXT, required=True, blank_ok=True),
    Column("removed", cells.boolean, aliases=("moderated", "label", "toxic", "is_removed")),
    headers.AUTHOR,
)


@dataclass(frozen=True)
class Decisions:
    """`texts` are distinct and name nobody. The first `len(removed)` of them were decided."""

    texts: Sequence[str]
    removed: Flags

    @property
    def decided(self) -> Sequence[str]:
        return self.texts[: len(self.removed)]


def author_words(path: Path, options: ReadOptions | None = None) -> set[str]:
    """The words of every name in the table's column `author`, if it has one."""
    options = (options or ReadOptions()).only("author")
    column = replace(headers.AUTHOR, required=True, blank_ok=True)
    if not has_columns(path, [column], options):
        return set()
    return words_of_names({row["author"] or "" for row in read_table(path, [column], options)})


def read_decisions(path: Path, options: ReadOptions | None = None) -> Decisions:
    """In a fixed random order. A text that was both removed and kept goes with the majority."""
    votes, skipped, names = dict[str, int](), Counter[str](), author_words(path, options)
    for row in read_table(path, _COLUMNS, options):
        text = (row["text"] or "").strip()
        if not text or is_deleted(text):  # A placeholder would give the decision away.
            skipped[text or "empty"] += 1
            continue
        text = scrubbed(text[:TEXT_CHARS], names)
        votes[text] = votes.get(text, 0) + {True: 1, False: -1, None: 0}[row["removed"]]
    if skipped:
        _log.info("%s: skipped %s", path, ", ".join(f"{n:,} {each}" for each, n in skipped.items()))
    if not votes:
        raise InputError(f"{path} holds no comments")
    texts, balance = list(votes), np.fromiter(votes.values(), int)
    order = np.random.default_rng(0).permutation(len(texts))
    order = order[np.argsort(balance[order] == 0, kind="stable")]
    return Decisions([texts[at] for at in order], balance[order][: np.count_nonzero(balance)] > 0)
