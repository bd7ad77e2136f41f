"""Opens a user's file as bytes, whatever it is compressed with."""

import bz2
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from ponos.errors import DamagedFileError, InputError

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

COMPRESSED_SUFFIXES = (".zst", ".zstd", ".bz2", ".gz", ".xz")
_PUSHSHIFT_WINDOW: dict[int, int] = {zstd.DecompressionParameter.window_log_max: 31}
_DAMAGE = (EOFError, zstd.ZstdError, lzma.LZMAError, zlib.error, OSError)


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedIOBase]:
    """The file's content, unpacked. Reading past damage raises `DamagedFileError`."""
    if not path.is_file():
        cause = "not a regular file" if path.exists() else "no such file"
        raise InputError(f"{path}: {cause}")
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    with raw, _unpacked(raw) as stream:
        try:
            yield stream
        except _DAMAGE as error:
            raise DamagedFileError(
                f"{path}: damaged or cut short near byte {raw.tell():,}: {error}"
            ) from error


def read_head(path: Path, size: int) -> bytes:
    """Up to `size` unpacked bytes from the start; fewer if damage comes first."""
    head = bytearray()
    try:
        with open_bytes(path) as stream:
            while len(head) < size and (piece := stream.read1(size - len(head))):
                head += piece
    except DamagedFileError:
        if not head:
            raise
    return bytes(head)


class _LargeReads(io.BufferedReader):
    """The decompressor asks for 8 KB at once, which cuts its output into many small pieces."""

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(max(size, 1 << 20) if size and size > 0 else size)


def _unpacked(raw: BinaryIO) -> io.BufferedIOBase:
    magic = raw.read(6)
    raw.seek(0)
    # The second is a skippable frame, with which pzstd starts its files.
    if magic.startswith(b"\x28\xb5\x2f\xfd") or magic[1:4] == b"\x2a\x4d\x18":
        return zstd.ZstdFile(_LargeReads(cast(io.RawIOBase, raw)), options=_PUSHSHIFT_WINDOW)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=raw)
    if magic.startswith(b"BZh") and magic[3:4].isdigit():
        return bz2.BZ2File(raw)
    if magic == b"\xfd7zXZ\x00":
        return lzma.LZMAFile(raw)
    return cast(io.BufferedIOBase, raw)
