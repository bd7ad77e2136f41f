"""Lists of blocks as tables, with a header or none, and as a domain a line."""

import csv
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ponos.denylist.blocks import MASTODON_FIELDS
from ponos.denylist.states import STATE_FIELDS
from ponos.errors import InputError, RowError
from ponos.tables import Column, ReadOptions, cells, has_columns, read_table
from ponos.tables.delimited import bounded_lines
from ponos.tables.encoding import open_text
from ponos.tables.lines import list_lines

_log = logging.getLogger(__name__)

# Where each entry stands, and the fields that its list has, under the names of `COLUMNS`.
Entries = Iterator[tuple[str, Mapping[str, Any]]]

_DOMAIN = Column(
    "domain",
    cells.text,
    required=True,
    aliases=("observed_domain", "domains", "instance", "server", "host", "hostname"),
)
COLUMNS = (
    _DOMAIN,
    Column("severity", cells.text, aliases=("majority_action", "action")),
    Column("reject_media", cells.text),
    Column("reject_reports", cells.text),
    # Never the private comment, which must not be passed on.
    Column("public_comment", cells.text, aliases=("comment", "reason")),
    Column("obfuscate", cells.text),
    Column("digest", cells.text),
    *(Column(name, cells.text) for name in STATE_FIELDS),
)
_LIKE_SEVERITY = re.compile(r"(?i)(?:^|[,;\t|])\W*(?:silence|limit|noop)\w{0,2}\W*(?:[,;\t|]|$)")
_BEFORE_SEVERITY = re.compile(
    r'(?i)[^,;\t|]+([,;\t|])[ "]*(?:suspend|silence|limit|noop)[ "]*(?:\1|$)'
)


def table_entries(
    path: Path, options: ReadOptions, refuse: Callable[[RowError], None], *, is_text: bool
) -> Entries:
    if is_text and not options.columns and not _has_header(path, options):
        yield from _headless_entries(path, options)
        return
    is_graded = False
    for row in read_table(path, COLUMNS, options, on_error=refuse):
        is_graded = is_graded or not row.cells.keys().isdisjoint(("severity", *STATE_FIELDS))
        yield f"row {row.number}", {name: row[name] for name in row.cells}
    if is_text and not is_graded:
        _refuse_hidden_severities(path, options)


def _has_header(path: Path, options: ReadOptions) -> bool:
    """A header of one cell may as well be a plain list's comment, and reads the same as one."""
    return any(
        has_columns(path, [_DOMAIN, replace(each, required=True)], options) for each in COLUMNS[1:]
    )


def _refuse_hidden_severities(path: Path, options: ReadOptions) -> None:
    """A list with none means suspend, so a milder one must not stand where it is not read."""
    for number, line in list_lines(path, options.encoding):
        if "." in line and _LIKE_SEVERITY.search(line):
            raise InputError(
                f"{path}, line {number}: {line[:60]!r} seems to hold a severity, and no column is "
                "headed `severity`; give it that header"
            )


def _headless_entries(path: Path, options: ReadOptions) -> Entries:
    """A domain a line, perhaps followed by a severity or, as Friendica writes it, a reason."""
    lines = list(list_lines(path, options.encoding))
    rows = [(number, next(csv.reader([line]))) for number, line in lines]
    fields: tuple[str, ...] = ("domain", "public_comment")
    if rows and rows[0][1][0].strip().lower() in ("domain", *_DOMAIN.aliases):
        rows, fields = rows[1:], ("domain",)
    elif graded := next(filter(None, (_BEFORE_SEVERITY.match(line) for _, line in lines)), None):
        fields = ("domain", "severity")
        rows = [(n, next(csv.reader([line], delimiter=graded[1]))) for n, line in lines]
        if any(len(row) > len(fields) for _, row in rows):
            rows = _quoted_rows(path, options, delimiter=graded[1])
            fields = _fields_by_place(path, [row for _, row in rows])
    if "severity" not in fields:
        _refuse_hidden_severities(path, options)
    for number, row in rows:
        yield f"line {number}", dict(zip(fields, row, strict=False))


def _quoted_rows(path: Path, options: ReadOptions, delimiter: str) -> list[tuple[int, list[str]]]:
    """As CSV, where a comment may hold a `#` or a line break."""
    with open_text(path, options.encoding) as file:
        lines = bounded_lines(path, file)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            rows = [(reader.line_num, row) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}") from error
    return [(n, row) for n, row in rows if "".join(row).strip() and not row[0].startswith("#")]


def _fields_by_place(path: Path, rows: list[list[str]]) -> tuple[str, ...]:
    """Mastodon's, as far as the cells bear them out. Other tools put private comments there."""

    def holds_flags(at: int) -> bool:
        words = [row[at].strip().lower() for row in rows if at < len(row) and row[at].strip()]
        return 2 * sum(word in ("true", "false") for word in words) > len(words)

    known = 2
    if holds_flags(2) and holds_flags(3):
        known = 6 if holds_flags(5) else 4
    if any(cell.strip() for row in rows for cell in row[known:]):
        _log.warning("%s has no header, so only its first %d columns are read", path, known)
    return MASTODON_FIELDS[:known]
