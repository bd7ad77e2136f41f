"""The content under audit: its scores, and the few items that people will be shown."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ponos.batch.doubts import with_textual_context
from ponos.batch.inputs import CONTEXT_COLUMNS, REPLY, comment_of
from ponos.errors import InputError
from ponos.model import Model
from ponos.model.parts import own_parts
from ponos.records import Comment, Pair
from ponos.support.arrays import Flags, Floats
from ponos.support.chunks import batched
from ponos.support.progress import progress
from ponos.tables import Column, ReadOptions, Row, cells, has_columns, headers, read_table
from ponos.tables.columnar import BigTable
from ponos.text.features import Ints

_log = logging.getLogger(__name__)

_ID = replace(headers.ID, aliases=("comment_id", "reply_id", "url", "link", *headers.ID.aliases))
# In a table of comments and replies, the reply is what is judged, and the comment is its parent.
_TEXT = replace(headers.TEXT, aliases=(REPLY.name, *REPLY.aliases, *headers.TEXT.aliases))
_CONTEXT = tuple(
    replace(each, aliases=(*each.aliases, "comment", "comment_text", "comment_body"))
    if each.name == "parent"
    else each
    for each in CONTEXT_COLUMNS
)


def _score(cell: object, options: ReadOptions) -> float | None:
    value = cells.number(cell, options)
    return value if value is not None and np.isfinite(value) else None


SCORE = Column("score", _score, required=True)


@dataclass(frozen=True)
class Item:
    """`row` is its place in the table, for one that has no id."""

    id: str
    text: str
    parent: str
    row: int


@dataclass(frozen=True)
class Scorer:
    name: str
    score: Callable[[Sequence[Comment]], Sequence[float]]


def scorer_named(name: str, model: Model) -> Scorer:
    """`ponos` predicts reception, and `labeller` whether a text condemns its parent. Anything
    else is the folder of a model from `ponos share`."""
    if name == "ponos":
        # A pool is big, so only a network that was asked for by name is worth its time.
        method = "direct" if "direct" in own_parts(model.folder) else "auto"
        predictor = model.predictor(method)
        return Scorer(
            f"PONOS by {predictor.name}", lambda c: [e.ponos for e in predictor.predict(c)]
        )
    if name == "labeller":

        def condemning(comments: Sequence[Comment]) -> list[float]:
            labels = model.label(
                [Pair(replace(e, text=e.parent, parent=""), e.text) for e in comments]
            )
            # A score only sorts items into strata, so a wrong one cannot bias the estimate.
            return [label.p_negative() if label else 0.5 for label in labels]

        return Scorer(model.labeller.name, condemning)
    if not Path(name).is_dir():
        raise InputError(f"--score-with takes ponos, labeller or a model folder, not {name!r}")
    from ponos.share.removal import RemovalModel

    removal = RemovalModel.load(Path(name))
    return Scorer(removal.name, lambda c: removal.probabilities([e.text for e in c]).tolist())


class Pool:
    """Scored by its own column `score`, unless a `scorer` is given."""

    def __init__(self, path: Path, options: ReadOptions, scorer: Scorer | None = None) -> None:
        self.path = path
        text = replace(_TEXT, required=bool(scorer and scorer.name), blank_ok=True)
        columns = (_ID, text, *_CONTEXT)
        self._table = BigTable(path, columns if scorer else (*columns, SCORE), options)
        self.scored_by = (
            scorer.name if scorer else f"column {options.columns.get('score', 'score')}"
        )
        if scorer:
            self.scores = _scores(with_textual_context(self._table.carefully(), options), scorer)
        else:
            self.scores = self._table.numbers("score")
        if not len(self.scores):
            raise InputError(f"{path} has no rows")
        if not (scorer or "score" in options.columns) and _look_like_votes(self.scores):
            _log.warning(
                "%s: `score` holds whole numbers from %d to %d, which seem to be votes and not a "
                "classifier's. The estimate stays fair, but saves few labels. Name a classifier's "
                "column with --score (`--score score` if this is one), or use --score-with ponos",
                *(path, self.scores.min(), self.scores.max()),
            )

    def items(self, rows: Ints) -> list[Item]:
        """In the order of `rows`."""
        found = list(map(_item, self._table.rows(np.sort(rows))))
        if len(found) != len(rows):
            raise InputError(f"{self.path} changed while it was being read")
        if not any(each.text or each.id for each in found):
            raise InputError(f"{self.path} has no column `text` or `id`, so nobody could label it")
        return [found[at] for at in np.argsort(np.argsort(rows))]


def unscored(path: Path, options: ReadOptions) -> Pool:
    """For what was removed. The pool's `--column` names apply only where this table has them."""
    present = {
        name: header
        for name, header in options.columns.items()
        if name != "score"
        and has_columns(
            path, [Column(header, cells.text, required=True)], replace(options, columns={})
        )
    }
    return Pool(path, replace(options, columns=present), Scorer("", lambda each: [0.0] * len(each)))


def check_apart(visible: Sequence[Item], removed: Pool) -> None:
    """An item in both would count as caught and as missed; one with no text would stand out."""
    taken_down = removed.items(np.arange(len(removed.scores)))
    if any(each.text for each in visible) != any(each.text for each in taken_down):
        raise InputError(f"only one of the two tables has a column `text`; see {removed.path}")
    identities = {(each.id, each.text) for each in taken_down if each.id}
    if both := next((each for each in visible if (each.id, each.text) in identities), None):
        raise InputError(f"{both.id} is in {removed.path} and among the visible content too")


def labelled_pool(paths: Sequence[Path], options: ReadOptions) -> tuple[Floats, Flags]:
    """The scores and labels of a pool in which every item has both."""
    columns = SCORE, Column("label", cells.boolean, required=True)
    rows = ((r["score"], r["label"]) for path in paths for r in read_table(path, columns, options))
    both = np.fromiter(rows, (np.float64, 2))
    return both[:, 0], both[:, 1] > 0


def _look_like_votes(scores: Floats) -> bool:
    """Whole numbers, but not a classifier's 0 and 1."""
    return bool((scores == scores.round()).all() and (scores.min() < 0 or scores.max() > 1))


def _scores(pool: Iterable[Row], scorer: Scorer) -> Floats:
    pieces = [np.zeros(0)]
    with progress("Reading the pool") as advance:
        for rows in batched(pool, 2048):
            comments = [comment_of(row | {"text": row["text"] or ""}) for row in rows]
            pieces.append(np.array(scorer.score(comments)))
            advance(len(rows))
    return np.concatenate(pieces)


def _item(row: Row) -> Item:
    return Item(row["id"] or "", row["text"] or "", row["parent"] or "", row.number)
