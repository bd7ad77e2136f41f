"""Checks that a table's columns hold what their headers suggest, by its first rows."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from ponos.tables import ReadOptions, Row, headers
from ponos.tables.columns import header_key

_log = logging.getLogger(__name__)

_SAMPLED_ROWS = 1000
_ONE_TOKEN = re.compile(r"[\w.:/#?&=@%+~-]+", re.ASCII)
_TEXT_HEADERS = {header_key(each) for each in headers.TEXT.aliases}


def with_textual_context(rows: Iterable[Row], options: ReadOptions | None) -> Iterator[Row]:
    """Many exports put an id under `parent` or `post`, and read as a text it would move a score."""
    rows = iter(rows)
    sample = list(islice(rows, _SAMPLED_ROWS))
    chosen = options.columns if options else {}
    ids = [name for name in ("parent", "post") if name not in chosen and _holds_ids(sample, name)]
    for name in ids:
        _log.warning(
            "%s: `%s` holds ids, not texts, and is ignored; --column %s=HEADER names the texts",
            *(sample[0].path, name, name),
        )
    for row in chain(sample, rows):
        row.update(dict.fromkeys(ids))
        yield row


def say_rival_texts(row: Row) -> None:
    """Where posts and comments were merged into one table, several headers can mean the text."""
    cells = dict(zip(row.cells.header, row.cells.whole, strict=False))
    rivals = {name: cell for name, cell in cells.items() if header_key(name) in _TEXT_HEADERS}
    read = [name for name, cell in rivals.items() if cell == row["text"]]
    if read and (others := [name for name in rivals if name not in read]):
        _log.warning(
            "%s: the text is read from %r, not %s; --column text=HEADER chooses",
            *(row.path, read[0], " or ".join(map(repr, others))),
        )


def _holds_ids(rows: Sequence[Row], name: str) -> bool:
    """Each value is one token, and at least half of them have a digit or are some row's id."""
    values = {row[name].strip() for row in rows if row.get(name) and not row.faults}
    if not (values and all(map(_ONE_TOKEN.fullmatch, values))):
        return False
    known = {row.get("id") for row in rows}
    return 2 * sum(each in known or any(map(str.isdigit, each)) for each in values) >= len(values)
