"""Reads one column of numbers, and then a few rows, from a table of millions of rows.

Plain CSV and Parquet go through Arrow. Anything that Arrow doubts, or might read otherwise than
the usual reader, goes through that, which is slower and names the fault.
"""

import csv
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute, parquet
from pyarrow import csv as arrow_csv

from ponos.errors import InputError
from ponos.support.streams import read_head
from ponos.tables.cells import is_blank
from ponos.tables.columns import Column, Matcher, ReadOptions
from ponos.tables.reader import Row, read_every_row
from ponos.tables.totals import without_totals

_log = logging.getLogger(__name__)

_WORTH_IT_BYTES = 4_000_000
_SUMMARY_ROWS = 3
_POINT = ReadOptions(decimal="point")
_GROUPED = r"^\s*-?[1-9]\d{0,2}\.\d{3}\s*$"  # 1.234 can be a thousand and more.


class BigTable:
    """`numbers` must be called first: it settles how the file is read. A total is no row."""

    def __init__(self, path: Path, columns: Sequence[Column], options: ReadOptions) -> None:
        self._path, self._columns, self._options = path, columns, options
        self._headers: dict[str, str] = {}
        self._is_parquet, self._delimiter = False, ","
        self._totals: set[int] = set()

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A required column, in order."""
        head = read_head(self._path, 1 << 16)
        try:
            self._headers = self._plain_headers(head)
            if self._headers:
                pieces = [self._floats(batch[0]) for batch in self._batches([name])]
                values = np.concatenate(pieces)
                if np.isfinite(values).all() and not _may_hold_total(values):
                    return values
        except (pa.ArrowException, OSError, ValueError, csv.Error):
            pass
        self._headers = {}
        if self._path.stat().st_size > 10 * _WORTH_IT_BYTES:
            _log.info("Reading %s row by row; Parquet or plain CSV is much faster", self._path)
        return np.fromiter((row[name] for row in self.carefully()), np.float64)

    def rows(self, wanted: NDArray[np.integer]) -> Iterator[Row]:
        """Those at the sorted indices `wanted`."""
        if not self._headers:
            chosen = set(wanted.tolist())
            yield from (row for at, row in enumerate(self.carefully()) if at in chosen)
            return
        begin = 0
        try:
            for batch in self._batches(list(self._headers)):
                own = wanted[slice(*np.searchsorted(wanted, [begin, begin + len(batch)]))]
                taken = batch.take(own - begin).rename_columns(list(self._headers)).to_pylist()
                yield from map(self._parse, own.tolist(), taken)
                begin += len(batch)
        except pa.ArrowException as error:
            raise InputError(f"{self._path}: {error}; pass its --encoding") from error

    def carefully(self) -> Iterator[Row]:
        """All rows, by the usual reader."""
        rows = read_every_row(self._path, self._columns, self._options)
        for row in without_totals(rows, self._totals):
            if row.faults:
                raise row.faults[0]
            yield row

    def _plain_headers(self, head: bytes) -> dict[str, str]:
        options = self._options
        if self._path.stat().st_size < _WORTH_IT_BYTES or options.encoding or options.decimal:
            return {}
        self._is_parquet = head.startswith(b"PAR1")
        if self._is_parquet:
            header = parquet.read_schema(self._path).names
        else:
            line = head.partition(b"\n")[0].decode("utf-8-sig")
            self._delimiter = max(",;|", key=line.count)  # Not a tab: quotes are often bare there.
            header = next(csv.reader([line], delimiter=self._delimiter))
        return {
            k: header[at] for k, at in Matcher(self._columns, options).locate(header, "").items()
        }

    def _batches(self, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
        headers = [self._headers[name] for name in names]
        if self._is_parquet:
            with parquet.ParquetFile(self._path) as file:
                yield from (each.select(headers) for each in file.iter_batches(columns=headers))
            return
        yield from arrow_csv.open_csv(
            self._path,
            arrow_csv.ReadOptions(use_threads=False, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(
                include_columns=headers, column_types=dict.fromkeys(headers, pa.string())
            ),
        )

    def _floats(self, cells: pa.Array) -> NDArray[np.float64]:
        if pa.types.is_string(cells.type):
            unsure = compute.match_substring_regex(cells, _GROUPED)
            shown = compute.match_substring(compute.filter(cells, compute.invert(unsure)), ".")
            if compute.any(unsure).as_py() and not compute.any(shown).as_py():
                raise ValueError("the decimal mark is in doubt")
        values: NDArray[np.float64] = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
        return values

    def _parse(self, index: int, cells: dict[str, object]) -> Row:
        row = Row()
        row.path, row.number = self._path, index + (1 if self._is_parquet else 2)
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
