"""How a comment is laid out for the network: one trunk, with a branch for each question.

    start title · parent · comment ·  ┬ audience ·    how will this community take it?
                                      └ reply ·       how does this reply stand toward it?

A branch reads the trunk and itself, and nothing reads a branch. So a reply cannot give its
comment's reception away, and one reading of a comment serves many audiences and replies.
"""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple, Self

from pydantic import BaseModel, PositiveInt
from tokenizers import Tokenizer

from ponos.records import Comment
from ponos.text.cleaning import mask_references, mask_repeats

_CHARS_PER_TOKEN = 16  # Generous; it only spares the tokenizer text that would be cut anyway.
_UNSPOKEN = frozenset("\u200d\ufe0e\ufe0f\U0001f3fb\U0001f3fc\U0001f3fd\U0001f3fe\U0001f3ff")


class Role(IntEnum):
    TOPIC = 0
    PARENT = 1
    COMMENT = 2
    AUDIENCE = 3
    REPLY = 4


Text = tuple[Role, str]


class Span(NamedTuple):
    role: Role
    ids: list[int]


@dataclass(frozen=True)
class Passage:
    trunk: Sequence[Span]
    branches: Sequence[Span]

    @property
    def size(self) -> int:
        return sum(len(span.ids) for span in (*self.trunk, *self.branches))


class Budget(BaseModel, frozen=True):
    """The most tokens that are read of each text."""

    topic: PositiveInt = 14
    parent: PositiveInt = 24
    comment: PositiveInt = 56
    audience: PositiveInt = 20
    reply: PositiveInt = 52

    def of(self, role: Role) -> int:
        limit: int = getattr(self, role.name.lower())
        return limit


class Marks(BaseModel, frozen=True):
    start: int
    separator: int


@dataclass(frozen=True)
class Layout:
    tokenizer: Tokenizer
    marks: Marks
    budget: Budget
    _tokenised: Mapping[Text, list[int]] = field(default_factory=dict)

    def primed(self, texts: Iterable[Text]) -> Self:
        """A copy that has split these texts already: each once, and on every core."""
        distinct = list(dict.fromkeys(texts))
        return replace(self, _tokenised=dict(zip(distinct, self._split(distinct), strict=True)))

    def trunk(self, comment: Comment) -> list[Span]:
        spans = [self.span(*each) for each in trunk_texts(comment)]
        return [Span(Role.TOPIC, [self.marks.start]), *spans]

    def span(self, role: Role, text: str) -> Span:
        """Of a long text, its opening and its last words, where a verdict tends to stand."""
        limit = self.budget.of(role)
        ids, tail = self._ids(role, text), limit // 3
        if len(ids) > limit:
            ids = ids[: limit - tail] + ids[len(ids) - tail :]
        return Span(role, [*ids, self.marks.separator])

    def cuts(self, role: Role, text: str) -> bool:
        limit = self.budget.of(role)
        return len(text) > 2 * limit * _CHARS_PER_TOKEN or len(self._ids(role, text)) > limit

    def _ids(self, role: Role, text: str) -> list[int]:
        known = self._tokenised.get((role, text))
        return self._split([(role, text)])[0] if known is None else known

    def _split(self, texts: Sequence[Text]) -> list[list[int]]:
        ends = [_both_ends(text, self.budget.of(role) * _CHARS_PER_TOKEN) for role, text in texts]
        # The space makes a first word the token that it is anywhere else.
        spaced = [f" {as_read(text)}" for text in ends]
        return [e.ids for e in self.tokenizer.encode_batch_fast(spaced, add_special_tokens=False)]


def trunk_texts(comment: Comment) -> list[Text]:
    context = {Role.TOPIC: f"{comment.title} {comment.post}", Role.PARENT: comment.parent}
    return [*(each for each in context.items() if each[1].strip()), (Role.COMMENT, comment.text)]


def as_read(text: str) -> str:
    """Masked, on one line, and with each emoji as its Unicode name, which any encoder can read."""
    text = mask_repeats(mask_references(text))
    if not text.isascii():
        spoken = [char for char in text if char not in _UNSPOKEN]
        text = "".join(
            _named(char, before) for char, before in zip(spoken, ["", *spoken], strict=False)
        )
    return " ".join(text.split())


def load_tokenizer(definition: str) -> Tokenizer:
    tokenizer = Tokenizer.from_str(definition)
    tokenizer.no_padding()
    tokenizer.no_truncation()
    tokenizer.encode_special_tokens = True  # A typed "[SEP]" stays text.
    return tokenizer


def _both_ends(text: str, chars: int) -> str:
    return text if len(text) <= 2 * chars else f"{text[:chars]} {text[-chars:]}"


def _named(char: str, before: str) -> str:
    if char < "\u2300" or unicodedata.category(char) != "So":
        return char
    if char == before:
        return ""
    name = unicodedata.name(char, "").lower()
    letter = name.removeprefix("regional indicator symbol letter ")  # Two of them make a flag.
    return f" [{name}] " if letter == name else letter.upper()
