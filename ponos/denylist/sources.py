"""The sources of a vote: fetching their lists, and CARIAD's criteria for having a say."""

import logging
import re
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import httpx

from ponos.denylist.blocks import normalise
from ponos.denylist.formats import Listing, read_listing, say_doubts
from ponos.errors import InputError, RemoteError
from ponos.manifest import short_hash
from ponos.support.http import Client, checked_url
from ponos.support.streams import read_head
from ponos.tables import Column, ReadOptions, cells, read_table

_log = logging.getLogger(__name__)

_MOST_BYTES, _SECONDS = 50_000_000, 60
_PUBLIC_BLOCKS = "/api/v1/instance/domain_blocks"
_FRIENDS = re.compile(r"(?i)(?<![a-z])(?:peers|domain.allows)(?![a-z])")
_FOES = re.compile(r"(?i)block|deny|(?<!open.)suspend|banned")
_MONTH_SECONDS = 30.44 * 86_400
_COLUMNS = (
    Column("list", cells.identifier, required=True, aliases=("url", "path", "file", "source")),
    Column("domain", lambda cell, _: normalise(str(cell)), aliases=("server",)),
    Column("started", cells.timestamp, aliases=("since", "created")),
    Column(
        "active_users", cells.integer, aliases=("monthly_active_users", "active_month", "users")
    ),
)


@dataclass(frozen=True)
class Source:
    """A file or an address, and what is known of the server whose list it is."""

    place: str
    domain: str | None = None
    started: float | None = None
    active_users: int | None = None

    @classmethod
    def at(cls, place: str) -> "Source":
        """A bare server address stands for its public list."""
        if "://" not in place:
            return cls(place)
        url = checked_url(place)
        if url.path not in ("/", _PUBLIC_BLOCKS):
            return cls(place)
        return cls(str(url.copy_with(path=_PUBLIC_BLOCKS)), url.raw_host.decode())

    @property
    def name(self) -> str:
        """With no password, and a hash for the query, which can hold a key."""
        if "://" not in self.place:
            return self.place
        url = httpx.URL(self.place)
        hidden = f"?{short_hash(url.query.decode())}" if url.query else ""
        return str(url.copy_with(query=None, userinfo=b"")) + hidden

    def read(self, options: ReadOptions | None = None, *, skip_bad: bool = False) -> Listing:
        """Its blocks."""
        listing = self.read_names(options, skip_bad=skip_bad)
        if listing.is_bare and self._lists_friends:
            raise InputError(
                f"{self.name} seems by its name to list peers or allowed servers, and marks none "
                "as blocked; if it does list blocks, save it under a name such as blocks.json"
            )
        if listing.is_bare:
            _log.info("%s has no severities: each domain is taken as suspended", self.name)
        return listing

    def read_names(self, options: ReadOptions | None = None, *, skip_bad: bool = False) -> Listing:
        """For a list whose domains are not to be blocked, such as those allowed."""
        if "://" in self.place:
            listing = self._download(options, skip_bad)
        else:
            listing = read_listing(Path(self.place), options, skip_bad=skip_bad)
        say_doubts(listing)
        return listing

    @property
    def _lists_friends(self) -> bool:
        """A bare list of peers looks just like one of blocks. Only its name can tell."""
        name = Path(self.place).name
        if "://" in self.place:
            url = httpx.URL(self.place)
            filters = set(url.params.get("filter", "open").split(","))
            name = "" if filters <= {"suspended", "blocked"} else url.path.rpartition("/")[2]
        return bool(_FRIENDS.search(name)) and not _FOES.search(name)

    def _download(self, options: ReadOptions | None, skip_bad: bool) -> Listing:
        with tempfile.TemporaryDirectory() as scratch:
            (copy := Path(scratch) / "list").write_bytes(self._fetch())

            def renamed(message: object) -> str:
                return str(message).replace(str(copy), self.name)

            try:
                if len(read_head(copy, _MOST_BYTES + 1)) > _MOST_BYTES:
                    raise InputError(f"{copy} unpacks to over {_MOST_BYTES:,} bytes")
                found = read_listing(copy, options, skip_bad=skip_bad)
            except InputError as error:
                raise InputError(renamed(error)) from error
        skipped, mistyped = (list(map(renamed, each)) for each in (found.skipped, found.mistyped))
        return replace(found, name=self.name, skipped=skipped, mistyped=mistyped)

    def _fetch(self) -> bytes:
        try:
            with Client(self.place) as client:
                return client.fetch(
                    self.place, most_bytes=_MOST_BYTES, seconds=_SECONDS, redirects=True
                )
        except RemoteError as error:
            is_hidden = error.status in (401, 404) and _PUBLIC_BLOCKS in self.place
            raise RemoteError(
                f"{error}{' (it hides its list)' * is_hidden}. Going on without it would change "
                "the vote, so nothing was written: try again, or take it off the sources"
            ) from error


@dataclass(frozen=True)
class Criteria:
    """CARIAD's. Each applies only where the fact is known."""

    months: float = 6
    active_users: int = 3000

    def fault(self, source: Source) -> str | None:
        if (
            source.started is not None
            and time.time() - source.started < self.months * _MONTH_SECONDS
        ):
            return f"in service for under {self.months:g} months"
        if source.active_users is not None and source.active_users < self.active_users:
            return f"{source.active_users:,} active users, under {self.active_users:,}"
        return None


def gather(places: Sequence[str], table: Path | None = None) -> list[Source]:
    """Those named, and those of a table of sources, whose paths are relative to it."""
    sources = {}
    for place in places:
        if (key := _identity(source := Source.at(place))) in sources:
            raise InputError(f"{source.name} is given twice, and would vote twice")
        sources[key] = source
    described = set()
    for row in read_table(table, _COLUMNS) if table else ():
        place = row["list"]
        source = Source.at(place if "://" in place else str(row.path.parent / place))
        if (key := _identity(source)) in described:
            raise row.error(f"{source.name} is given twice, and would vote twice")
        described.add(key)
        facts = {name: row[name] for name in ("started", "active_users")}
        sources[key] = replace(source, domain=row["domain"] or source.domain, **facts)
    if not sources:
        raise InputError("name the lists to combine: files, addresses, or --sources")
    return list(sources.values())


def _identity(source: Source) -> str:
    return source.name if "://" in source.place else str(Path(source.place).resolve())
