"""Reads one column of numbers, and then a few rows, from a table of millions of rows.

Plain CSV and Parquet go through DuckDB. Anything that DuckDB doubts, or might read otherwise than
the usual reader, goes through that, which is slower and names the fault.
"""

import csv
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray

from ponos.support.streams import read_head
from ponos.tables import formulas, parquet
from ponos.tables.cells import is_blank
from ponos.tables.columns import Column, Matcher, ReadOptions
from ponos.tables.engine import connect, literal
from ponos.tables.grid import Cells
from ponos.tables.plain_csv import is_plain
from ponos.tables.reader import Row, read_every_row, read_raw_rows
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
        WHEN typeof(cell) IN ('BOOLEAN', 'JSON') THEN error('not a number')
        WHEN typeof(cell) <> 'VARCHAR' THEN {_NOTHING}
        WHEN NOT regexp_full_match(cell::VARCHAR, ' *[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)? *')
            THEN error('DuckDB would read 1_0 as ten, and +-1 as a number')
        WHEN regexp_full_match(cell::VARCHAR, ' *[-+]?[1-9]\d?\d?\.\d\d\d *') THEN {_UNSURE}
        WHEN contains(cell::VARCHAR, '.') THEN {_SURE}
        ELSE {_NOTHING}
    END::TINYINT AS mark FROM cells
"""


class BigTable:
    """`numbers` must be called first: it settles how the file is read. A total is no row."""

    def __init__(self, path: Path, columns: Sequence[Column], options: ReadOptions) -> None:
        self._path, self._columns, self._options = path, columns, options
        self._selected: dict[str, str] = {}  # Each column in SQL, unless it is read with care.
        self._scan = self._ending = ""
        self._arguments: dict[str, Any] = {}
        self._totals: set[int] = set()

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A required column, in order."""
        head = read_head(self._path, 1 << 16)
        try:
            self._selected = self._select(head)
            if self._selected:
                values = self._floats(self._selected[name])
                if len(values) and np.isfinite(values).all() and self._is_sure(values):
                    return values
        except (duckdb.Error, OSError, ValueError, csv.Error):
            pass
        self._selected = {}
        if self._path.stat().st_size > 10 * _WORTH_IT_BYTES:
            _log.info("Reading %s row by row; Parquet or plain CSV is much faster", self._path)
        return np.fromiter((row[name] for row in self.carefully()), np.float64)

    def rows(self, wanted: NDArray[np.integer]) -> Iterator[Row]:
        """Those at the sorted indices `wanted`."""
        if self._selected:
            try:
                return (self._parse(index, cells) for index, cells in self._fetch(wanted))
            except duckdb.Error:
                pass
        chosen = set(wanted.tolist())
        return (row for at, row in enumerate(self.carefully()) if at in chosen)

    def carefully(self) -> Iterator[Row]:
        """All rows, by the usual reader."""
        rows = read_every_row(self._path, self._columns, self._options)
        for row in without_totals(rows, self._totals):
            if row.faults:
                raise row.faults[0]
            yield row

    def _select(self, head: bytes) -> dict[str, str]:
        options = self._options
        if self._path.stat().st_size < _WORTH_IT_BYTES or options.encoding or options.decimal:
            return {}
        self._arguments = {"path": literal(self._path)}
        return self._select_parquet() if head.startswith(b"PAR1") else self._select_csv(head)

    def _select_parquet(self) -> dict[str, str]:
        self._scan = parquet.SCAN
        with connect() as db:
            stored = parquet.stored_columns(db, self._path)
        places = Matcher(self._columns, self._options).locate([each.name for each in stored], "")
        for at in places.values():
            parquet.warn_of_loss(self._path, stored[at])
        return {name: stored[at].sql for name, at in places.items()}

    def _select_csv(self, head: bytes) -> dict[str, str]:
        line = head.partition(b"\n")[0].decode("utf-8-sig")
        delimiter = max(",;|", key=line.count)  # Not a tab: quotes are often bare there.
        header = next(csv.reader([line], delimiter=delimiter))
        places = Matcher(self._columns, self._options).locate(header, "")
        # The usual reader may see another header or separator, or padding that it takes off.
        rows = read_raw_rows(self._path, self._columns, replace(self._options, encoding="utf-8"))
        number, first = next(rows, (0, None))
        if number != 2 or not isinstance(first, Cells) or first.header != header:
            return {}
        columns = {f"column{at}": "VARCHAR" for at in range(len(header))}
        self._scan, self._ending = _CSV, "\r\n" if line.endswith("\r") else "\n"
        self._arguments |= {"columns": columns, "delimiter": delimiter}
        return {name: f"#{at + 1}" for name, at in places.items()}

    def _is_sure(self, values: NDArray[np.float64]) -> bool:
        """Whether the usual reader would find the same rows."""
        if self._scan != _CSV:
            return not _may_hold_total(values)
        width = len(self._arguments["columns"])
        return is_plain(self._path, self._arguments["delimiter"], self._ending, width)

    def _fetch(self, wanted: NDArray[np.integer]) -> list[tuple[int, Sequence[object]]]:
        columns = ", ".join(self._selected.values())
        query = f"""
            FROM (SELECT row_number() OVER () - 1 AS row_index, ({columns},) FROM {self._scan})
            WHERE row_index IN (FROM wanted) ORDER BY row_index
        """
        with connect() as db:
            # Not knowing a CSV file's length, it could hold that side of the join in memory.
            db.execute("SET disabled_optimizers = 'join_order, build_side_probe_side'")
            db.register("wanted", {"row_index": wanted})
            return db.execute(query, self._arguments).fetchall()

    def _floats(self, column: str) -> NDArray[np.float64]:
        query = f"WITH cells AS (SELECT {column} AS cell FROM {self._scan}) {_NUMBERS}"
        with connect() as db:
            found = db.execute(query, self._arguments).fetchnumpy()
        if found["mark"].max(initial=0) == _UNSURE:
            raise ValueError("the decimal mark is in doubt")
        return np.asarray(found["value"])

    def _parse(self, index: int, found: Sequence[Any]) -> Row:
        if self._scan == _CSV:
            found = formulas.unguarded((each or "").replace(self._ending, "\n") for each in found)
        row, cells = Row(), dict(zip(self._selected, found, strict=True))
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
