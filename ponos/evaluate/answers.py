"""Reads a system's answers to the items, and stands in for that system in the benchmark."""

import json
import logging
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from ponos.errors import InputError
from ponos.evaluate.items import COMMENT_MARK, REPLY_MARK, Items, item_id
from ponos.evaluate.systems import Systems
from ponos.records import NEGATIVE, REACTIONS, Comment, Label, Pair, Prediction, Reaction
from ponos.tables import Column, ReadOptions, Row, cells, read_table

_log = logging.getLogger(__name__)

_SAME_FLAGS = "give the --data, --split, --sample and --thorough that --write-items had"
_NO_INTERVAL = 0.0, 1.0


def _interval(cell: Any, options: ReadOptions) -> tuple[float, float]:
    ends = json.loads(cell) if isinstance(cell, str) and cell.lstrip().startswith("[") else cell
    if isinstance(ends, list) and len(ends) == 2:
        low, high = (cells.probability(each, options) for each in ends)
        if low is not None and high is not None and low <= high:
            return low, high
    raise ValueError(f"{cell!r:.60} is not [low, high]")


COLUMNS = (
    Column("id", cells.identifier, required=True),
    Column("ponos", cells.probability),
    Column("interval", _interval),
    Column("level", cells.probability),
    Column("label", cells.reaction),
    Column("p_negative", cells.probability),
    Column("notes", cells.text, aliases=("note",), lenient=True),
)


@dataclass(frozen=True)
class _Predictions:
    name: str
    by_id: Mapping[str, Prediction]

    def predict(self, comments: Sequence[Comment]) -> list[Prediction]:
        return [self.by_id[item_id(each)] for each in comments]


@dataclass(frozen=True)
class _Labels:
    name: str
    by_id: Mapping[str, Label | None]

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        return [self.by_id[item_id(each)] for each in pairs]


def read_answers(
    paths: Sequence[Path], items: Items, options: ReadOptions | None = None
) -> Systems:
    """Each file is a system, under the file's name. Its ids tell a predictor from a labeller."""
    names, systems = Counter(path.name for path in paths), Systems()
    for path in paths:
        name = path.name if names[path.name] == 1 else str(path)
        rows = _rows_by_id(path, items, options)
        if comments := {k: row for k, row in rows.items() if k.startswith(COMMENT_MARK)}:
            _require_all(path, comments, items.comments, "comments")
            systems += Systems(predictors={name: _predictor(name, path, comments)})
        if replies := {k: row for k, row in rows.items() if k.startswith(REPLY_MARK)}:
            _require_all(path, replies, items.replies, "replies")
            systems += _labeller(name, path, replies)
    return systems


def share_options(options: ReadOptions) -> tuple[ReadOptions, ReadOptions]:
    """For a labelled table, and for answers to it: these get the columns that only they have."""
    own = options.only("ponos", "interval", "level", "p_negative", "notes").columns
    rest = {name: header for name, header in options.columns.items() if name not in own}
    return replace(options, columns=rest), ReadOptions(own)


def _rows_by_id(path: Path, items: Items, options: ReadOptions | None) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for row in read_table(path, COLUMNS, options):
        if (first := rows.setdefault(row["id"], row)) is not row:
            raise row.error(
                f"the id {row['id']!r:.60} is repeated: it is at row {first.number} too"
            )
    if not rows:
        raise InputError(f"{path} has no rows")
    if unknown := [id_ for id_ in rows if id_ not in items.comments and id_ not in items.replies]:
        raise InputError(
            f"{path}: {len(unknown):,} of its {len(rows):,} ids are unknown ({_some(unknown)}); "
            + _SAME_FLAGS
        )
    return rows


def _require_all(path: Path, given: Collection[str], asked: Collection[str], kind: str) -> None:
    if missing := sorted(set(asked) - set(given)):
        raise InputError(
            f"{path}: the ids of {len(missing):,} of the {len(asked):,} {kind} are missing "
            f"({_some(missing)}); answer every item, and {_SAME_FLAGS}"
        )


def _answered(path: Path, rows: Collection[Row], columns: Sequence[str]) -> list[Row]:
    """A row may go without an answer only if its notes say why, as those of `ponos score` do."""
    wanted = " or ".join(columns)
    answered = [row for row in rows if any(row[each] is not None for each in columns)]
    if not answered:
        raise InputError(f"{path}: no row has a {wanted}; name yours with --column NAME=HEADER")
    used = [each for each in columns if any(row[each] is not None for row in answered)]
    for row in rows:
        empty = [each for each in used if row[each] is None]
        if empty and (empty != used or not row["notes"]):
            advice = "; if the system gave no answer, say why under `notes`" * (empty == used)
            raise row.error(f"{empty[0]} is empty{advice}")
    return answered


def _predictor(name: str, path: Path, rows: Mapping[str, Row]) -> _Predictions:
    answered = _answered(path, rows.values(), ["ponos"])
    levels = {row["interval"] and row["level"] for row in answered}
    level = levels.pop() if len(levels) == 1 else None
    if not level and any(row["interval"] for row in answered):
        _log.warning("%s: coverage is left out: every row needs an interval and one level", path)
    if unanswered := len(rows) - len(answered):  # To leave them out would flatter it.
        _log.warning("%s gave no answer for %d comments: they get its mean", name, unanswered)
    usual = Prediction(
        fmean(r["ponos"] for r in answered), _NO_INTERVAL, name, "", level=level or 0
    )
    found = {
        row["id"]: replace(usual, ponos=row["ponos"], interval=row["interval"] or _NO_INTERVAL)
        for row in answered
    }
    return _Predictions(name, dict.fromkeys(rows, usual) | found)


def _labeller(name: str, path: Path, rows: Mapping[str, Row]) -> Systems:
    answered = _answered(path, rows.values(), ["label", "p_negative"])
    found = {row["id"]: _label(row["label"], row["p_negative"]) for row in answered}
    labeller = _Labels(name, dict.fromkeys(rows) | found)
    return Systems([labeller], two_way=() if answered[0]["label"] else (name,))


def _label(reaction: Reaction | None, p_negative: float | None) -> Label:
    if p_negative is None:
        assert reaction
        return Label.certain(reaction)
    negative = Reaction.CONDEMNATION_COMMENT
    reaction = reaction or (negative if p_negative >= 0.5 else Reaction.NEUTRAL)
    shares = {
        negative: p_negative,
        Reaction.NEUTRAL if reaction in NEGATIVE else reaction: 1 - p_negative,
    }
    return Label(reaction, tuple(shares.get(each, 0.0) for each in REACTIONS))


def _some(ids: Sequence[str]) -> str:
    return ", ".join(f"{each!r:.40}" for each in ids[:3]) + ", …" * (len(ids) > 3)
