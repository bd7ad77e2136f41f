"""Reads JSON Lines, and JSON files that hold an array of objects."""

import json
import re
from collections.abc import Generator, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from ponos.errors import InputError, RowError
from ponos.tables.annotation_tools import plain_records
from ponos.tables.columns import MAX_LINE_CHARS, Matcher, ReadOptions
from ponos.tables.delimited import bounded_lines
from ponos.tables.encoding import head_text, open_text
from ponos.tables.grid import Cells, RawRow, ShapeError, pick, place

MAX_DOCUMENT_CHARS = 256_000_000
_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


def looks_like_json(path: Path) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', head_text(path)))


def is_json_lines(path: Path) -> bool:
    """False for one document: an array, or an object laid out over several lines."""
    head = head_text(path).lstrip()
    if head.startswith("["):
        with open_text(path, "latin-1") as file:
            first = file.readline(MAX_LINE_CHARS)
            return first.rstrip().endswith("]") and file.readline(1) == "["
    return not re.match(r"\{\s*\n", head)


def json_values(path: Path, options: ReadOptions) -> Generator[tuple[int, Any], None, None]:
    """The lines of a JSON Lines file or the items of an array, numbered; a RowError if broken."""
    with open_text(path, options.encoding, newline="\n") as file:
        if not is_json_lines(path):
            text = file.read(MAX_DOCUMENT_CHARS + 1)
            if len(text) > MAX_DOCUMENT_CHARS:
                raise InputError(
                    f"{path}: over the limit of {MAX_DOCUMENT_CHARS:,} characters for one JSON "
                    "document; use JSON Lines"
                )
            document = parse_json(text, str(path))
            yield from enumerate(document if isinstance(document, list) else [document], 1)
            return
        for number, line in enumerate(bounded_lines(path, file), 1):
            try:
                if line.strip():
                    yield number, parse_json(line, place(path, number))
            except RowError as error:
                yield number, error


def parse_json(text: str, where: str) -> Any:
    try:
        value = json.loads(text, strict=False)
        if _ESCAPED_SURROGATE.search(text):
            # Half an emoji, left by a cut, is valid JSON but cannot be stored or printed.
            whole = json.dumps(value, ensure_ascii=False).encode("utf-16", "surrogatepass")
            value = json.loads(whole.decode("utf-16", "replace"))
    except RecursionError:
        raise RowError(where, "JSON is nested too deeply", "not valid JSON") from None
    except ValueError as error:
        raise RowError(where, f"not valid JSON: {error}", "not valid JSON") from error
    return value


def read_json(path: Path, matcher: Matcher, options: ReadOptions) -> Iterator[RawRow]:
    @lru_cache(maxsize=256)
    def locate(keys: tuple[str, ...]) -> dict[str, int]:
        return matcher.locate(keys, "")

    def cells_of(record: dict[str, Any], number: int) -> Cells | RowError:
        keys, values = tuple(record), list(record.values())
        try:
            return pick(values, locate(keys), keys)
        except InputError as error:
            found = {name: places[0] for name, places in matcher.match(keys).items()}
            cause, partial = str(error).removeprefix(": "), pick(values, found, keys)
            return ShapeError(place(path, number), cause, "missing columns", partial)

    for number, value in json_values(path, options):
        if isinstance(value, RowError):
            yield number, value
        elif not isinstance(value, dict):
            yield number, RowError(place(path, number), "not a JSON object", "not valid JSON")
        else:
            yield from ((number, cells_of(each, number)) for each in plain_records(value))
