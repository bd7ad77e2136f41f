"""Reads a list of blocks in any of the usual formats, which is told by its content."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ponos.denylist.blocks import Block, Severity, normalise
from ponos.denylist.json_lists import json_entries
from ponos.denylist.states import STATE_FIELDS, marked_severity
from ponos.denylist.table_lists import Entries, table_entries
from ponos.errors import InputError, RowError
from ponos.support.streams import read_head
from ponos.tables import ReadOptions, cells
from ponos.tables.encoding import head_text

_log = logging.getLogger(__name__)

_FLAGS = ("reject_media", "reject_reports", "obfuscate")
_SHOWN = 3


@dataclass
class Listing:
    """One source's blocks.

    Attributes:
        skipped: Each row that could not be used.
        mistyped: Each flag that was taken as false.
        peers: How many servers it names and does not block.
        is_bare: It gives only names, which are taken as suspended.
    """

    name: str
    blocks: list[Block] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    mistyped: list[str] = field(default_factory=list)
    peers: int = 0
    is_bare: bool = False


def read_listing(
    path: Path, options: ReadOptions | None = None, *, skip_bad: bool = False
) -> Listing:
    """A row that names no domain is skipped, and a mistyped flag is false: neither changes a vote.
    Any other fault could, and is an error unless `skip_bad`."""
    listing = Listing(str(path))

    def refuse(error: RowError) -> None:
        if not (skip_bad or error.reason == "empty domain"):
            raise InputError(f"{error}; correct it, or give `build` --skip-bad-rows") from error
        listing.skipped.append(str(error))

    entries = list(_entries(path, options or ReadOptions(), refuse))
    fields = {name for _, entry in entries for name in entry}
    has_peers = not fields.isdisjoint(STATE_FIELDS)
    listing.is_bare = bool(entries) and not has_peers and "severity" not in fields
    for place, entry in entries:
        try:
            domain = normalise(str(entry.get("domain") or ""))
        except ValueError as error:
            listing.skipped.append(f"{path}, {place}: {error}")
            continue
        try:
            severity = _severity(entry, has_peers)
        except ValueError as error:
            refuse(RowError(f"{path}, {place}", f"{domain}: {error}", "bad value"))
            continue
        if severity is None:
            listing.peers += 1
        else:
            flags = _flags(entry, f"{path}, {place}: {domain}", listing.mistyped)
            listing.blocks.append(_block(domain, severity, flags, entry))
    _check_is_a_list(listing, skip_bad)
    return listing


def say_doubts(listing: Listing) -> None:
    for fault in listing.skipped[:_SHOWN]:
        _log.warning("Skipped %s", fault)
    if len(listing.skipped) > _SHOWN:
        _log.warning("Skipped %d more rows of %s", len(listing.skipped) - _SHOWN, listing.name)
    for fault in listing.mistyped[:_SHOWN]:
        _log.warning("%s; the block stands, with that flag false", fault)
    if len(listing.mistyped) > _SHOWN:
        _log.warning("%s has %d more such flags", listing.name, len(listing.mistyped) - _SHOWN)
    if listing.peers:
        _log.info("%s: %d of its servers are not blocked", listing.name, listing.peers)


def _entries(path: Path, options: ReadOptions, refuse: Callable[[RowError], None]) -> Entries:
    is_text = not read_head(path, 4).startswith((b"PAR1", b"PK\x03\x04"))
    opening = head_text(path).lstrip()[:1] if is_text else "table"
    if not opening:
        raise InputError(f"{path} is empty: a list with no blocks still has a header, or `[]`")
    if opening in "[{":
        return json_entries(path, options.encoding)
    return table_entries(path, options, refuse, is_text=is_text)


def _severity(entry: Mapping[str, Any], has_peers: bool) -> Severity | None:
    if has_peers and cells.is_blank(entry.get("severity")):
        return marked_severity(entry)
    try:
        return Severity.parse(entry.get("severity", "suspend") or "")
    except ValueError as error:
        raise ValueError(f"the severity {error}") from None


def _flags(entry: Mapping[str, Any], place: str, mistyped: list[str]) -> dict[str, bool]:
    flags = dict.fromkeys(_FLAGS, False)
    for name in (each for each in _FLAGS if not cells.is_blank(entry.get(each))):
        try:
            flags[name] = bool(cells.boolean(entry[name], ReadOptions()))
        except ValueError as error:
            mistyped.append(f"{place}: {name} {error}")
    return flags


def _block(
    domain: str, severity: Severity, flags: Mapping[str, bool], entry: Mapping[str, Any]
) -> Block:
    comment = " ".join(str(entry.get("public_comment") or "").split())
    digest = str(entry["digest"]).strip().lower() if entry.get("digest") else None
    return Block(domain, severity, comment=comment, digest=digest, **flags)


def _check_is_a_list(listing: Listing, skip_bad: bool) -> None:
    usable, blocks = len(listing.blocks) + listing.peers, listing.blocks
    if len(listing.skipped) > usable and not (skip_bad and usable):
        raise InputError(f"{listing.name} is not a list of domains: {listing.skipped[0]}")
    if blocks and not any("." in each.domain for each in blocks):
        raise InputError(f"{listing.name} is not a list of domains: it says {blocks[0].domain!r}")
