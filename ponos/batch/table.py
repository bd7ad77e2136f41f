"""Scores and labels a table: one result for each row, in order, and a note where there is none."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ponos.batch.doubts import say_rival_texts, with_textual_context
from ponos.batch.inputs import (
    COMMENT_COLUMNS,
    PAIR_COLUMNS,
    comment_id_of,
    comment_of,
    is_deleted,
    pair_of,
)
from ponos.batch.results import score_row
from ponos.errors import require_answers
from ponos.records import NEGATIVE, Label, Labeller, Pair, Reaction, label_fields
from ponos.support.chunks import batched
from ponos.support.progress import progress
from ponos.tables import BadRows, ReadOptions, Row, read_every_row

if TYPE_CHECKING:
    from ponos.model import Model

_log = logging.getLogger(__name__)

# By comment: each reply's row number and text.
_Replies = dict[str | None, list[tuple[int, str]]]

_LABEL_BATCH = 512
_LONG_TABLE = 2000
_SIBLINGS = 4
_DELETED = "the reply was deleted"
_UNREADABLE = "the model's answer could not be read"


def score_table(
    model: "Model",
    path: Path,
    method: str = "auto",
    options: ReadOptions | None = None,
    context: Mapping[str, str] | None = None,
    bad_rows: BadRows | None = None,
) -> Iterator[dict[str, Any]]:
    """`context` fills the cells that a row leaves blank. Rows with no `id` are numbered from 1."""
    every = with_textual_context(read_every_row(path, COMMENT_COLUMNS, options), options)
    rows, again = tee((bad_rows or BadRows()).kept(every))
    given = {name: value for name, value in (context or {}).items() if value}
    filled = (row | {k: row[k] or v for k, v in given.items()} for row in again if not row.faults)
    predictions = model.try_many(map(comment_of, filled), method)
    answered = Counter[bool]()
    with progress("Scoring comments") as advance:
        for number, row in enumerate(rows, 1):
            if number == 1 and not (options and "text" in options.columns):
                say_rival_texts(row)
            id_ = row["id"] or str(number)
            if row.faults:
                yield {"id": id_, "ponos": None, "notes": row.faults[0].cause}
            else:
                answered[bool(prediction := next(predictions))] += 1
                require_answers(method, answered[True], answered[False], finished=False)
                yield score_row(id_, prediction)
            advance(1)
            if number == _LONG_TABLE and _is_slower_than_direct(model, method):
                _log.info("The method `direct` is less exact, but a hundred times as fast")
    require_answers(method, answered[True], answered[False])
    if count := answered[False]:
        _log.warning("%d of the model's answers were not ratings; their scores are blank", count)


def label_table(
    labeller: Labeller,
    path: Path,
    options: ReadOptions | None = None,
    *,
    siblings: bool = False,
    negative: frozenset[Reaction] = NEGATIVE,
    bad_rows: BadRows | None = None,
) -> Iterator[dict[str, Any]]:
    """A deleted reply gets no label, so that `measure` does not count it."""
    first_replies = _first_replies(path, options) if siblings else {}

    def pair(row: Row) -> Pair:
        if not siblings:
            return pair_of(row)
        others = [text for at, text in first_replies[comment_id_of(row)] if at != row.number]
        return replace(pair_of(row), siblings=tuple(others[:_SIBLINGS]))

    every = with_textual_context(read_every_row(path, PAIR_COLUMNS, options), options)
    notes = Counter[str]()
    with progress("Labelling replies") as advance:
        for batch in batched(enumerate((bad_rows or BadRows()).kept(every), 1), _LABEL_BATCH):
            pairs = {number: pair(row) for number, row in batch if _has_reply(row)}
            answers = labeller.label(list(pairs.values())) if pairs else []
            labels = dict(zip(pairs, answers, strict=True))
            for number, row in batch:
                notes[note := _note(row, labels.get(number))] += 1
                yield (
                    {"id": row["id"] or str(number), "comment_id": comment_id_of(row)}
                    | label_fields(labels.get(number), negative)
                    | {"labeller": labeller.name, "notes": note}
                )
            advance(len(batch))
            require_answers(labeller.name, notes[""], notes[_UNREADABLE], finished=False)
    require_answers(labeller.name, notes[""], notes[_UNREADABLE])
    if count := notes[_DELETED]:
        _log.warning("%d of the replies were deleted; their labels are blank", count)
    if count := notes[_UNREADABLE]:
        _log.warning("%d of the model's answers could not be read; their labels are blank", count)


def _is_slower_than_direct(model: "Model", method: str) -> bool:
    has_own = "direct" in model.parts and "adapted" not in model.parts  # Else it is the starter's.
    return method == "auto" and has_own and set(model.weights()) != {"direct"}


def _first_replies(path: Path, options: ReadOptions | None) -> _Replies:
    """Enough of each comment's to show every one of its replies some others."""
    replies: _Replies = defaultdict(list)
    for row in filter(_has_reply, read_every_row(path, PAIR_COLUMNS, options)):
        if len(known := replies[comment_id_of(row)]) <= _SIBLINGS:
            known.append((row.number, row["reply"]))
    return replies


def _has_reply(row: Row) -> bool:
    return not (row.faults or is_deleted(row["reply"]))


def _note(row: Row, label: Label | None) -> str:
    if row.faults:
        return row.faults[0].cause
    if is_deleted(row["reply"]):
        return _DELETED
    return "" if label else _UNREADABLE
