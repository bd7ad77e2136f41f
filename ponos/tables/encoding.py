"""Opens a user's file as text."""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, cast

from ponos.errors import DamagedFileError, InputError
from ponos.support.streams import open_bytes, read_head

_log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [f"cp{page}" for page in (874, 932, 936, 949, 950, *range(1250, 1259))]
# What other alphabets look like when read as Western European.
_NOT_WESTERN = re.compile(
    r"""
      [^\x00-\x7f]{4}                               # a run with no plain letter
    | [ƒ†‡ˆ‰˜¤¦¨¬¯¸][^\x00-\x7f] | [^\x00-\x7f][ƒ†‡ˆ‰˜¤¦¨¬¯¸]  # half of a two-byte character
    | [A-Za-z][ƒ†‡ˆ‰‹›˜¡-¬®-³µ-¿×÷][a-z]            # a symbol inside a word
    | [a-z][¹³](?<!m³) | [a-z][ðþýì][a-z]           # Polish, Turkish and Czech letters
    | [a-z][À-ÞŠŒŽŸ]                                # a capital in mid-word
    """,
    re.VERBOSE,
)
_SAMPLE_BYTES = 1 << 16
_CLEAR_LEAD = 0.15  # In how much a reading looks like some language, from 0 to 1.


@contextmanager
def open_text(path: Path, encoding: str | None, newline: str = "") -> Iterator[io.TextIOWrapper]:
    encoding = marked_encoding(path) or encoding or _detected(path, path.stat().st_mtime_ns)
    with open_bytes(path) as stream:
        try:
            yield io.TextIOWrapper(cast(BinaryIO, stream), encoding, newline=newline)
        except UnicodeError as error:
            raise InputError(f"{path}: not valid {encoding}; pass the right --encoding") from error


def head_text(path: Path) -> str:
    """The file's first characters: enough to tell its format, but not exact outside ASCII."""
    return read_head(path, _SAMPLE_BYTES).decode(marked_encoding(path) or "utf-8", "replace")


def marked_encoding(path: Path) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    head = read_head(path, 64)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


@lru_cache(maxsize=64)  # A file is opened more than once, and the notice should show once.
def _detected(path: Path, _modified: int) -> str:
    foreign, first_foreign, first_utf8 = b"", 0, 0
    # Damage is reported by the read that follows, after the rows that come before it.
    with suppress(DamagedFileError), open_bytes(path) as stream:
        lines = io.TextIOWrapper(cast(BinaryIO, stream), "utf-8", "surrogateescape")
        for number, line in enumerate(iter(lambda: lines.readline(_SAMPLE_BYTES), ""), 1):
            if line.isascii():
                continue
            if not re.search("[\udc80-\udcff]", line):
                first_utf8 = first_utf8 or number
            elif len(foreign) < _SAMPLE_BYTES:
                first_foreign = first_foreign or number
                foreign += line.encode("utf-8", "surrogateescape")
    if not foreign:
        return "utf-8"
    if first_utf8:
        raise InputError(
            f"{path}: line {first_foreign} is not UTF-8 but line {first_utf8} is; "
            "save the file in one encoding, or pass --encoding"
        )
    encoding = _code_page(foreign)
    if encoding is None:
        raise InputError(
            f"{path}, line {first_foreign}: not UTF-8, and the code page is unclear; "
            "pass --encoding, such as --encoding cp1250"
        )
    _log.warning("%s is not UTF-8: reading it as %s (--encoding overrides)", path, encoding)
    return encoding


def _code_page(sample: bytes) -> str | None:
    western = sample.decode("cp1252", "replace")
    oddities = len(_NOT_WESTERN.findall(western))
    if "\ufffd" not in western and oddities <= sum(not char.isascii() for char in western) / 50:
        return "cp1252"

    from charset_normalizer import from_bytes

    readings = sorted(
        from_bytes(sample, cp_isolation=_CODE_PAGES), key=lambda each: -each.coherence
    )
    best, rival, *_ = *(each.coherence for each in readings), 0.0, 0.0
    return readings[0].encoding if best - rival > _CLEAR_LEAD else None
