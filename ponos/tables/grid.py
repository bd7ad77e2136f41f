"""What the readers of each format have in common."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, tee
from pathlib import Path
from typing import Any

from ponos.errors import InputError, RowError
from ponos.tables.cells import is_blank
from ponos.tables.columns import Matcher


class Cells(dict[str, Any]):
    """A row's unparsed cells by column name. `whole` has all of them, in the order of `header`."""

    __slots__ = ("header", "whole")
    header: Sequence[Any]
    whole: Sequence[Any]


class ShapeError(RowError):
    """A row does not fit its header. `cells` is what can be made of it."""

    def __init__(self, place: str, cause: str, reason: str, cells: Cells) -> None:
        super().__init__(place, cause, reason)
        self.cells = cells


# A row's number in its file, and its cells or what is wrong with it.
RawRow = tuple[int, Cells | RowError]
GridRow = tuple[int, Sequence[Any]]


def place(path: Path, number: int) -> str:
    return f"{path}, row {number}"


def filled(rows: Iterable[GridRow]) -> Iterator[GridRow]:
    return (row for row in rows if not all(map(is_blank, row[1])))


def find_header(
    path: Path, rows: Iterable[GridRow], matcher: Matcher
) -> tuple[Sequence[Any], dict[str, int], Iterator[GridRow]]:
    """The header (a title may stand above it), its wanted columns, and the rows below it."""
    scanned, rows = tee(rows)
    index, _ = matcher.find_header(cells for _, cells in filled(scanned))
    number, header = next(islice(filled(rows), index, None), (0, None))
    if header is None:
        raise InputError(f"{path}: the file is empty")
    places = matcher.locate(header, place(path, number))
    if len(header) > 1:
        return header, places, filled(rows)
    # In a lone column, programs write a blank cell as "", to tell it from an empty line.
    return header, places, (row for row in rows if row[1] == [""] or not all(map(is_blank, row[1])))


def pick(cells: Sequence[Any], places: dict[str, int], header: Sequence[Any] = ()) -> Cells:
    picked = Cells({name: cells[at] if at < len(cells) else None for name, at in places.items()})
    picked.header, picked.whole = header, cells
    return picked
