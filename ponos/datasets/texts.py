"""Finds a public text by its key, so that a judgement of it can be kept without the text."""

import csv
import hashlib
import html
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ponos.errors import InputError, RowError
from ponos.tables import ReadOptions
from ponos.tables.columns import MAX_CELL_CHARS
from ponos.tables.json_rows import json_values
from ponos.text.cleaning import unescape_reddit

_KEYED_CHARS = 1000


def key_of(text: str) -> str:
    """The same for a text however it is escaped or spaced, and empty for an empty one."""
    bare = "".join(html.unescape(html.unescape(text)).split())[:_KEYED_CHARS]
    return bare and hashlib.sha256(bare.encode(errors="replace")).hexdigest()[:12]


def texts_by_key(folder: Path, source: str) -> dict[str, str]:
    """Every cell and every JSON string in the files of one set."""
    if not (root := folder / source).is_dir():
        raise InputError(f"{root} is missing: `ponos download {folder} --all` fetches it")
    found = {"": ""}
    for path in sorted(root.rglob("*.*")):
        for text in dict.fromkeys(_cells(path) if path.suffix == ".csv" else _json_strings(path)):
            found.setdefault(key_of(text), unescape_reddit(text.strip()))
    return found


def _cells(path: Path) -> Iterator[str]:
    """Column by column, and without the rows that do not fit the header."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARS + 1))
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = filter(None, csv.reader(file))
        width = len(next(rows, []))
        for column in zip(*(row for row in rows if len(row) == width), strict=True):
            yield from column


def _json_strings(path: Path) -> Iterator[str]:
    for _, value in json_values(path, ReadOptions()):
        if isinstance(value, RowError):
            raise value
        yield from _strings(value)


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _strings(each)
