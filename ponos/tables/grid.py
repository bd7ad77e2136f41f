"""What the readers of each format have in common."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, tee
from pathlib import Path
from typing import Any

from ponos.errors import InputError, RowError
from ponos.tables.cells import is_blank
from ponos.tables.columns import Matcher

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
    scanned, rows = tee(filled(rows))
    index, _ = matcher.find_header(cells for _, cells in scanned)
    number, header = next(islice(rows, index, None), (0, None))
    if header is None:
        raise InputError(f"{path}: the file is empty")
    return header, matcher.locate(header, place(path, number)), rows


def pick(cells: Sequence[Any], places: dict[str, int]) -> dict[str, Any]:
    return {name: cells[index] if index < len(cells) else None for name, index in places.items()}
