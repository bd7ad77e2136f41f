"""Writes Parquet."""

import json
import os
import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Number
from pathlib import Path
from typing import Any

import duckdb

from ponos.errors import InputError, PonosError
from ponos.support.streams import zstd
from ponos.tables.engine import cause, connect, literal

_ROWS_PER_GROUP = 10_000
_INT64 = range(-(2**63), 2**63)
_SCALARS = {str: "VARCHAR", int: "BIGINT", float: "DOUBLE", bool: "BOOLEAN"}
_CONVERT = f"""
    COPY (
        FROM read_json(
            $spool, columns = $columns, format = 'newline_delimited', records = true,
            compression = 'zstd', maximum_object_size = $longest, hive_partitioning = false
        )
    ) TO $path (FORMAT parquet, COMPRESSION zstd, ROW_GROUP_SIZE {_ROWS_PER_GROUP})
"""


@contextmanager
def parquet_writer(
    path: Path, types: Mapping[str, Any]
) -> Iterator[Callable[[Mapping[str, Any]], None]]:
    """DuckDB cannot append to Parquet, so rows wait beside `path` as compressed JSON Lines."""
    keys = _keys(types)
    columns = {keys[name]: _sql_type(kind, keys) for name, kind in types.items()}
    spool, longest = path.with_suffix(".spool"), 1 << 20
    encode = json.JSONEncoder(ensure_ascii=False).encode

    def write(row: Mapping[str, Any]) -> None:
        nonlocal longest
        cells = {}
        for name, kind in types.items():
            try:
                cells[keys[name]] = _checked(row.get(name), kind, keys)
            except (ValueError, TypeError, OverflowError) as error:
                raise InputError(f"{path.name}, column {name!r}: {error}") from error
        line = encode(cells).encode() + b"\n"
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
        if stand_ins := {name: key for name, key in keys.items() if name != key}:
            _restore_names(path, stand_ins)
    finally:
        spool.unlink(missing_ok=True)


def _checked(value: Any, kind: Any, keys: Mapping[str, str]) -> Any:
    """The value as JSON holds it. Left to itself, DuckDB would make 3 of 2.6, and true of 2."""
    if type(value) is kind and (kind is not int or value in _INT64):
        return value
    if hasattr(value, "tolist"):  # numpy's numbers and arrays.
        value = value.tolist()
    if value is None or (kind is str and isinstance(value, str)):
        return value
    if kind in (float, int, bool) and isinstance(value, Number):
        stored = kind(value)
        if kind is float or (stored == value and stored in _INT64):
            return stored
    elif isinstance(kind, list) and isinstance(value, list | tuple):
        return [_checked(each, kind[0], keys) for each in value]
    elif isinstance(kind, Mapping) and isinstance(value, Mapping):
        return {keys[name]: _checked(value.get(name), each, keys) for name, each in kind.items()}
    raise ValueError(f"{value!r:.60} does not fit the type {_sql_type(kind, keys)}")


def _sql_type(kind: Any, keys: Mapping[str, str]) -> str:
    if isinstance(kind, list):
        return f"{_sql_type(kind[0], keys)}[]"
    if isinstance(kind, Mapping):
        fields = {keys[name]: _sql_type(each, keys) for name, each in kind.items()}
        return str(duckdb.struct_type(fields))
    return _SCALARS[kind]


def _keys(types: Mapping[str, Any]) -> dict[str, str]:
    """Each name, or a stand-in: DuckDB allows no empty name, nor `ID` beside `id`."""
    names = set(_names(types))
    uses = Counter(map(str.lower, names))
    return {e: e if e and uses[e.lower()] == 1 else f"c{secrets.token_hex(16)}" for e in names}


def _names(kind: Any) -> Iterator[str]:
    if isinstance(kind, list):
        yield from _names(kind[0])
    elif isinstance(kind, Mapping):
        for name, each in kind.items():
            yield name
            yield from _names(each)


def _restore_names(path: Path, stand_ins: Mapping[str, str]) -> None:
    """Names stand only in the footer. After it come its length, in four bytes, and `PAR1`."""
    with path.open("r+b") as file:
        end = file.seek(-8, os.SEEK_END)
        start = file.seek(end - int.from_bytes(file.read(4), "little"))
        footer = file.read(end - start)
        for name, stand_in in stand_ins.items():
            footer = footer.replace(_thrift_string(stand_in), _thrift_string(name))
        file.seek(start)
        file.write(footer + len(footer).to_bytes(4, "little") + b"PAR1")
        file.truncate()


def _thrift_string(text: str) -> bytes:
    """Its length, seven bits a byte, and then its bytes."""
    size, prefix = len(data := text.encode()), bytearray()
    while size > 0x7F:
        prefix.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*prefix, size]) + data
