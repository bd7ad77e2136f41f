"""Carries a table's own columns into its results."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ponos.tables import Column, ReadOptions, Row, read_every_row
from ponos.tables.columns import header_key
from ponos.tables.writer import Types

# A header, and which of the columns with that header it is.
_Source = tuple[str, int]

_COPIED_IDS = ("id", "comment_id")


def with_input_columns(
    types: Types,
    results: Iterable[Mapping[str, Any]],
    path: Path,
    columns: Sequence[Column],
    options: ReadOptions,
) -> tuple[Types, Iterator[dict[str, Any]]]:
    """`results`, which are one for each row that `columns` read from `path`, then its cells."""

    def inputs() -> Iterator[dict[_Source, Any]]:
        unparsed = [replace(each, parse=lambda cell, _: cell) for each in columns]
        return map(_cells, read_every_row(path, unparsed, options, whole=True))

    kinds: dict[_Source, set[type]] = defaultdict(set)
    for cells in inputs():
        for source, cell in cells.items():
            kinds[source].add(type(cell))
    copied = {(name, 1) for name in _COPIED_IDS if name in types and name not in options.columns}
    names = _names([source for source in kinds if source not in copied], types)
    carried = {name: _common_type(kinds[source]) for source, name in names.items()}
    rows = (
        {**result} | {name: _as(carried[name], cells.get(each)) for each, name in names.items()}
        for result, cells in zip(results, inputs(), strict=True)
    )
    return {**types, **carried}, rows


def _cells(row: Row) -> dict[_Source, Any]:
    seen, cells, whole = Counter[str](), {}, iter(row.cells.whole)
    for header in row.cells.header:
        name = "" if header is None else str(header).strip()
        seen[name] += 1
        cells[name, seen[name]] = _writable(next(whole, None))
    return cells


def _writable(cell: Any) -> str | int | float | None:
    if cell is None or cell != cell or cell == "":
        return None
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=str)
    # A spreadsheet would round a longer number, which is usually an id.
    is_exact = isinstance(cell, int) and abs(cell) < 10**15
    return cell if is_exact or (isinstance(cell, float) and math.isfinite(cell)) else str(cell)


def _names(sources: Iterable[_Source], ours: Iterable[str]) -> dict[_Source, str]:
    """Its header, unless that is taken: the input's `label` becomes `original_label`."""
    taken, names = set(map(header_key, ours)), {}
    for header, place in sources:
        name = header or f"unnamed_{place}"
        while header_key(name) in taken:
            name = f"original_{name}"
        taken.add(header_key(name))
        names[header, place] = name
    return names


def _common_type(kinds: set[type]) -> type:
    kinds = kinds - {type(None)}
    return float if kinds == {int, float} else kinds.pop() if len(kinds) == 1 else str


def _as(kind: type, cell: Any) -> Any:
    return None if cell is None else kind(cell)
