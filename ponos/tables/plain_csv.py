"""Tells whether a CSV file is so plain that any two readers must find the same rows in it."""

import re
from pathlib import Path

from ponos.tables.columns import MAX_CELL_CHARS
from ponos.tables.totals import TOTAL

_BLOCK_CHARS = 1 << 16


def is_plain(path: Path, delimiter: str, ending: str, width: int) -> bool:
    """Whether each row has `width` cells and that `ending`, and none is empty or may be a total.

    A cell is quoted whole or has no quote, and the file is UTF-8.
    """
    mark = re.escape(delimiter)
    cell = rf'(?:"[^"]*+(?:""[^"]*+)*+"|[^"{mark}\r\n\x00\x1a\x1f]*+)'
    doubtful = rf'[\r\n]|[\s"{mark}]*+{TOTAL.pattern}["{mark}\r\n]'
    rows = re.compile(rf"(?:(?!{doubtful}){mark.join([cell] * width)}{ending})++")
    rest = ""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            while block := file.read(_BLOCK_CHARS):
                if len(rest := rest + block) > MAX_CELL_CHARS:
                    return False
                if whole := rows.match(rest):
                    rest = rest[whole.end() :]
    except UnicodeError:
        return False
    return not rest.strip("\r\n") or bool(rows.fullmatch(rest + ending))
