"""Reads one column of numbers, and then a few rows, from a table of millions of rows.

Plain CSV and Parquet go through DuckDB. Anything that DuckDB doubts, or might read otherwise than
the usual reader, goes through that, which is slower and names the fault.
"""

import csv
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray

from ponos.errors import InputError
from ponos.support.streams import read_head
from ponos.tables import parquet
from ponos.tables.cells import is_blank
from ponos.tables.columns import Column, Matcher, ReadOptions
from ponos.tables.engine import cause, connect, literal
from ponos.tables.reader import Row, read_every_row
from ponos.tables.totals import without_totals

_log = logging.getLogger(__name__)

_WORTH_IT_BYTES = 4_000_000
_SUMMARY_ROWS = 3
_POINT = ReadOptions(decimal="point")
# In parallel it has to guess where rows start, and quoted line breaks can make that very slow.
_CSV = """read_csv(
    $path, columns = $columns, delim = $delimiter, header = true, quote = '"', escape = '"',
    auto_detect = false, parallel = false, compression = 'none', hive_partitioning = false
)"""
# What a cell shows of the decimal mark. 1.234 can be a thousand and more, unless another is sure.
_NOTHING, _UNSURE, _SURE = range(3)
_NUMBERS = rf"""
    SELECT coalesce(cell::DOUBLE, 'NaN') AS value, CASE
        WHEN typeof(cell) <> 'VARCHAR' THEN {_NOTHING}
        WHEN contains(cell::VARCHAR, '_') THEN error('DuckDB would read 1_0 as ten')
        WHEN regexp_matches(cell::VARCHAR, '^\s*-?[1-9]\d?\d?\.\d\d\d\s*$') THEN {_UNSURE}
        WHEN contains(cell::VARCHAR, '.') THEN {_SURE}
        ELSE {_NOTHING}
    END::TINYINT AS mark FROM cells
"""


class BigTable:
    """`numbers` must be called first: it settles how the file is read. A total is no row."""

    def __init__(self, path: Path, columns: Sequence[Column], options: ReadOptions) -> None:
        self._path, self._columns, self._options = path, columns, options
        self._places: dict[str, int] = {}
        self._scan = ""
        self._arguments: dict[str, Any] = {}
        self._totals: set[int] = set()

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A required column, in order."""
        head = read_head(self._path, 1 << 16)
        try:
            self._places = self._plain_places(head)
            if self._places:
                values = self._floats(self._places[name])
                if len(values) and np.isfinite(values).all() and not _may_hold_total(values):
                    return values
        except (duckdb.Error, OSError, ValueError, csv.Error):
            pass
        self._places = {}
        if self._path.stat().st_size > 10 * _WORTH_IT_BYTES:
            _log.info("Reading %s row by row; Parquet or plain CSV is much faster", self._path)
        return np.fromiter((row[name] for row in self.carefully()), np.float64)

    def rows(self, wanted: NDArray[np.integer]) -> Iterator[Row]:
        """Those at the sorted indices `wanted`."""
        if not self._places:
            chosen = set(wanted.tolist())
            yield from (row for at, row in enumerate(self.carefully()) if at in chosen)
            return
        columns = ", ".join(f"#{at + 1}" for at in self._places.values())
        query = f"""
            FROM (SELECT row_number() OVER () - 1 AS row_index, ({columns},) FROM {self._scan})
            WHERE row_index IN (FROM wanted) ORDER BY row_index
        """
        try:
            with connect() as db:
                # Not knowing a CSV file's length, it could hold that side of the join in memory.
                db.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")
                db.register("wanted", {"row_index": wanted})
                found = db.execute(query, self._arguments).fetchall()
        except duckdb.Error as error:
            raise InputError(f"{self._path}: {cause(error)}; pass its --encoding") from error
        for index, cells in found:
            yield self._parse(index, dict(zip(self._places, cells, strict=True)))

    def carefully(self) -> Iterator[Row]:
        """All rows, by the usual reader."""
        rows = read_every_row(self._path, self._columns, self._options)
        for row in without_totals(rows, self._totals):
            if row.faults:
                raise row.faults[0]
            yield row

    def _plain_places(self, head: bytes) -> dict[str, int]:
        options = self._options
        if self._path.stat().st_size < _WORTH_IT_BYTES or options.encoding or options.decimal:
            return {}
        self._arguments = {"path": literal(self._path)}
        if head.startswith(b"PAR1"):
            self._scan = parquet.SCAN
            with connect() as db:
                header = parquet.parquet_header(db, self._path)
        else:
            line = head.partition(b"\n")[0].decode("utf-8-sig")
            delimiter = max(",;|", key=line.count)  # Not a tab: quotes are often bare there.
            header = next(csv.reader([line], delimiter=delimiter))
            columns = {f"column{at}": "VARCHAR" for at in range(len(header))}
            self._scan = _CSV
            self._arguments |= {"columns": columns, "delimiter": delimiter}
        return Matcher(self._columns, options).locate(header, "")

    def _floats(self, place: int) -> NDArray[np.float64]:
        query = f"WITH cells AS (SELECT #{place + 1} AS cell FROM {self._scan}) {_NUMBERS}"
        with connect() as db:
            found = db.execute(query, self._arguments).fetchnumpy()
        if found["mark"].max(initial=0) == _UNSURE:
            raise ValueError("the decimal mark is in doubt")
        return np.asarray(found["value"])

    def _parse(self, index: int, cells: dict[str, object]) -> Row:
        row = Row()
        row.path, row.number = self._path, index + (2 if self._scan == _CSV else 1)
        for column in self._columns:
            cell = cells.get(column.name)
            try:
                row[column.name] = None if is_blank(cell) else column.parse(cell, _POINT)
            except (ValueError, OverflowError) as error:
                raise row.error(f"{column.name} {error}") from error
        return row


def _may_hold_total(values: NDArray[np.float64]) -> bool:
    """Whether a number near either end is about the sum of the others."""
    ends = np.concatenate([values[:_SUMMARY_ROWS], values[-_SUMMARY_ROWS:]])
    return bool(np.isclose(2 * ends, values.sum(), rtol=0.01).any())
