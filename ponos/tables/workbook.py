"""Reads and writes xlsx."""

import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils.escape import unescape

from ponos.errors import InputError
from ponos.tables.columns import Matcher, ReadOptions
from ponos.tables.grid import GridRow, RawRow, find_header, pick

MAX_UNPACKED_BYTES = 1 << 30
_EXCEL_ROWS = 1_048_576
_EXCEL_CELL_CHARS = 32_767
# XML cannot hold these; Excel spells them _x000D_, and so must escape that spelling as well.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, SyntaxError, OSError)


def read_workbook(path: Path, matcher: Matcher, options: ReadOptions) -> Iterator[RawRow]:
    try:
        with path.open("rb") as file:
            if sum(part.file_size for part in zipfile.ZipFile(file).filelist) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to over 1 GiB; save it as CSV or Parquet")
            with warnings.catch_warnings(action="ignore"):  # About styles, which we do not use.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                sheet = _choose_sheet(path, book, matcher, options.sheet)
                header, places, rows = find_header(path, _rows(sheet), matcher)
                yield from ((number, pick(cells, places, header)) for number, cells in rows)
    except _DAMAGE as error:
        raise InputError(
            f"{path}: not a readable xlsx workbook (unpack any other zip): {error}"
        ) from error


@contextmanager
def sheet_writer(path: Path) -> Iterator[Callable[[Sequence[Any]], None]]:
    book = openpyxl.Workbook(write_only=True)
    sheet, numbers = book.create_sheet(), count(1)

    def append(row: Sequence[Any]) -> None:
        if (number := next(numbers)) > _EXCEL_ROWS:
            raise InputError(f"xlsx holds {_EXCEL_ROWS:,} rows at most; write CSV or Parquet")
        sheet.append([_cell(sheet, value, number) for value in row])

    try:
        yield append
    finally:
        book.save(path)  # Also after an error: nothing else frees openpyxl's scratch file.


def _choose_sheet(path: Path, book: Any, matcher: Matcher, name: str | None) -> Any:
    if name is not None:
        titles = {unicodedata.normalize("NFC", title): title for title in book.sheetnames}
        if (title := titles.get(unicodedata.normalize("NFC", name))) is None:
            raise InputError(f"{path}: no sheet {name!r} among {', '.join(book.sheetnames)}")
        return book[title]
    fitting = [sheet for sheet in book.worksheets if _fits(path, sheet, matcher)]
    if len(fitting) > 1:
        names = ", ".join(sheet.title for sheet in fitting)
        raise InputError(f"{path}: sheets {names} all have these columns; choose with --sheet")
    return (fitting or book.worksheets)[0]


def _fits(path: Path, sheet: Any, matcher: Matcher) -> bool:
    try:
        find_header(path, _rows(sheet), matcher)
    except InputError:
        return False
    return True


def _rows(sheet: Any) -> Iterator[GridRow]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would hide rows.
    for number, row in enumerate(sheet.iter_rows(), 1):
        yield number, [_value(cell) for cell in row]


def _value(cell: Any) -> Any:
    if isinstance(cell.value, str):
        return unescape(cell.value)
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # An id shown with its zeros.
    return cell.value


def _cell(sheet: Any, value: Any, number: int) -> Any:
    if not isinstance(value, str):
        return value
    escaped = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    if len(escaped) > _EXCEL_CELL_CHARS:
        raise InputError(
            f"row {number}: an xlsx cell holds {_EXCEL_CELL_CHARS:,} characters at most; "
            "write CSV or Parquet"
        )
    cell = WriteOnlyCell(sheet, escaped)
    cell.data_type = "s"  # Or text that starts with = is stored as a formula.
    return cell
