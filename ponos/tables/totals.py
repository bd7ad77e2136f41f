"""Leaves out the `Total` that a spreadsheet adds to a table."""

import logging
import re
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, pairwise

from ponos.tables.cells import is_blank
from ponos.tables.grid import place
from ponos.tables.reader import Row

_log = logging.getLogger(__name__)

TOTAL = re.compile(
    r"\s*(?i:(?:grand |sub-?)?total[es]?|sum|average|summe|gesamt(?:ergebnis)?|totaal"
    r"|total général)\s*:?\s*"
)


def without_totals(rows: Iterable[Row], named: set[int] | None = None) -> Iterator[Row]:
    """`named` gathers their row numbers, so that a second pass does not name them again."""
    named = set() if named is None else named
    for row, following in pairwise(chain(rows, [Row()])):
        if not _is_total(row, is_last=not following):
            yield row
        elif row.number not in named:
            named.add(row.number)
            _log.warning("%s is a total, and is left out", place(row.path, row.number))


def _is_total(row: Row, is_last: bool) -> bool:
    """The word, and then only numbers. Among the texts it may be one, unless it comes last."""
    filled = map(str, filterfalse(is_blank, row.cells.whole))
    word = next(filled, "")
    if not TOTAL.fullmatch(word) or (word == row.get("text") and not is_last):
        return False
    return not any(char.isalpha() for cell in filled for char in cell)
