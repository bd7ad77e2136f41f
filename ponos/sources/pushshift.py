"""Streams Pushshift and Arctic Shift dumps: one Reddit record a line, usually compressed."""

import codecs
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from ponos.corpus.rows import Checkpoint, Item, Skipped
from ponos.errors import DamagedFileError, RowError
from ponos.sources.reddit import Record, from_fields, to_item
from ponos.support.streams import open_bytes
from ponos.tables.columns import MAX_LINE_CHARS
from ponos.tables.grid import place
from ponos.tables.json_rows import parse_json

_log = logging.getLogger(__name__)

FINISHED = -1
_BLOCK_BYTES = 1 << 16  # Small enough to stay in the cache while it is decoded.
_NOT_A_POSTS = frozenset(
    {"body", "text", "comment", "comment_id", "comment_body", "comment_text", "parent_id"}
)
_decoder = msgspec.json.Decoder(Record, strict=False)


def is_record(value: Any) -> bool:
    if not isinstance(value, dict) or "id" not in value:
        return False
    # A title beside some other text is a comment's row, with its post's title.
    is_post = {"title", "created_utc"} <= value.keys() and _NOT_A_POSTS.isdisjoint(value)
    has_fields = is_post or {"link_id", "body"} <= value.keys()
    return has_fields and not isinstance(from_fields(value, escaped=False), Skipped)


def read_dump(path: Path, key: str, done: int = 0) -> Iterator[Item]:
    """The records after the first `done` lines, with checkpoints under `key`."""
    if done == FINISHED:
        _log.info("%s: finished by the interrupted run", path)
        return
    if done:
        _log.info("%s: resuming after line %s", path, f"{done:,}")
    line = 0
    try:
        for block in _whole_lines(path):
            first, line = line + 1, line + _count_lines(block)
            if line < done:
                continue
            if first <= done:
                first, block = done + 1, block.split(b"\n", done - first + 1)[-1]
            try:
                # A block at once is several times faster, and bad lines are rare.
                yield from map(to_item, _decoder.decode_lines(block))
            except (ValueError, RecursionError, msgspec.DecodeError):
                yield from _line_by_line(path, block, first)
            yield Checkpoint(key, line)
    except DamagedFileError as error:
        raise DamagedFileError(f"{error}. The {line:,} lines before that were kept") from error
    yield Checkpoint(key, FINISHED)


def _count_lines(block: bytes) -> int:
    return len(block) - len(block.replace(b"\n", b""))  # Several times faster than `count`.


def _whole_lines(path: Path) -> Iterator[bytes]:
    """Blocks that end at a line's end, so that no character is ever split."""
    with open_bytes(path) as stream:
        rest = stream.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8)
        # Unlike `read`, `read1` hands over all that precedes damage before it raises.
        while piece := stream.read1(_BLOCK_BYTES):
            end = piece.rfind(b"\n") + 1
            if end:
                yield rest + memoryview(piece)[:end]
                rest = piece[end:]
            elif len(rest := rest + piece) > MAX_LINE_CHARS:
                raise DamagedFileError(f"{path}: a line is over {MAX_LINE_CHARS:,} bytes long")
    if rest.strip(b"\0 \r\n\t\x1a"):
        try:
            parse_json(rest.decode(errors="replace"), "")
        except RowError:
            raise DamagedFileError(f"{path}: cut short in its last line") from None
        yield rest + b"\n"


def _line_by_line(path: Path, block: bytes, first: int) -> Iterator[Item]:
    for number, line in enumerate(block.split(b"\n"), first):
        if not (line := line.strip(b"\0 \r\t")):  # Some dumps are padded with zero bytes.
            continue
        try:
            item = from_fields(parse_json(line.decode(), place(path, number)), escaped=True)
        except UnicodeDecodeError:
            item = Skipped("not UTF-8", detail=f"{place(path, number)}: not UTF-8")
        except RowError as error:
            item = Skipped(error.reason, detail=str(error))
        yield item
