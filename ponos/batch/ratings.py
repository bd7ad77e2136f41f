"""A model's PONOS for the comments of a corpus, as a table from which a smaller one can learn."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import islice, tee
from pathlib import Path
from typing import Any

from ponos.batch.inputs import COMMENT_COLUMNS, comment_of
from ponos.corpus.assembly import examples
from ponos.corpus.splits import parse_split
from ponos.corpus.store import Corpus
from ponos.model import Model
from ponos.records import Comment
from ponos.tables import Column, ReadOptions, cells, read_table

RATING_COLUMNS = {
    **dict.fromkeys(("id", "thread", "community", "title", "post", "parent", "text"), str),
    "ponos": float,
    "rater": str,
}
_COLUMNS = (
    *COMMENT_COLUMNS,
    Column("ponos", cells.probability, required=True),
    Column("thread", cells.identifier),
    Column("rater", cells.text),
)


@dataclass(frozen=True)
class Rating:
    comment: Comment
    ponos: float
    thread: str
    rater: str


def read_ratings(path: Path, options: ReadOptions | None = None) -> Iterator[Rating]:
    for row in read_table(path, _COLUMNS, options):
        thread, rater = row["thread"] or row["text"], row["rater"] or f"the ratings in {path.name}"
        yield Rating(comment_of(row), row["ponos"], thread, rater)


def rate_corpus(
    model: Model, path: Path, method: str, split: str, most: int | None = None
) -> Iterator[dict[str, Any]]:
    """The train part's comments that have a reply. The rest must stay unseen, to test on."""
    predictor = model.predictor(method)
    rater = f"{predictor.name} of {model.folder.name}"
    with Corpus(path) as corpus:
        found, again = tee(islice(examples(corpus, buckets=parse_split(split)["train"]), most))
        predictions = model.score_many((each.comment for each in again), method)
        for example, prediction in zip(found, predictions, strict=True):
            row = asdict(example.comment) | {"id": example.id, "thread": example.thread}
            yield row | {"ponos": round(prediction.ponos, 4), "rater": rater}
