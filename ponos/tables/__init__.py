"""One reader and one writer for users' CSV, JSON Lines, xlsx and Parquet."""

from ponos.tables.bad_rows import BadRows
from ponos.tables.columns import Column, ReadOptions
from ponos.tables.reader import Row, has_columns, read_every_row, read_table
from ponos.tables.writer import check_output, open_table, write_table

__all__ = [
    "BadRows",
    "Column",
    "ReadOptions",
    "Row",
    "check_output",
    "has_columns",
    "open_table",
    "read_every_row",
    "read_table",
    "write_table",
]
