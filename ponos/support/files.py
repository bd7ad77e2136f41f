"""Files: their hashes, the cache, and output that appears whole or not at all."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ponos.errors import InputError, PonosError


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ponos"


def sha256_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def scratch_prefix(path: Path) -> str:
    return f".{path.name}.scratch-"


def remove_scratch(path: Path) -> None:
    """Remove what killed processes have left beside `path`. Only its one writer may call this."""
    for each in path.parent.iterdir():
        if each.name.startswith(scratch_prefix(path)):
            shutil.rmtree(each)


@contextmanager
def _staged(path: Path) -> Iterator[Path]:
    # Beside the target, because a rename is atomic only within one file system.
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(dir=path.parent, prefix=scratch_prefix(path))
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {error.strerror}") from error
    with staging as folder:
        yield Path(folder) / path.name


@contextmanager
def atomic_file(path: Path, *, replace: bool = True) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` if the block succeeds.

    Without `replace`, a file that another process has put there meanwhile is kept.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder, and a file name is needed")
    with _staged(path) as draft:
        yield draft
        if replace or not path.exists():
            draft.replace(path)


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
        draft.replace(path.resolve())


@contextmanager
def replaced_folder(path: Path) -> Iterator[Path]:
    """Yield a scratch folder that takes the place of `path` if the block succeeds.

    One process at a time may do this. If one dies between its two renames, the next puts the
    old folder back.
    """
    from filelock import FileLock, Timeout

    path = path.resolve()
    previous = _previous(path)
    with _staged(path) as draft:
        try:
            lock = FileLock(path.with_name(f".{path.name}.lock")).acquire(blocking=False)
        except Timeout:
            raise PonosError(f"another process is writing {path}") from None
        with lock:
            restore_folder(path)
            draft.mkdir()
            yield draft
            if path.exists():
                path.rename(previous)
            draft.rename(path)
            shutil.rmtree(previous, ignore_errors=True)


def restore_folder(path: Path) -> None:
    """Tidy up after a `replaced_folder` that died. Only the folder's one writer may call this."""
    if _previous(path).exists() and not path.exists():
        _previous(path).rename(path)
    shutil.rmtree(_previous(path), ignore_errors=True)


def _previous(path: Path) -> Path:
    return path.with_name(f".{path.name}.previous")
