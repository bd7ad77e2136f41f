"""Output that appears whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ponos.errors import InputError


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    # Beside the target, because a rename is atomic only within one file system.
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.")
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {error.strerror}") from error
    with staging as folder:
        draft = Path(folder) / path.name
        yield draft
        draft.replace(path)


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` if the block succeeds."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, and a file name is needed")
    with _staged(path) as draft:
        yield draft


def check_vacant(folder: Path) -> None:
    """Refuse a place that holds something, before long work begins."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists: remove it or choose another output")


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield a scratch folder that becomes `path` if the block succeeds. Never overwrites."""
    check_vacant(path)
    with _staged(path.resolve()) as draft:
        draft.mkdir()
        yield draft
