"""A model's PONOS for the comments of a corpus, as a table from which a smaller one can learn."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ponos.batch.inputs import COMMENT_COLUMNS, comment_of
from ponos.records import Comment
from ponos.tables import Column, ReadOptions, cells, read_table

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
