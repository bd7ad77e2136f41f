"""What a comment, a reaction and a score are, and the two protocols that carry the design."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Protocol, Self

from ponos.errors import InputError


class Reaction(StrEnum):
    """How a reply stands toward the comment it answers, or toward that comment's subject."""

    APPROVAL_COMMENT = "approval_comment"
    APPROVAL_SUBJECT = "approval_subject"
    NEUTRAL = "neutral"
    CONDEMNATION_COMMENT = "condemnation_comment"
    CONDEMNATION_SUBJECT = "condemnation_subject"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a label as people write it. Bare `approval` and `condemnation` are three-way."""
        name = "_".join(re.findall(r"[^\W_]+", text.lower()))
        try:
            return cls(f"{name}_comment" if name in ("approval", "condemnation") else name)
        except ValueError:
            raise InputError(f"{text!r} is not a reaction; use one of {', '.join(cls)}") from None


REACTIONS = tuple(Reaction)
REACTION_INDEX = {reaction: index for index, reaction in enumerate(REACTIONS)}
APPROVING = frozenset({Reaction.APPROVAL_COMMENT, Reaction.APPROVAL_SUBJECT})
# Shared disdain for a subject is no rebuke to the author, so it counts only when asked for.
NEGATIVE = frozenset({Reaction.CONDEMNATION_COMMENT})
NEGATIVE_WIDE = NEGATIVE | {Reaction.CONDEMNATION_SUBJECT}


@dataclass(frozen=True, slots=True)
class Comment:
    """A comment's text, with whatever is known of its context. `about` describes the community."""

    text: str
    community: str = ""
    title: str = ""
    post: str = ""
    parent: str = ""
    about: str = ""


@dataclass(frozen=True, slots=True)
class Pair:
    """A reply to a comment. `siblings` are other replies to it, as optional context."""

    comment: Comment
    reply: str
    siblings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Label:
    """A labeller's verdict, with a probability for each of `REACTIONS`, in that order."""

    reaction: Reaction
    probabilities: tuple[float, ...]

    @classmethod
    def certain(cls, reaction: Reaction) -> Self:
        return cls(reaction, tuple(float(each is reaction) for each in REACTIONS))

    def p_negative(self, negative: frozenset[Reaction] = NEGATIVE) -> float:
        return min(
            1.0, sum([self.probabilities[REACTION_INDEX[reaction]] for reaction in negative])
        )


@dataclass(frozen=True, slots=True)
class LabelledPair:
    """A pair with a trusted label. Pairs of one `thread` always fall in the same split."""

    pair: Pair
    label: Label
    thread: str
    source: str = ""


@dataclass(frozen=True, slots=True)
class Reply:
    id: str
    text: str
    score: int | None = None
    label: Label | None = None


@dataclass(frozen=True, slots=True)
class Example:
    """A comment in context with its direct replies, best-scored first."""

    id: str
    thread: str
    comment: Comment
    replies: tuple[Reply, ...]
    source: str = ""

    def siblings(self, index: int, most: int = 4) -> tuple[str, ...]:
        """The texts of the best-scored replies other than reply `index`."""
        top = enumerate(self.replies[: most + 1])
        return tuple(reply.text for at, reply in top if at != index)[:most]


@dataclass(frozen=True, slots=True)
class WordEffect:
    """How much a word raised or lowered a predicted PONOS."""

    word: str
    effect: float


@dataclass(frozen=True, slots=True)
class Neighbour:
    """A similar comment, with its cosine similarity, measured PONOS and best-scored reply."""

    id: str
    similarity: float
    ponos: float
    replies: int
    text: str
    top_reply: str


@dataclass(frozen=True, slots=True)
class Prediction:
    """A predicted PONOS.

    Attributes:
        level: The interval's stated coverage.
        labeller: Whose labels it predicts.
        replies: The simulated ones that were counted, if any.
        notes: Reasons to trust it less.
        counted: The paper's plain share of those replies that are labelled as condemning.
    """

    ponos: float
    interval: tuple[float, float]
    method: str
    labeller: str
    replies: tuple[Reply, ...] = ()
    words: tuple[WordEffect, ...] = ()
    notes: tuple[str, ...] = ()
    level: float = 0.8
    neighbours: tuple[Neighbour, ...] = ()
    counted: float | None = None


class Labeller(Protocol):
    """Reply to reaction."""

    @property
    def name(self) -> str:
        """Kind and version, such as ``linear:3fa85f64``: equal names give equal labels."""

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        """One label a pair, in order; None where a model's answer could not be read."""


class Predictor(Protocol):
    """Comment to PONOS."""

    @property
    def name(self) -> str: ...

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        """One prediction a comment, in order."""


def group_by_comment(pairs: Iterable[LabelledPair]) -> list[Example]:
    """Gather the replies to each comment."""
    groups: dict[tuple[str, str, str], tuple[Comment, list[Reply]]] = {}
    for each in pairs:
        comment = each.pair.comment
        _, replies = groups.setdefault((each.source, each.thread, comment.text), (comment, []))
        replies.append(Reply("", each.pair.reply, label=each.label))
    return [
        Example("", thread, comment, tuple(replies), source)
        for (source, thread, _), (comment, replies) in groups.items()
    ]


def labelled_pairs(examples: Iterable[Example]) -> list[LabelledPair]:
    return [
        LabelledPair(Pair(example.comment, reply.text), reply.label, example.thread, example.source)
        for example in examples
        for reply in example.replies
        if reply.label
    ]


def label_fields(label: Label | None, negative: frozenset[Reaction] = NEGATIVE) -> dict[str, Any]:
    """Both are null where a model's answer could not be read."""
    return {
        "label": label and label.reaction.value,
        "p_negative": label and label.p_negative(negative),
    }
