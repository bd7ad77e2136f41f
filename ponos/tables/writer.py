"""Writes a table in the format that its extension names, whole or not at all."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from ponos.errors import InputError
from ponos.support.files import atomic_file
from ponos.tables import formulas

Types = Mapping[str, Any]
WriteRow = Callable[[Mapping[str, Any]], None]

TABLE_SUFFIXES = (".csv", ".tsv", ".jsonl", ".ndjson", ".json", ".xlsx", ".parquet")
# The csv module leaves these bare: a lone carriage return, and what other readers split cells at.
_RISKY = re.compile(r"[\r;\t\x1a\x1f]")


def check_output(path: Path, *inputs: Path) -> None:
    """Refuse an output that cannot be written, or would replace an input, before work begins."""
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"{path}: the extension must be one of {', '.join(TABLE_SUFFIXES)}")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is the input too, and would be lost; choose another output")


def write_table(path: Path, types: Types, rows: Iterable[Mapping[str, Any]]) -> int:
    """Stream `rows` to `path` and return their number."""
    count = 0
    with open_table(path, types) as write:
        for row in rows:
            write(row)
            count += 1
    return count


@contextmanager
def open_table(path: Path, types: Types) -> Iterator[WriteRow]:
    """Yield a function that writes one row.

    `types` gives each column's type: `str`, `int`, `float`, `bool`, `[type]` or `{name: type}`.
    Spreadsheet formats hold the last two as JSON.
    """
    check_output(path)
    with atomic_file(path) as draft, _writer_for(path.suffix.lower())(draft, types) as write:
        yield write


def _writer_for(suffix: str) -> Callable[[Path, Types], AbstractContextManager[WriteRow]]:
    if suffix == ".parquet":
        from ponos.tables.parquet_writer import parquet_writer

        return parquet_writer
    if suffix == ".xlsx":
        return _workbook_writer
    return _delimited_writer if suffix in (".csv", ".tsv") else _json_writer


@contextmanager
def _workbook_writer(path: Path, types: Types) -> Iterator[WriteRow]:
    from ponos.tables.workbook import sheet_writer

    with sheet_writer(path) as append:
        append(list(types))
        yield lambda row: append(_flat(row, types))


@contextmanager
def _delimited_writer(path: Path, types: Types) -> Iterator[WriteRow]:
    with path.open("w", encoding="utf-8", newline="") as file:
        delimiter = "\t" if path.suffix.lower() == ".tsv" else ","
        plain = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        quoted = csv.writer(file, plain.dialect, quoting=csv.QUOTE_ALL)

        def write(row: Mapping[str, Any]) -> None:
            cells = [formulas.guard(c) if isinstance(c, str) else c for c in _flat(row, types)]
            is_risky = any(isinstance(cell, str) and _RISKY.search(cell) for cell in cells)
            (quoted if is_risky else plain).writerow(cells)

        plain.writerow(types)
        yield write


@contextmanager
def _json_writer(path: Path, types: Types) -> Iterator[WriteRow]:
    as_array, separator = path.suffix.lower() == ".json", ""
    with path.open("w", encoding="utf-8", newline="") as file:

        def write(row: Mapping[str, Any]) -> None:
            nonlocal separator
            file.write(separator + _json({name: row.get(name) for name in types}) + "\n")
            separator = "," if as_array else ""

        file.write("[" if as_array else "")
        yield write
        file.write("]\n" if as_array else "")


def _flat(row: Mapping[str, Any], types: Types) -> list[Any]:
    cells = map(row.get, types)
    return [_json(cell) if isinstance(cell, list | tuple | dict) else cell for cell in cells]


def _json(value: object) -> str:
    # Python's splitlines, and many editors, take these three for line breaks.
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return text.replace("\x85", "\\u0085").replace("\u2028", "\\u2028").replace("\u2029", "\\u2029")
