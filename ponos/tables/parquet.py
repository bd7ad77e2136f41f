"""Reads and writes Parquet."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import duckdb

from ponos.errors import InputError, PonosError
from ponos.support.streams import zstd
from ponos.tables.columns import Matcher, ReadOptions
from ponos.tables.engine import Connection, cause, connect, literal
from ponos.tables.grid import RawRow, pick

# A folder named `id=7` must not become a column.
SCAN = "read_parquet($path, hive_partitioning = false)"

_ROWS_PER_GROUP = 10_000
_FETCH_ROWS = 2048
_SCALARS = {str: "VARCHAR", int: "BIGINT", float: "DOUBLE", bool: "BOOLEAN"}
_CONVERT = f"""
    COPY (
        FROM read_json(
            $spool, columns = $columns, format = 'newline_delimited', records = true,
            compression = 'zstd', maximum_object_size = $longest, hive_partitioning = false
        )
    ) TO $path (FORMAT parquet, COMPRESSION zstd, ROW_GROUP_SIZE {_ROWS_PER_GROUP})
"""


def read_parquet(path: Path, matcher: Matcher, _: ReadOptions) -> Iterator[RawRow]:
    try:
        with connect() as db:
            header = parquet_header(db, path)
            places = matcher.locate(header, str(path))
            wanted = range(len(header)) if matcher.whole else list(places.values())
            if not matcher.whole:
                header = [header[at] for at in wanted]
                places = {name: at for at, name in enumerate(places)}
            columns = ", ".join(f"#{at + 1}" for at in wanted) or "NULL"
            db.execute(f"SELECT {columns} FROM {SCAN}", {"path": literal(path)})
            rows = chain.from_iterable(iter(lambda: db.fetchmany(_FETCH_ROWS), []))
            for number, row in enumerate(rows, 1):
                yield number, pick(row[: len(header)], places, header)
    except duckdb.Error as error:
        raise InputError(f"{path}: not readable as Parquet: {cause(error)}") from error


def parquet_header(db: Connection, path: Path) -> list[str]:
    """The names as stored: a query would rename `ID` beside `id`."""
    tree = db.execute("SELECT name, num_children FROM parquet_schema(?)", [literal(path)])
    header, nested = [], 0
    for name, children in tree.fetchall()[1:]:  # Depth first, after the root.
        if nested:
            nested -= 1
        else:
            header.append(name)
        nested += children or 0
    return header


@contextmanager
def parquet_writer(
    path: Path, types: Mapping[str, Any]
) -> Iterator[Callable[[Mapping[str, Any]], None]]:
    """DuckDB cannot append to Parquet, so rows wait beside `path` as compressed JSON Lines."""
    columns = {name: _sql_type(kind) for name, kind in types.items()}
    spool, longest = path.with_suffix(".spool"), 1 << 20
    encode = json.JSONEncoder(ensure_ascii=False, default=_plain).encode

    def write(row: Mapping[str, Any]) -> None:
        nonlocal longest
        line = encode({name: row.get(name) for name in types}).encode() + b"\n"
        longest = max(longest, len(line))
        file.write(line)

    try:
        with zstd.ZstdFile(spool, "w", level=-5) as file:
            yield write
        places = {"spool": literal(spool), "path": str(path.absolute())}
        try:
            with connect() as db:
                db.execute(_CONVERT, places | {"columns": columns, "longest": longest})
        except duckdb.Error as error:
            raise PonosError(f"{path.name}: cannot write it as Parquet: {cause(error)}") from error
    finally:
        spool.unlink(missing_ok=True)


def _sql_type(kind: Any) -> str:
    if isinstance(kind, list):
        return f"{_sql_type(kind[0])}[]"
    if isinstance(kind, Mapping):
        return str(duckdb.struct_type({name: _sql_type(each) for name, each in kind.items()}))
    return _SCALARS[kind]


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays, as Python's."""
    if not hasattr(value, "tolist"):
        raise TypeError(f"a table cannot hold {value!r:.60}")
    return value.tolist()
