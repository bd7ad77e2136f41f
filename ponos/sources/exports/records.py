"""Reads any file as flat records, with every column that it has."""

import ast
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

from ponos.errors import RowError
from ponos.sources.exports.documents import Record, walk
from ponos.sources.exports.fields import FIELDS
from ponos.sources.exports.values import are_times
from ponos.tables import Column, ReadOptions
from ponos.tables.columns import MissingColumnsError, header_key
from ponos.tables.grid import RawRow, place
from ponos.tables.json_rows import json_values, looks_like_json
from ponos.tables.reader import read_raw_rows
from ponos.tables.xml_tree import looks_like_xml, read_xml

_XML_RECORDS = ("item", "thread", "post", "comment", "wp:comment", "reply", "message", "row")
_LISTS = ("comments", "topcomments", "replies", "answers", "children")
_NO_HEADER = re.compile(r"-?\d+([.,]\d+)?|https?://\S+|(\S+\s+){7,}.*[^?\s]", re.DOTALL)


def format_of(path: Path) -> str:
    return "JSON" if looks_like_json(path) else "XML" if looks_like_xml(path) else "table"


def read_records(path: Path, options: ReadOptions) -> Iterator[Record | RowError]:
    match format_of(path):
        case "table":
            yield from _table_records(path, options)
        case "XML":
            yield from walk(read_xml(path, options, _XML_RECORDS), 1)
        case _:
            for number, value in json_values(path, options):
                if isinstance(value, dict | list):
                    yield from walk(value, number)
                elif isinstance(value, RowError):
                    yield value
                else:
                    yield RowError(place(path, number), "not a JSON object", "not valid JSON")


def _table_records(path: Path, options: ReadOptions) -> Iterator[Record | RowError]:
    rows, is_usual = _table_rows(path, options)
    names: list[str] = []
    listing: list[str] = []
    for number, row in rows:
        if isinstance(row, RowError):
            yield row
            continue
        if not names:
            header = row.header
            names = _names(header)
            if not is_usual and _is_data(header):
                names = [f"column {at}" for at in range(1, len(header) + 1)]
                yield Record(dict(zip(names, header, strict=True)), number - 1)
            listing = [name for name in names if header_key(name) in _LISTS]
        cells = dict(zip_longest(names, row.whole[: len(names)]))
        for name in listing:
            cells[name] = _written_list(cells[name])
        if not {list, dict}.isdisjoint(map(type, cells.values())):
            yield from walk(cells, number)
        else:
            yield Record(cells, number)


def _table_rows(path: Path, options: ReadOptions) -> tuple[Iterator[RawRow], bool]:
    """The rows, and whether a usual name for a text shows which of them is the header."""
    names = dict.fromkeys(("text", "id", "thread", "parent", "author", "created", *options.columns))
    aliases = {name: FIELDS[name].headers for name in names}
    aliases["text"] += FIELDS["title"].headers
    landmarks = [
        Column(name, lambda cell, _: cell, name == "text", aliases[name], blank_ok=True)
        for name in names
    ]
    rows = read_raw_rows(path, landmarks, options)
    try:
        return chain(list(islice(rows, 1)), rows), True
    except MissingColumnsError:
        optional = [replace(each, required=False) for each in landmarks]
        rows = read_raw_rows(path, optional, options.only())
        if not (first := list(islice(rows, 1))):
            raise  # There are no values to tell the columns by.
        return chain(first, rows), False


def _names(header: Sequence[Any]) -> list[str]:
    names: list[str] = []
    for number, cell in enumerate(header, 1):
        name = "" if cell is None else str(cell).strip()
        names.append(name if name and name not in names else f"{name or 'Unnamed'} ({number})")
    return names


def _is_data(first_row: Sequence[Any]) -> bool:
    """Whether a table has no header. pandas heads such a table 0, 1, 2."""
    words = [str(cell).strip() for cell in first_row if cell not in (None, "")]
    if words == list(map(str, range(len(words)))):
        return False
    return any(_NO_HEADER.fullmatch(each) or are_times([each]) for each in words)


def _written_list(cell: Any) -> Any:
    """A script that saves a list of replies in one cell writes it as JSON or as Python."""
    if isinstance(cell, str) and cell.startswith("["):
        for parse in (json.loads, ast.literal_eval):
            unreadable = ValueError, SyntaxError, TypeError, RecursionError, MemoryError
            with suppress(*unreadable), warnings.catch_warnings(action="ignore"):
                return parse(cell)
    return cell
