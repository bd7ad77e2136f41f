"""Reads CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import TextIO

from ponos.errors import DamagedFileError, InputError
from ponos.tables import formulas
from ponos.tables.columns import (
    MAX_CELL_CHARS,
    MAX_LINE_CHARS,
    MAX_ROWS_ABOVE_HEADER,
    Matcher,
    ReadOptions,
)
from ponos.tables.encoding import open_text
from ponos.tables.grid import GridRow, RawRow, ShapeError, filled, find_header, pick, place

# First in line: under a header of one cell nothing separates, so `Well, no` needs no quotes.
_NO_DELIMITER = "\x1f"
_DELIMITERS = (_NO_DELIMITER, ",", ";", "\t", "|")
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')


def read_delimited(path: Path, matcher: Matcher, options: ReadOptions) -> Iterator[RawRow]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARS + 1))
    with open_text(path, options.encoding) as file:
        lines = bounded_lines(path, file)
        top = list(islice(lines, 4 * MAX_ROWS_ABOVE_HEADER))
        delimiter = _delimiter("".join(top), matcher)
        whole = _with_plain_breaks(chain(top, lines), "".join(top[:2]))
        reader = csv.reader(
            whole,
            delimiter=delimiter,
            strict=True,
            skipinitialspace=_padded_header(top, delimiter),
            quoting=csv.QUOTE_NONE
            if delimiter == "\t" and _is_bare_tsv(path, options)
            else csv.QUOTE_MINIMAL,
        )
        header, places, rows = find_header(path, _rows(path, reader), matcher)
        for number, cells, fault in _checked(rows, header):
            picked = pick(formulas.unguarded(cells), places, header)
            if fault:
                yield (
                    number,
                    ShapeError(place(path, number), fault, "wrong number of cells", picked),
                )
            else:
                yield number, picked


def bounded_lines(path: Path, file: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARS + 1), ""), 1):
        if len(line) > MAX_LINE_CHARS:
            raise InputError(f"{place(path, number)}: over the limit of {MAX_LINE_CHARS:,} a line")
        yield line


def _delimiter(top: str, matcher: Matcher) -> str:
    """The one under which some early row best fits the wanted columns."""

    def fit(delimiter: str) -> tuple[tuple[int, int], int]:
        rows: list[Sequence[str]] = [[""]]
        with suppress(csv.Error):
            reader = csv.reader(io.StringIO(top, newline=""), delimiter=delimiter)
            rows = [cells for _, cells in filled(enumerate(reader))] or rows
        index, quality = matcher.find_header(rows)
        return quality, len(rows[index])

    return max(_DELIMITERS, key=fit)


def _padded_header(top: Sequence[str], delimiter: str) -> bool:
    """Whether a space follows every delimiter, as when a file is typed."""
    first = next((line for line in top if delimiter in line), "")
    return bool(first) and not re.search(re.escape(delimiter) + "[^ ]", first)


def _with_plain_breaks(lines: Iterable[str], start: str) -> Iterator[str]:
    """Windows changes the line breaks inside cells along with the ones between rows."""
    ending = next(iter(re.findall(r"\r*\n|\r", start)), "\n")
    ending = ending[-2:]  # Python's csv module on Windows can end rows, not cells, with \r\r\n.
    return (line.removesuffix("\x1a").replace(ending, "\n") for line in lines)


def _is_bare_tsv(path: Path, options: ReadOptions) -> bool:
    """Whether quotes are mere text: every line is a whole row, and some would not parse."""
    widths, misquoted = set(), False
    with suppress(DamagedFileError), open_text(path, options.encoding) as file:
        for line in filter(str.strip, bounded_lines(path, file)):
            cells = line.rstrip("\r\n").split("\t")
            widths.add(len(cells))
            if len(widths) > 1:
                return False
            misquoted |= any(cell[:1] == '"' and not _QUOTED.fullmatch(cell) for cell in cells)
    return misquoted


def _rows(path: Path, reader: Iterable[list[str]]) -> Iterator[GridRow]:
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        cause = (
            f"a cell is over the limit of {MAX_CELL_CHARS:,} characters"
            if "limit" in str(error)
            else 'a quoted cell is not closed properly; a " inside one must be doubled'
        )
        raise InputError(f"{place(path, number + 1)}: {cause}") from error


def _checked(
    rows: Iterable[GridRow], header: Sequence[str]
) -> Iterator[tuple[int, Sequence[str], str | None]]:
    """Each row with its fault, if any. Blank cells at a row's end may be left off."""
    width, is_second_half = len(header), False
    for (number, cells), (_, following) in pairwise(chain(rows, [(0, [])])):
        halves_fit = len(cells) + len(following) - 1 == width and len(cells) != len(following)
        is_first_half = halves_fit and len(cells) < width and len(following) > 1
        fault = None
        if is_first_half or is_second_half:
            fault = "a line break outside quotes seems to cut this row in two"
        elif len(cells) > width and any(map(str.strip, cells[width:])):
            fault = f"{len(cells)} cells under {width} headers; quote text that holds the separator"
        is_second_half = is_first_half and not is_second_half
        yield number, cells, fault
