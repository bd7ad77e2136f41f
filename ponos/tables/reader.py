"""Streams typed rows from a table of any format, which is told by its content."""

import codecs
import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ponos.errors import InputError, RowError
from ponos.support.streams import read_head
from ponos.tables.cells import AmbiguousError, is_blank
from ponos.tables.columns import Column, Matcher, MissingColumnsError, ReadOptions
from ponos.tables.delimited import read_delimited
from ponos.tables.encoding import head_text
from ponos.tables.grid import Cells, RawRow, ShapeError, pick, place
from ponos.tables.json_rows import looks_like_json, read_json

_log = logging.getLogger(__name__)


class Row(dict[str, Any]):
    """Values by column name: None where a cell is blank, bad, or its column absent."""

    __slots__ = ("cells", "faults", "number", "path")
    path: Path
    number: int
    cells: Cells
    faults: list[RowError]

    def error(self, cause: str, reason: str = "bad value") -> RowError:
        return RowError(place(self.path, self.number), cause, reason)


def read_table(
    path: Path,
    columns: Sequence[Column],
    options: ReadOptions | None = None,
    *,
    on_error: Callable[[RowError], None] | None = None,
) -> Iterator[Row]:
    """The rows of `path`. A bad row stops the read, unless `on_error` takes it."""
    for row in read_every_row(path, columns, options):
        if not row.faults:
            yield row
        elif on_error:
            on_error(row.faults[0])
        else:
            raise row.faults[0]


def read_every_row(
    path: Path,
    columns: Sequence[Column],
    options: ReadOptions | None = None,
    *,
    whole: bool = False,
) -> Iterator[Row]:
    """The bad ones too, with their `faults`. `whole` reads even Parquet's unwanted columns."""
    table = _Table(Path(path), columns, options or ReadOptions(), whole=whole)
    for number, cells in table.raw_rows():
        yield table.parse(number, cells)
    for fault, count in table.blanked.values():
        _log.warning("%s; %d such cells were taken as blank", fault, count)


def read_raw_rows(
    path: Path, landmarks: Sequence[Column], options: ReadOptions
) -> Iterator[RawRow]:
    """Every cell of each row, unparsed. The `landmarks` show which row is the header."""
    yield from _Table(path, landmarks, options, whole=True).raw_rows()


def has_columns(path: Path, columns: Sequence[Column], options: ReadOptions | None = None) -> bool:
    """Whether `path` is a table with the required ones among `columns`."""
    try:
        first = next(_Table(path, columns, options or ReadOptions()).raw_rows(), None)
    except MissingColumnsError:
        return False
    return not (first and isinstance(first[1], RowError) and first[1].reason == "missing columns")


class _Table:
    def __init__(
        self, path: Path, columns: Sequence[Column], options: ReadOptions, *, whole: bool = False
    ) -> None:
        self._path, self._columns, self._options = path, columns, options
        self._matcher = Matcher(columns, options, whole=whole)
        self._blank = dict.fromkeys(column.name for column in columns)
        self._settled = dict.fromkeys(self._blank, options)
        self.blanked: dict[str, list[Any]] = {}  # The first fault in each column, and their number.
        try:
            codecs.lookup(options.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--encoding: {options.encoding!r} is not an encoding") from None

    def raw_rows(self) -> Iterator[RawRow]:
        return _reader_for(self._path)(self._path, self._matcher, self._options)

    def parse(self, number: int, cells: Cells | RowError) -> Row:
        row = Row(self._blank)
        row.path, row.number, row.faults = self._path, number, []
        if isinstance(cells, RowError):
            row.faults.append(cells)
            cells = cells.cells if isinstance(cells, ShapeError) else pick((), {})
        row.cells = cells
        for column in self._columns:
            if column.required or column.name in cells:
                row[column.name] = self._value(row, column)
        return row

    def _value(self, row: Row, column: Column) -> Any:
        cell = row.cells.get(column.name)
        try:
            value = None if is_blank(cell) else self._parse_cell(column, cell)
        except AmbiguousError as error:
            if row.faults:
                return None
            # Not a RowError: it is the whole column that needs the flag.
            raise InputError(str(row.error(f"{column.name} {error}"))) from error
        except (ValueError, OverflowError) as error:
            fault, value = row.error(f"{column.name} {error}", f"bad {column.name}"), None
            if not column.lenient:
                row.faults.append(fault)
                return None
            if not row.faults:
                self.blanked.setdefault(column.name, [fault, 0])[1] += 1
        if value is None and column.required and not column.blank_ok:
            row.faults.append(row.error(f"{column.name} is empty", f"empty {column.name}"))
        return value

    def _parse_cell(self, column: Column, cell: Any) -> Any:
        try:
            return column.parse(cell, self._settled[column.name])
        except AmbiguousError as doubt:
            self._settled[column.name] = self._settle(column, doubt)
            return column.parse(cell, self._settled[column.name])

    def _settle(self, column: Column, doubt: AmbiguousError) -> ReadOptions:
        """The one reading that the rest of the column allows, as 25/12 does for 01/02."""
        settled = self._settled[column.name]
        readings = [replace(settled, **{doubt.setting: choice}) for choice in doubt.choices]  # type: ignore[arg-type]
        proven = set()
        for _, cells in self.raw_rows():
            if isinstance(cells, dict) and not is_blank(cell := cells.get(column.name)):
                fitting = [at for at, each in enumerate(readings) if _parses(column, cell, each)]
                if len(fitting) == 1:
                    proven.update(fitting)
        if len(proven) != 1:
            raise doubt
        return readings[proven.pop()]


def _parses(column: Column, cell: Any, options: ReadOptions) -> bool:
    try:
        column.parse(cell, options)
    except (ValueError, OverflowError):
        return False
    return True


def _reader_for(path: Path) -> Callable[[Path, Matcher, ReadOptions], Iterator[RawRow]]:
    magic = read_head(path, 8)
    if magic.startswith(b"PAR1"):
        from ponos.tables.parquet import read_parquet

        return read_parquet
    if magic.startswith(b"PK\x03\x04"):
        from ponos.tables.workbook import read_workbook

        return read_workbook
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file; save it as xlsx or CSV")
    if "\x00" in head_text(path).partition("\n")[0]:
        raise InputError(f"{path}: a binary file, not CSV, JSON Lines, xlsx or Parquet")
    is_empty_json = not magic.strip() and path.suffix.lower() in (".jsonl", ".ndjson")
    return read_json if is_empty_json or looks_like_json(path) else read_delimited
