"""Reads a plain list: one entry a line."""

import re
from collections.abc import Iterator
from pathlib import Path

from ponos.tables.delimited import bounded_lines
from ponos.tables.encoding import open_text

_COMMENT = re.compile(r"(?:^|\s)#.*")


def list_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each entry with its line's number. A `#` starts a comment."""
    with open_text(path, encoding) as file:
        for number, line in enumerate(bounded_lines(path, file), 1):
            if entry := _COMMENT.sub("", line).strip():
                yield number, entry
