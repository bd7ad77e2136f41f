"""Keeps text in a CSV from becoming a spreadsheet formula, reversibly."""

import re

# Apostrophes already there are guarded too, so that exactly one can always be taken off.
_DANGEROUS = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def guard(text: str) -> str:
    return f"'{text}" if _DANGEROUS.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _DANGEROUS.match(text, 1) else text
