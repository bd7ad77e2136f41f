"""Reads a list of blocks in any of the usual formats, which is told by its content."""

import csv
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ponos.denylist.blocks import Block, Severity, normalise
from ponos.denylist.json_lists import json_entries
from ponos.errors import InputError, RowError
from ponos.support.streams import read_head
from ponos.tables import Column, ReadOptions, cells, has_columns, read_table
from ponos.tables.encoding import head_text
from ponos.tables.lines import list_lines

_log = logging.getLogger(__name__)

# Where each entry stands, and its fields under the names of `_COLUMNS`.
Entries = Iterator[tuple[str, Mapping[str, Any]]]

_DOMAIN = Column(
    "domain",
    cells.text,
    required=True,
    aliases=("observed_domain", "domains", "instance", "server", "host", "hostname"),
)
_SEVERITY = Column("severity", cells.text, aliases=("majority_action", "action"))
_COLUMNS = (
    _DOMAIN,
    _SEVERITY,
    Column("reject_media", cells.text),
    Column("reject_reports", cells.text),
    # Never the private comment, which must not be passed on.
    Column("public_comment", cells.text, aliases=("comment", "reason")),
    Column("obfuscate", cells.text),
    Column("digest", cells.text),
)
_LIKE_SEVERITY = re.compile(r"(?i)(?:^|[,;\t|])\W*(?:silence|limit|noop)\w{0,2}\W*(?:[,;\t|]|$)")
_SHOWN = 3


@dataclass
class Listing:
    """One source's blocks. `skipped` names each row that could not be used."""

    name: str
    blocks: list[Block] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def read_listing(
    path: Path, options: ReadOptions | None = None, *, skip_bad: bool = False
) -> Listing:
    """A row that names no domain blocks nothing, so it is skipped and said. Any other fault could
    change a vote, and is an error unless `skip_bad`."""
    listing, options = Listing(str(path)), options or ReadOptions()

    def refuse(error: RowError) -> None:
        if not (skip_bad or error.reason == "empty domain"):
            raise InputError(f"{error}; correct it, or give `build` --skip-bad-rows") from error
        listing.skipped.append(str(error))

    for place, entry in _entries(path, options, refuse):
        try:
            domain = normalise(str(entry.get("domain") or ""))
        except ValueError as error:
            listing.skipped.append(f"{path}, {place}: {error}")
            continue
        try:
            listing.blocks.append(_block(domain, entry, options))
        except ValueError as error:
            refuse(RowError(f"{path}, {place}", f"{domain}: {error}", "bad value"))
    if len(listing.skipped) > len(listing.blocks) and not (skip_bad and listing.blocks):
        raise InputError(f"{path} is not a list of domains: {listing.skipped[0]}")
    if listing.blocks and not any("." in each.domain for each in listing.blocks):
        raise InputError(f"{path} is not a list of domains: it says {listing.blocks[0].domain!r}")
    return listing


def say_skipped(listing: Listing) -> None:
    for fault in listing.skipped[:_SHOWN]:
        _log.warning("Skipped %s", fault)
    if len(listing.skipped) > _SHOWN:
        _log.warning("Skipped %d more rows of %s", len(listing.skipped) - _SHOWN, listing.name)


def _block(domain: str, entry: Mapping[str, Any], options: ReadOptions) -> Block:
    def flag(name: str) -> bool:
        return not cells.is_blank(entry.get(name)) and bool(cells.boolean(entry[name], options))

    try:
        severity = Severity.parse(entry.get("severity", "suspend") or "")
    except ValueError as error:
        raise ValueError(f"the severity {error}") from None
    comment = " ".join(str(entry.get("public_comment") or entry.get("comment") or "").split())
    digest = str(entry["digest"]).strip().lower() if entry.get("digest") else None
    media, reports = flag("reject_media"), flag("reject_reports")
    return Block(domain, severity, media, reports, comment, flag("obfuscate"), digest)


def _entries(path: Path, options: ReadOptions, refuse: Callable[[RowError], None]) -> Entries:
    is_text = not read_head(path, 4).startswith((b"PAR1", b"PK\x03\x04"))
    opening = head_text(path).lstrip()[:1] if is_text else "table"
    if not opening:
        raise InputError(f"{path} is empty: a list with no blocks still has a header, or `[]`")
    if opening in "[{":
        yield from json_entries(path, options.encoding)
    elif not is_text or options.columns or _is_table(path, options):
        has_severity = has_columns(
            path, [_DOMAIN, replace(_SEVERITY, required=True)], options.only("domain", "severity")
        )
        if not has_severity:
            _take_as_suspended(path, options, is_text)
        for row in read_table(path, _COLUMNS, options, on_error=refuse):
            yield (
                f"row {row.number}",
                {k: v for k, v in row.items() if has_severity or k != "severity"},
            )
    else:
        yield from _bare_entries(path, options)


def _take_as_suspended(path: Path, options: ReadOptions, is_text: bool) -> None:
    """Unless a milder severity seems to stand under a header that is not known."""
    for number, line in list_lines(path, options.encoding) if is_text else ():
        if "." in line and _LIKE_SEVERITY.search(line):
            raise InputError(
                f"{path}, line {number}: {line[:60]!r} seems to hold a severity, and no column is "
                "headed `severity`; give it that header"
            )
    _log.info("%s has no severities: each domain is taken as suspended", path)


def _is_table(path: Path, options: ReadOptions) -> bool:
    """A header of one cell may as well be a plain list's comment, and reads the same as one."""
    return any(
        has_columns(path, [_DOMAIN, replace(each, required=True)], options) for each in _COLUMNS[1:]
    )


def _bare_entries(path: Path, options: ReadOptions) -> Entries:
    """A domain a line, perhaps followed by a severity or, as Friendica writes it, a reason."""
    lines = [(n, next(csv.reader([line]))) for n, line in list_lines(path, options.encoding)]
    has_header = bool(lines) and lines[0][1][0].strip().lower() in ("domain", *_DOMAIN.aliases)
    lines = [(number, row[:1]) for number, row in lines[1:]] if has_header else lines
    seconds = {row[1].strip().upper() for _, row in lines if len(row) > 1}
    second = "severity" if seconds & {*Severity.__members__, "LIMIT"} else "public_comment"
    if second != "severity":
        _take_as_suspended(path, options, is_text=True)
    for number, row in lines:
        yield f"line {number}", dict(zip(("domain", second), row, strict=False))
