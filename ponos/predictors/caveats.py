"""Reasons to trust a prediction less, which are said in the result."""

import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ponos.manifest import Manifest
from ponos.records import Comment
from ponos.text import vocabulary
from ponos.text.cleaning import community_name
from ponos.text.tokens import Tokens
from ponos.text.vocabulary import Vocabulary

FOREIGN = "few of its words are known: it may be in a language that the model was not trained on"
CONTEXT_CUT = "only a part of its context was read"
CUT = "the encoder read only the comment's opening and its end"
ABOUT_UNREAD = "this method does not read the community's description"


@dataclass(frozen=True)
class Caveats:
    """What a model knows, and how much of a comment it reads.

    It reads the first `max_chars`, or, with `cuts_middle`, both ends. Only a model with
    `described` communities reads descriptions. `instead` ends the note on an unknown community.
    """

    communities: Collection[str]
    max_chars: int
    vocabulary: Vocabulary | None = None
    cuts_context: Callable[[Comment], bool] | None = None
    cuts_middle: Callable[[Comment], bool] | None = None
    described: Collection[str] | None = None
    instead: str = ""

    @classmethod
    def load(
        cls,
        folder: Path,
        manifest: Manifest,
        max_chars: int = sys.maxsize,
        cuts_context: Callable[[Comment], bool] | None = None,
        cuts_middle: Callable[[Comment], bool] | None = None,
        described: Collection[str] | None = None,
    ) -> Self:
        has_words = vocabulary.FILE_NAME in manifest.weights
        words = Vocabulary.load(manifest.file(folder, vocabulary.FILE_NAME)) if has_words else None
        known = frozenset(manifest.communities)
        return cls(known, max_chars, words, cuts_context, cuts_middle, described)

    def of(
        self, comments: Sequence[Comment], tokens: Tokens | None = None
    ) -> list[tuple[str, ...]]:
        """`tokens` are those of the comments' texts, if the caller has them already."""
        foreign = [False] * len(comments)
        if self.vocabulary and comments:
            tokens = tokens or Tokens.of([each.text[: self.max_chars] for each in comments])
            foreign = self.vocabulary.is_foreign(tokens).tolist()
        return list(map(self._notes, comments, foreign))

    def _notes(self, comment: Comment, is_foreign: bool) -> tuple[str, ...]:
        notes = self._on_community(comment) if comment.community or comment.about else ()
        if len(comment.text) > self.max_chars:
            notes += (f"only the first {self.max_chars:,} characters of the comment were read",)
        if self.cuts_middle and self.cuts_middle(comment):
            notes += (CUT,)
        has_context = comment.title or comment.post or comment.parent or comment.about
        if has_context and self.cuts_context and self.cuts_context(comment):
            notes += (CONTEXT_CUT,)
        return (*notes, FOREIGN) if is_foreign else notes

    def _on_community(self, comment: Comment) -> tuple[str, ...]:
        name = community_name(comment.community)
        unknown = f"the model was not trained on the community {name!r}{self.instead}"
        is_unknown = bool(name) and name not in self.communities
        if self.described is None:
            return (unknown,) * is_unknown + (ABOUT_UNREAD,) * bool(comment.about)
        is_described = comment.about.strip() or name in self.described
        return (f"{unknown}: describe it in a line",) if is_unknown and not is_described else ()
