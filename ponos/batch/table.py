"""Scores, labels and measures a table, row by row and in input order."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ponos.batch.inputs import COMMENT_COLUMNS, PAIR_COLUMNS, comment_of, pair_of
from ponos.batch.results import measure_row, score_row
from ponos.metric import DEFAULT_DECAY, Observation, Weighting, measure, time_weight, vote_weight
from ponos.records import NEGATIVE, Labeller, Pair, Reaction, label_fields
from ponos.support.chunks import batched
from ponos.support.progress import progress
from ponos.tables import Column, ReadOptions, Row, cells, read_table
from ponos.text.cleaning import community_name

if TYPE_CHECKING:
    from ponos.model import Model

_log = logging.getLogger(__name__)

_LABEL_BATCH = 512
_LONG_TABLE = 2000
_SIBLINGS = 4
_WEIGHT_COLUMNS = {
    Weighting.SCORE: Column("score", cells.number, required=True, aliases=("upvotes", "ups")),
    Weighting.KARMA: Column("karma", cells.number, required=True, aliases=("author_karma",)),
    Weighting.TIME: Column(
        "created",
        cells.timestamp,
        required=True,
        aliases=("created_utc", "created_at", "timestamp"),
    ),
}
_LABELLED_COLUMNS = (
    Column("comment_id", cells.identifier, required=True),
    Column("label", cells.reaction, required=True, blank_ok=True, aliases=("reaction",)),
    Column("p_negative", cells.probability),
    Column("labeller", cells.identifier),
)


def score_table(
    model: "Model",
    path: Path,
    method: str = "auto",
    options: ReadOptions | None = None,
    context: Mapping[str, str] | None = None,
) -> Iterator[dict[str, Any]]:
    """`context` fills the cells that a row leaves blank. Rows with no `id` are numbered from 1."""
    rows, again = tee(read_table(path, COMMENT_COLUMNS, options))
    given = {name: value for name, value in (context or {}).items() if value}
    comments = (comment_of(row | {k: row[k] or v for k, v in given.items()}) for row in again)
    predictions = model.score_many(comments, method)
    with progress("Scoring comments") as advance:
        for number, (prediction, row) in enumerate(zip(predictions, rows, strict=True), 1):
            yield score_row(row["id"] or str(number), prediction)
            advance(1)
            if number == _LONG_TABLE and {"direct"} < model.weights(method).keys():
                _log.info("The method `direct` is less exact, but a hundred times as fast")


def label_table(
    labeller: Labeller,
    path: Path,
    options: ReadOptions | None = None,
    *,
    siblings: bool = False,
    negative: frozenset[Reaction] = NEGATIVE,
) -> Iterator[dict[str, Any]]:
    """Rows with no `comment_id` get one made from the community and the comment's text."""
    first_replies: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for row in read_table(path, PAIR_COLUMNS, options) if siblings else ():
        if len(known := first_replies[_comment_id(row)]) <= _SIBLINGS:
            known.append((row.number, row["reply"]))

    def pair(row: Row) -> Pair:
        if not siblings:
            return pair_of(row)
        others = [text for number, text in first_replies[_comment_id(row)] if number != row.number]
        return Pair(pair_of(row).comment, row["reply"], tuple(others[:_SIBLINGS]))

    unreadable = 0
    with progress("Labelling replies") as advance:
        for batch in batched(enumerate(read_table(path, PAIR_COLUMNS, options), 1), _LABEL_BATCH):
            labels = labeller.label([pair(row) for _, row in batch])
            unreadable += labels.count(None)
            for (number, row), label in zip(batch, labels, strict=True):
                ids = {"id": row["id"] or str(number), "comment_id": _comment_id(row)}
                yield ids | label_fields(label, negative) | {"labeller": labeller.name}
            advance(len(batch))
    if unreadable:
        _log.warning(
            "%d of the model's answers could not be read; their labels are blank", unreadable
        )


def measure_table(
    path: Path,
    options: ReadOptions | None = None,
    *,
    weighting: Weighting = Weighting.NONE,
    decay: float = DEFAULT_DECAY,
    negative: frozenset[Reaction] = NEGATIVE,
) -> Iterator[dict[str, Any]]:
    """One row a comment, in order of first appearance. A blank label is not counted."""
    weight_column = _WEIGHT_COLUMNS.get(weighting)
    columns = [*_LABELLED_COLUMNS, *filter(None, [weight_column])]
    replies: dict[str, list[tuple[Reaction, float | None, float]]] = {}
    labellers: dict[str, set[str]] = defaultdict(set)
    blank = 0
    for row in read_table(path, columns, options):
        group = replies.setdefault(row["comment_id"], [])
        if row["label"] is None:
            blank += 1
            continue
        group.append(
            (row["label"], row["p_negative"], row[weight_column.name] if weight_column else 1)
        )
        labellers[row["comment_id"]].add(row["labeller"] or path.name)
    if blank:
        _log.warning("%s: %d rows have no label, and are not counted", path, blank)

    for comment_id, group in replies.items():
        weights = _weights([amount for _, _, amount in group], weighting, decay)
        observed = [
            Observation(label, p, w) for (label, p, _), w in zip(group, weights, strict=True)
        ]
        labeller = ", ".join(sorted(labellers[comment_id]))
        measured = measure_row(comment_id, measure(observed, negative), labeller)
        if not any(weights) and (
            plain := measure([Observation(each[0]) for each in group], negative)
        ):
            measured |= {"replies": plain.replies, "net": plain.net}
        yield measured


def _weights(amounts: Sequence[float], weighting: Weighting, decay: float) -> list[float]:
    if weighting is not Weighting.TIME:
        return [vote_weight(amount) for amount in amounts]
    # The comment's own time cancels out of the ratio, so the first reply's will do.
    first = min(amounts, default=0)
    return [time_weight((seconds - first) / 3600, decay) for seconds in amounts]


def _comment_id(row: Row) -> str:
    if row["comment_id"]:
        return str(row["comment_id"])
    identity = f"{community_name(row['community'] or '')}\n{row['comment'].strip()}"
    return "text-" + hashlib.sha256(identity.encode()).hexdigest()[:16]
