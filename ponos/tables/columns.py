"""What a command wants from a table, and how that is matched to a header."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain, islice
from typing import Any, Literal

from ponos.errors import InputError
from ponos.tables.annotation_tools import plain_headers

MAX_CELL_CHARS = 1_000_000
MAX_LINE_CHARS = 16_000_000
MAX_COLUMNS = 2_000
MAX_ROWS_ABOVE_HEADER = 30


class MissingColumnsError(InputError):
    """The table lacks a required column."""


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say about itself. `columns` maps our names to its headers."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    sheet: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None

    def only(self, *names: str) -> "ReadOptions":
        """For reading just those columns."""
        return replace(self, columns={k: v for k, v in self.columns.items() if k in names})


@dataclass(frozen=True)
class Fallback:
    """A header that means something else, unless one of those `beside` it already means that."""

    header: str
    beside: tuple[str, ...]


@dataclass(frozen=True)
class Column:
    """A wanted column.

    Attributes:
        parse: One of the parsers in `ponos.tables.cells`.
        required: The header must be there, and no cell may be blank unless `blank_ok`.
        aliases: Other usual headers, in order of preference.
        preferred: Headers that win even over the column's own name.
        lenient: A cell that cannot be read is taken as blank, with a warning.
        fallback: For a table that has none of its headers.
    """

    name: str
    parse: Callable[[Any, ReadOptions], Any]
    required: bool = False
    aliases: tuple[str, ...] = ()
    preferred: tuple[str, ...] = ()
    blank_ok: bool = False
    lenient: bool = False
    fallback: Fallback | None = None


def header_key(header: object) -> str:
    """`Comment ID`, `comment-id` and `commentId` are one name."""
    name = unicodedata.normalize("NFC", "" if header is None else str(header))
    return re.sub(r"[\W_]+", "", name.casefold())


_key_of_wish = lru_cache(maxsize=4096)(header_key)  # Every row that may be the header asks anew.


def _places(header: Sequence[object], taken: Container[int] = ()) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for index, cell in enumerate(header):
        if index not in taken:
            places.setdefault(header_key(cell), []).append(index)
    return places


def _fallback(column: Column, keys: Container[str]) -> str | None:
    def has_any(headers: Iterable[str]) -> bool:
        return any(header_key(each) in keys for each in headers)

    if column.fallback and has_any(column.fallback.beside) and not has_any(column.aliases):
        return column.fallback.header
    return None


class Matcher:
    """Finds wanted columns among headers. With `whole`, the others' cells are wanted too."""

    def __init__(
        self, columns: Sequence[Column], options: ReadOptions, *, whole: bool = False
    ) -> None:
        self.columns, self.whole = columns, whole
        names = [column.name for column in columns]
        if unknown := options.columns.keys() - set(names):
            raise InputError(f"--column: {min(unknown)!r} is not one of {', '.join(names)}")
        self._mapped = options.columns
        self._required = [c.name for c in columns if c.required or c.name in options.columns]

    def match(self, header: Sequence[object]) -> dict[str, list[int]]:
        """Where each column stands; more than one place means a repeated header."""
        # A header serves one column: the user's mapping first, then own names, then aliases.
        written = _places(header)
        found = {
            name: written.pop(header_key(wish))
            for name, wish in self._mapped.items()
            if header_key(wish) in written
        }
        places = _places(plain_headers(header), taken=set(chain(*found.values())))
        unmapped = [column for column in self.columns if column.name not in self._mapped]
        wishes = [
            *self._mapped.items(),
            *((each.name, wish) for each in unmapped for wish in (*each.preferred, each.name)),
            *((each.name, wish) for each in unmapped if (wish := _fallback(each, places))),
            *((column.name, alias) for column in unmapped for alias in column.aliases),
        ]
        for name, wish in wishes:
            if name not in found and (key := _key_of_wish(wish)) in places:
                found[name] = places.pop(key)
        return found

    def missing(self, header: Sequence[object]) -> list[str]:
        found = self.match(header)
        return [self._mapped.get(name, name) for name in self._required if name not in found]

    def find_header(self, rows: Iterable[Sequence[object]]) -> tuple[int, tuple[int, int]]:
        """The index of the row most like a header, and its fit, which is higher for a better one.

        It reads no further than it must.
        """
        best, widest = (0, (-len(self._required), -1)), 0
        for index, row in enumerate(islice(rows, MAX_ROWS_ABOVE_HEADER + 1)):
            fit = -len(self.missing(row)), len(self.match(row))
            width = sum(bool(header_key(cell)) for cell in row)
            # Below a row as wide, one cell that says "text" is data, not a header under a title.
            is_data = 1 < width <= widest and fit[1] < 2
            widest = max(widest, width)
            if fit > best[1] and not is_data:
                best = index, fit
                if fit[0] == 0 and width > 1:  # A lone cell that fits may still be a title.
                    break
        return best

    def locate(self, header: Sequence[object], place: str) -> dict[str, int]:
        """Where each column stands, or an error that says why this header will not do."""
        if len(header) > MAX_COLUMNS:
            raise InputError(f"{place}: {len(header):,} columns; the limit is {MAX_COLUMNS:,}")
        if missing := self.missing(header):
            seen = ", ".join(repr(str(cell)[:30]) for cell in header[:20] if header_key(cell))
            raise MissingColumnsError(
                f"{place}: no column {', '.join(map(repr, missing))} among {seen or 'nothing'}; "
                "name yours with --column NAME=HEADER"
            )
        found = self.match(header)
        for name, indices in found.items():
            if len(indices) > 1:
                seen = ", ".join(repr(str(header[at])[:30]) for at in indices)
                raise InputError(f"{place}: {len(indices)} columns are headed {name!r}: {seen}")
        return {name: indices[0] for name, indices in found.items()}
