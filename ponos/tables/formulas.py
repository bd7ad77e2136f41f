"""Keeps text in a CSV from becoming a spreadsheet formula, reversibly."""

import re
from collections.abc import Iterable

# Apostrophes already there are guarded too, so that exactly one can always be taken off.
_DANGEROUS = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def guard(text: str) -> str:
    return f"'{text}" if _DANGEROUS.match(text) else text


def unguarded(texts: Iterable[str]) -> list[str]:
    return [each[1:] if each[:1] == "'" and _DANGEROUS.match(each, 1) else each for each in texts]
