"""Reads Parquet."""

import logging
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from ponos.errors import InputError
from ponos.tables.arrow_durations import durations
from ponos.tables.columns import Matcher, ReadOptions
from ponos.tables.engine import Connection, cause, connect, literal
from ponos.tables.grid import RawRow, pick

_log = logging.getLogger(__name__)

# A folder named `id=7` must not become a column.
SCAN = "read_parquet($path, hive_partitioning = false)"

_FETCH_ROWS = 2048
_MOST_DIGITS = 38  # Of DuckDB's decimals.


class Stored(NamedTuple):
    """A column. `sql` selects it, and `loss` says what that does not keep."""

    name: str
    sql: str
    loss: str = ""


def read_parquet(path: Path, matcher: Matcher, _: ReadOptions) -> Iterator[RawRow]:
    columns: list[Stored] = []
    try:
        with connect() as db:
            columns = stored_columns(db, path)
            places = matcher.locate([each.name for each in columns], str(path))
            if not matcher.whole:
                columns = [columns[at] for at in places.values()]
                places = {name: at for at, name in enumerate(places)}
            header = [each.name for each in columns]
            for each in columns:
                warn_of_loss(path, each)
            for number, row in enumerate(_rows(db, path, columns), 1):
                yield number, pick(row[: len(header)], places, header)
    except duckdb.Error as error:
        fault = next(_faults(path, columns), cause(error))
        raise InputError(f"{path}: not readable as Parquet: {fault}") from error


def stored_columns(db: Connection, path: Path) -> list[Stored]:
    """By the names as stored: a query would rename `ID` beside `id`."""
    query = "SELECT name, num_children, precision FROM parquet_schema(?)"
    columns, nested = list[Stored](), 0
    # Depth first, after the root.
    for name, children, digits in db.execute(query, [literal(path)]).fetchall()[1:]:
        if nested:
            nested -= 1
        else:
            columns.append(Stored(name, f"#{len(columns) + 1}"))
        nested += children or 0
        if (digits or 0) > _MOST_DIGITS:
            loss = f"its decimals of {digits} digits are rounded to about 15; text would keep them"
            columns[-1] = columns[-1]._replace(loss=loss)
    query = "SELECT value FROM parquet_kv_metadata(?) WHERE key = 'ARROW:schema'"
    stored = db.execute(query, [literal(path)]).fetchone()
    units = durations(stored[0]) if stored else {}
    return [_as_duration(c, *units[at]) if at in units else c for at, c in enumerate(columns)]


@lru_cache(maxsize=64)  # A file is read more than once, and the notice should show once.
def warn_of_loss(path: Path, column: Stored) -> None:
    if column.loss:
        _log.warning("%s, column %r: %s", path, column.name, column.loss)


def _as_duration(column: Stored, unit: str, is_nested: bool) -> Stored:
    if is_nested:
        return column._replace(loss=f"the durations inside it are read as numbers of {unit}")
    micro = {"seconds": "* 1000000", "milliseconds": "* 1000", "nanoseconds": "// 1000"}
    return column._replace(sql=f"to_microseconds({column.sql} {micro.get(unit, '')})")


def _rows(db: Connection, path: Path, columns: Sequence[Stored]) -> Iterator[tuple[Any, ...]]:
    selected = ", ".join(each.sql for each in columns) or "NULL"
    db.execute(f"SELECT {selected} FROM {SCAN}", {"path": literal(path)})
    return chain.from_iterable(iter(lambda: db.fetchmany(_FETCH_ROWS), []))


def _faults(path: Path, columns: Sequence[Stored]) -> Iterator[str]:
    """DuckDB does not say which column it failed on, so each is read alone."""
    for each in columns:
        try:
            with connect() as db:
                for _ in _rows(db, path, [each]):
                    pass
        except duckdb.Error as error:
            yield f"column {each.name!r}: {cause(error)}"
