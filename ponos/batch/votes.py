"""A labelled table's rows are votes: which of them count, and what several on one reply come to."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from pathlib import Path
from typing import Any

from ponos.batch.inputs import is_deleted
from ponos.errors import RowError
from ponos.records import NEGATIVE, Reaction
from ponos.tables import Column, ReadOptions, Row, cells, read_every_row
from ponos.tables.columns import header_key
from ponos.tables.totals import without_totals
from ponos.text.cleaning import composed

_log = logging.getLogger(__name__)

_STATUSES = ("approved", "submitted", "rejected")


def _status(cell: Any, options: ReadOptions) -> str:
    if (word := header_key(cells.text(cell, options))) not in _STATUSES:
        raise ValueError(f"{cell!r:.60} is not one of {', '.join(_STATUSES)}")
    return word


LABEL = Column(
    "label",
    cells.reaction,
    required=True,
    aliases=("reaction", "labels", "choice", "sentiment", "cats"),
)
ANNOTATOR = Column(
    "annotator", cells.identifier, aliases=("annotator_id", "rater", "worker_id", "rater_id")
)
# MTurk's verdict on a vote, the one that its requester is about to upload, and Label Studio's skip.
_REVIEW_COLUMNS = (
    Column("assignment_status", _status),
    Column("reject", cells.text, lenient=True),
    Column("was_cancelled", cells.boolean, lenient=True),
)
_WRITER_COLUMNS = (
    Column("comment_author", cells.reference, lenient=True),
    Column("reply_author", cells.reference, lenient=True),
    Column("by_bot", cells.boolean, aliases=("is_bot", "reply_is_bot"), lenient=True),
)


class LeftOut(Enum):
    """Why a row or a reply is not counted, as it is said of one and of several."""

    REJECTED = "rejected vote is left out", "rejected votes are left out"
    DELETED = "deleted reply is left out", "deleted replies are left out"
    OWN = (
        "reply by the comment's author is left out",
        "replies by the comment's author are left out",
    )
    BOT = "reply by a bot is left out", "replies by bots are left out"
    UNLABELLED = "row has no label, and is not counted", "rows have no label, and are not counted"
    TEXTLESS = "row lacks a text, and is left out", "rows lack a text, and are left out"
    TIED = "reply has tied votes, and is left out", "replies have tied votes, and are left out"

    def say(self, path: Path, count: int) -> None:
        if count:
            _log.warning("%s: %s %s", path, f"{count:,}", self.value[count > 1])


def read_votes(
    path: Path,
    columns: Sequence[Column],
    options: ReadOptions | None = None,
    on_left_out: Callable[[Row], object] = lambda _: None,
) -> Iterator[Row]:
    """The rows that count. A mistyped label is an error, since without it the figures change."""
    rows = read_every_row(path, (*columns, *_REVIEW_COLUMNS, *_WRITER_COLUMNS), options)
    left_out = Counter[LeftOut]()
    for row in _with_all_columns(without_totals(rows)):
        if reason := _why_left_out(row):
            left_out[reason] += 1
            on_left_out(row)
        elif row.faults:
            raise row.faults[0]
        else:
            yield row
    for reason, count in left_out.items():
        reason.say(path, count)


def voter(row: Row) -> object:
    """An annotator's last vote on a reply stands. A row that names nobody is a voter of its own."""
    return composed(row["annotator"]) if row["annotator"] else object()


def winner(count: Counter[Reaction], negative: frozenset[Reaction] = NEGATIVE) -> Reaction | None:
    """The majority decides whether it is negative; then the commonest label on that side stands."""
    against = sum(count[reaction] for reaction in negative)
    if 2 * against == count.total():
        return None
    side = [each for each in Reaction if (each in negative) == (2 * against > count.total())]
    return max(side, key=lambda reaction: (count[reaction], reaction is Reaction.NEUTRAL))


def _with_all_columns(rows: Iterable[Row]) -> Iterator[Row]:
    """In JSON, a row with no label may lack the key. If every row lacks one, the file is wrong."""
    lack: RowError | None = None
    is_any_whole = False
    for row in rows:
        if not is_any_whole:
            own = next((each for each in row.faults if each.reason == "missing columns"), None)
            lack, is_any_whole = lack or own, not own
        yield row
    if lack and not is_any_whole:
        raise lack


def _why_left_out(row: Row) -> LeftOut | None:
    status = row["assignment_status"]
    if status == "rejected" or (status == "submitted" and row["reject"]):
        return LeftOut.REJECTED
    if row.faults and not all(each.reason.startswith(("empty", "missing")) for each in row.faults):
        return None
    if is_deleted(row["reply"] or row.get("text")):
        return LeftOut.DELETED
    if row["label"] is None or row["was_cancelled"]:
        return LeftOut.UNLABELLED
    if row.faults and any(each.reason in ("empty reply", "empty comment") for each in row.faults):
        return LeftOut.TEXTLESS
    if _is_own_reply(row):
        return LeftOut.OWN
    return LeftOut.BOT if row["by_bot"] else None


def _is_own_reply(row: Row) -> bool:
    first, second = row["comment_author"], row["reply_author"]
    return bool(first and second) and composed(first) == composed(second) and not is_deleted(first)
