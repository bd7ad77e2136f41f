"""Reads and writes Parquet."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ponos.errors import InputError
from ponos.tables.columns import Matcher, ReadOptions
from ponos.tables.grid import RawRow, pick

_ROWS_PER_GROUP = 10_000
_SCALARS = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


def read_parquet(path: Path, matcher: Matcher, _: ReadOptions) -> Iterator[RawRow]:
    try:
        with pq.ParquetFile(path) as file:
            header = file.schema_arrow.names
            places = matcher.locate(header, str(path))
            if not matcher.whole:
                header = [header[at] for at in places.values()]
                places = {name: at for at, name in enumerate(places)}
            numbers = count(1)
            for batch in file.iter_batches(_ROWS_PER_GROUP, columns=header):
                for row in batch.select(header).to_pylist():
                    yield next(numbers), pick(list(row.values()), places, header)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: not readable as Parquet: {error}") from error


@contextmanager
def parquet_writer(
    path: Path, types: Mapping[str, Any]
) -> Iterator[Callable[[Mapping[str, Any]], None]]:
    schema = arrow_schema(types)
    group: list[Mapping[str, Any]] = []

    def write(row: Mapping[str, Any]) -> None:
        if len(group) == _ROWS_PER_GROUP:
            file.write_table(pa.Table.from_pylist(group, schema))
            group.clear()
        group.append(row)

    with pq.ParquetWriter(path, schema, compression="zstd") as file:
        yield write
        file.write_table(pa.Table.from_pylist(group, schema))


def arrow_schema(types: Mapping[str, Any]) -> pa.Schema:
    return pa.schema({name: _arrow_type(kind) for name, kind in types.items()})


def _arrow_type(kind: Any) -> pa.DataType:
    if isinstance(kind, list):
        return pa.list_(_arrow_type(kind[0]))
    return pa.struct(arrow_schema(kind)) if isinstance(kind, Mapping) else _SCALARS[kind]
