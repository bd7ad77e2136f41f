"""Hands Python's values to DuckDB as Arrow columns, which is far faster than as parameters."""

from collections.abc import Iterable

from arro3.core import Array, DataType, Table


def text_table(**columns: Iterable[str]) -> Table:
    return Table.from_pydict(
        {name: Array(list(cells), DataType.string()) for name, cells in columns.items()}
    )
