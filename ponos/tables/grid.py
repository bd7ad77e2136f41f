"""What the readers of each format have in common."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ponos.errors import InputError, RowError
from ponos.tables.cells import is_blank
from ponos.tables.columns import MAX_ROWS_ABOVE_HEADER, Matcher

# A row's number in its file, and its unparsed cells by column name or what is wrong with it.
RawRow = tuple[int, dict[str, Any] | RowError]
GridRow = tuple[int, Sequence[Any]]


def place(path: Path, number: int) -> str:
    return f"{path}, row {number}"


def filled(rows: Iterable[GridRow]) -> Iterator[GridRow]:
    return (row for row in rows if not all(map(is_blank, row[1])))


def find_header(
    path: Path, rows: Iterable[GridRow], matcher: Matcher
) -> tuple[Sequence[Any], dict[str, int], Iterator[GridRow]]:
    """The header (a title may stand above it), its wanted columns, and the rows below it."""
    rows = filled(rows)
    top: list[GridRow] = []
    for row in islice(rows, MAX_ROWS_ABOVE_HEADER + 1):
        top.append(row)
        if matcher.is_surely_header(row[1]):
            break
    if not top:
        raise InputError(f"{path}: the file is empty")
    index = max(range(len(top)), key=lambda index: matcher.fit(top[index][1]))
    number, header = top[index]
    return header, matcher.locate(header, place(path, number)), chain(top[index + 1 :], rows)


def pick(cells: Sequence[Any], places: dict[str, int]) -> dict[str, Any]:
    return {name: cells[index] if index < len(cells) else None for name, index in places.items()}
