"""The benchmark's questions as tables, for a system that runs elsewhere.

An id is a hash of what its item shows, and items go in the order of their ids. So neither tells
anything of an answer, and an item has the same id in every run.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from ponos.evaluate.benchmark import outside_checks
from ponos.evaluate.cases import Cases
from ponos.evaluate.datasets import Material
from ponos.evaluate.systems import Systems
from ponos.records import Comment, Label, Pair, Prediction, Reaction

# The letter also stops a spreadsheet from taking an id for a number.
COMMENT_MARK, REPLY_MARK = "c-", "r-"
# Under these headers, `ponos score` and `ponos label` read the tables as they are.
_CONTEXT = ("community", "title", "post", "parent", "community_about")
COMMENT_COLUMNS = dict.fromkeys(("id", "text", *_CONTEXT), str)
REPLY_COLUMNS = dict.fromkeys(("id", "comment", "reply", *_CONTEXT), str)


@dataclass(frozen=True)
class Items:
    """What predictors are asked about, and what labellers are, by id."""

    comments: dict[str, Comment]
    replies: dict[str, Pair]

    @classmethod
    def of(cls, material: Material, *, outside: bool = False) -> Self:
        """`outside` adds the texts of the public sets' outside checks."""
        pairs = material.pairs + material.football
        asked = _Listener(Cases(pairs, 1, draws=0).comments, [each.pair for each in pairs])
        if outside and material.public:
            systems = Systems([asked], {asked.name: asked})
            outside_checks(systems, material.public, material.split, draws=1)
        return cls(
            {item_id(each): each for each in asked.comments},
            {item_id(each): each for each in asked.pairs},
        )

    def comment_rows(self) -> Iterator[dict[str, str]]:
        for id_, comment in sorted(self.comments.items()):
            yield dict(zip(COMMENT_COLUMNS, (id_, *_shown(comment)), strict=True))

    def reply_rows(self) -> Iterator[dict[str, str]]:
        for id_, pair in sorted(self.replies.items()):
            yield dict(zip(REPLY_COLUMNS, (id_, *_shown(pair)), strict=True))


def item_id(item: Comment | Pair) -> str:
    digest = hashlib.sha256(json.dumps(_shown(item)).encode()).hexdigest()[:16]
    return (REPLY_MARK if isinstance(item, Pair) else COMMENT_MARK) + digest


def _shown(item: Comment | Pair) -> tuple[str, ...]:
    if isinstance(item, Pair):
        text, *context = _shown(item.comment)
        return text, item.reply, *context
    return item.text, item.community, item.title, item.post, item.parent, item.about


@dataclass
class _Listener:
    """Takes a system's place in the checks, to note what they ask. Its answers are not used."""

    comments: list[Comment]
    pairs: list[Pair]
    name: str = "a list of items"

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        self.comments += comments
        return [Prediction(0, (0, 1), self.name, "")] * len(comments)

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        self.pairs += pairs
        return [Label.certain(Reaction.NEUTRAL)] * len(pairs)
