"""The project's own model-labelled judgements. training/judgements/README.md has the formats."""

import csv
import logging
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from pydantic import BaseModel

from ponos.datasets.texts import texts_by_key
from ponos.errors import InputError
from ponos.records import REACTIONS, Comment, Label, LabelledPair, Pair, Reaction
from ponos.support.resources import bundled

_log = logging.getLogger(__name__)

SOURCE = "judgements"
WRITTEN = "written"
_TEXT_COLUMNS = ("title", "post", "parent", "text", "reply")
_NEGATIVE = Reaction.CONDEMNATION_COMMENT


class Variant(BaseModel):
    """`ratings` has one for each of its contrast's audiences."""

    text: str
    parent: str = ""
    ratings: list[int]


class Contrast(BaseModel):
    """Comments that differ in little. An audience is some like-minded communities, or none."""

    kind: str
    audiences: list[list[str]]
    comments: list[Variant]


@dataclass(frozen=True)
class Rated:
    comment: Comment
    rating: int


def share_of(rating: float) -> float:
    """A rating from 0 to 9 names a tenth of the scale."""
    return (rating + 0.5) / 10


def community_lines() -> dict[str, str]:
    return {row["community"]: row["about"] for row in _rows("communities.tsv")}


def contrasts() -> list[Contrast]:
    lines = bundled("training/judgements/contrasts.jsonl").read_bytes().splitlines()
    return [Contrast.model_validate_json(line) for line in lines]


def written_pairs() -> list[LabelledPair]:
    return [
        LabelledPair(
            Pair(Comment(row["text"], row["community"]), row["reply"]),
            Label.certain(Reaction(row["label"])),
            row["text"],
            WRITTEN,
        )
        for row in _rows("written-reactions.tsv")
    ]


def second_opinions() -> dict[tuple[str, str], Label]:
    """Labels of the replies that people labelled too, by the keys of the comment and the reply."""
    return {(row["text"], row["reply"]): _label(row) for row in _rows("second-opinions.tsv")}


class Judgements:
    """Those of public texts, which are looked up in the benchmark's `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._texts_of = folder, cache(partial(texts_by_key, folder))

    def ratings(self) -> list[Rated]:
        return [Rated(_comment(row), int(row["rating"])) for row in self._found("reception.tsv")]

    def pairs(self, split: str, without: Collection[str] = ()) -> list[LabelledPair]:
        """`without` names sets whose texts are left out."""
        return [
            LabelledPair(Pair(_comment(row), row["reply"]), _label(row), row["text"], SOURCE)
            for row in self._found(f"reactions-{split}.tsv")
            if row["source"] not in without
        ]

    def _found(self, name: str) -> list[dict[str, str]]:
        rows, found = list(_rows(name)), []
        for row in rows:
            texts = self._texts_of(row["source"])
            keys = {column: row[column] for column in _TEXT_COLUMNS if column in row}
            if all(key in texts for key in keys.values()):
                found.append(row | {column: texts[key] for column, key in keys.items()})
        if not found:
            raise InputError(f"{self._folder} holds none of the texts that {name} judges")
        if missing := len(rows) - len(found):
            _log.warning("%s lacks the texts of %d rows of %s", self._folder, missing, name)
        return found


def _rows(name: str) -> Iterator[dict[str, str]]:
    with bundled(f"training/judgements/{name}").open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)


def _comment(row: dict[str, str]) -> Comment:
    return Comment(row["text"], row["community"], row["title"], row["post"], row.get("parent", ""))


def _label(row: dict[str, str]) -> Label:
    """The verdict and the rated chance of pushback count half each."""
    reaction = Reaction(row["label"])
    negative = ((reaction is _NEGATIVE) + int(row["negativity"]) / 9) / 2
    rest = Reaction.NEUTRAL if reaction is _NEGATIVE else reaction
    shares = {_NEGATIVE: negative, rest: 1 - negative}
    return Label(reaction, tuple(shares.get(each, 0.0) for each in REACTIONS))
