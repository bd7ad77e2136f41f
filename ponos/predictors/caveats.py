"""Reasons to trust a prediction less, which are said in the result."""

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


@dataclass(frozen=True)
class Caveats:
    """What a model knows, and how much of a comment it reads."""

    communities: Collection[str]
    max_chars: int
    vocabulary: Vocabulary | None = None
    cuts_context: Callable[[Comment], bool] | None = None

    @classmethod
    def load(
        cls,
        folder: Path,
        manifest: Manifest,
        max_chars: int,
        cuts_context: Callable[[Comment], bool],
    ) -> Self:
        has_words = vocabulary.FILE_NAME in manifest.weights
        words = Vocabulary.load(manifest.file(folder, vocabulary.FILE_NAME)) if has_words else None
        return cls(frozenset(manifest.communities), max_chars, words, cuts_context)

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
        notes: tuple[str, ...] = ()
        if comment.community:
            name = community_name(comment.community)
            if name not in self.communities:
                notes += (f"the model was not trained on the community {name!r}",)
        if len(comment.text) > self.max_chars:
            notes += (f"only the first {self.max_chars:,} characters of the comment were read",)
        has_context = comment.title or comment.post or comment.parent
        if has_context and self.cuts_context and self.cuts_context(comment):
            notes += (CONTEXT_CUT,)
        return (*notes, FOREIGN) if is_foreign else notes
