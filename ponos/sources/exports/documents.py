"""Walks a JSON or XML document, and flattens each post or comment in it to a record."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ponos.sources.exports.fields import OUTER, names_words

Cells = dict[str, Any]
Lists = dict[str, list[Any]]

HOLDS_MESSAGES = re.compile(
    r"(comment|repl(y|ie)|child(ren)?|kid|answer|response|post|message)s?_?"
    r"(list|data|tree|threads?)?(\.(data|items|edges|nodes|results|list))?$",
    re.IGNORECASE,
)
# Bluesky hangs a post's ancestors from it, each inside the last.
_ANCESTORS = ("parent", "thread.parent")
_DEEPEST_FIELD = 6


@dataclass(eq=False, slots=True)
class Record:
    """One row or object. An inner object's fields are named `author.name`, an outer's `../id`.

    Attributes:
        kind: The key that it stood under. Records of one kind share a layout.
        above: The post or comment that it was nested in.
        nests: The keys under which it holds other records.
        recurs: Those that it holds are built as it is.
    """

    cells: Cells
    number: int
    kind: str = ""
    above: "Record | None" = None
    nests: list[str] = field(default_factory=list)
    recurs: bool = False

    def outermost(self) -> "Record":
        record = self
        while record.above:
            record = record.above
        return record


def walk(document: Any, number: int) -> Iterator[Record]:
    """Each object that may be a post or a comment, before those inside it."""
    pending: list[tuple[Any, str, Record | None, Cells]] = [(document, "", None, {})]
    while pending:
        value, kind, above, outer = pending.pop()
        if isinstance(value, dict) and _is_keyed_by_id(value):
            value = _with_keys(value)
        if isinstance(value, list):
            pending += [(each, kind, above, outer) for each in reversed(value)]
            continue
        if isinstance(value, str) and (above or HOLDS_MESSAGES.search(kind)):
            value = {"text": value}
        if not isinstance(value, dict):
            continue
        cells, lists = _flattened(value)
        recurs = _recurs(cells, lists)
        if not recurs and _is_envelope(cells, lists):
            outer = outer | {OUTER + name: cell for name, cell in cells.items()}
        else:
            pending += [
                (lists[name], "parent", None, outer) for name in _ANCESTORS if name in lists
            ]
            lists = {name: items for name, items in lists.items() if HOLDS_MESSAGES.search(name)}
            above, outer = Record(cells | outer, number, kind, above, list(lists), recurs), {}
            yield above
        pending += [(lists[name], name, above, outer) for name in reversed(lists)]


def _flattened(value: Cells, prefix: str = "", depth: int = 0) -> tuple[Cells, Lists]:
    """An object's single values, and its lists that may hold records."""
    cells: Cells = {}
    lists: Lists = {}
    for key, cell in value.items():
        name = prefix[:-1] if key == "#text" and prefix else f"{prefix}{key}"
        if isinstance(cell, list) and key == "text":  # In runs of one style, as Telegram's is.
            cells[name] = "".join(
                str(e.get("text", "") if isinstance(e, dict) else e) for e in cell
            )
        elif isinstance(cell, list):
            if any(map(_may_be_record, cell)):
                lists[name] = cell
        elif not isinstance(cell, dict):
            cells[name] = cell
        elif _is_keyed_by_id(cell):
            lists[name] = _with_keys(cell)
        elif name in _ANCESTORS and "post" in cell:
            lists[name] = [cell]
        elif depth < _DEEPEST_FIELD:
            inner_cells, inner_lists = _flattened(cell, f"{name}.", depth + 1)
            cells |= inner_cells
            lists |= inner_lists
    return cells, lists


def _may_be_record(item: Any) -> bool:
    """A bare text may be a comment, and a bare word is an id or a tag."""
    return isinstance(item, dict | list) or (isinstance(item, str) and " " in item)


def _is_keyed_by_id(value: Cells) -> bool:
    """Such as `{"c1": {…}, "c2": {…}}`: a list, but for its keys."""
    if not value or not all(isinstance(each, dict | list) for each in value.values()):
        return False
    return 2 * sum(any(map(str.isdigit, str(key))) for key in value) > len(value)


def _with_keys(keyed: Cells) -> list[Cells]:
    return [
        {"key": key} | each if isinstance(each, dict) else {"key": key, "comments": each}
        for key, each in keyed.items()
    ]


def _recurs(cells: Cells, lists: Lists) -> bool:
    return bool(cells) and any(
        isinstance(first := items[0], dict)
        and name.partition(".")[0] in first
        and cells.keys() <= _flattened(first)[0].keys()
        for name, items in lists.items()
    )


def _is_envelope(cells: Cells, lists: Lists) -> bool:
    """Whether an object only wraps others, as a page of an API or a feed of posts does."""
    if not lists:
        return False
    posts = [items[0] for name, items in lists.items() if name.endswith(("item", "posts"))]
    has_titled_posts = any(isinstance(first, dict) and first.get("title") for first in posts)
    return has_titled_posts or not any(map(names_words, cells))
