"""The corpus file: opening, locking, its format version, and transactions."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Self

import duckdb

from ponos.errors import InputError, PonosError
from ponos.support.files import atomic_file, remove_scratch, scratch_prefix
from ponos.support.interrupts import raise_if_interrupted

FORMAT_VERSION = 1
Connection = duckdb.DuckDBPyConnection

_SETTINGS: dict[str, Any] = {
    "preserve_insertion_order": False,
    # Each thread needs its own share of the memory limit, and Python is the slower side anyway.
    "threads": 2,
    "autoinstall_known_extensions": False,
}
_FETCH_ROWS = 4096


class Corpus:
    """Posts, comments and labels in one DuckDB file. Use it in a `with` block.

    Any number of processes may read it, or one may write. Mode `create` is `write` that makes
    the file if it is absent.
    """

    def __init__(self, path: Path | str, mode: Literal["read", "write", "create"] = "read") -> None:
        self.path = Path(path)
        self._writable = mode != "read"
        if mode == "create" and not self.path.exists():
            _create(self.path)
        self.db = _connect(self.path, read_only=not self._writable)
        try:
            self._check_version()
        except InputError:
            self.db.close()
            raise
        if self._writable:
            remove_scratch(self.path.resolve())  # It can hold text that is later erased.

    def counts(self) -> dict[str, int]:
        return {
            "posts": self.scalar("SELECT count(*) FROM posts"),
            "comments": self.scalar("SELECT count(*) FROM comments WHERE NOT opens_thread"),
        }

    def scalar(self, sql: str, parameters: Sequence[object] = ()) -> Any:
        with self.db.cursor() as cursor:
            row = cursor.execute(sql, parameters).fetchone()
        return row[0] if row else None

    def stream(self, sql: str, parameters: Sequence[object] = ()) -> Iterator[tuple[Any, ...]]:
        """A query's rows, in constant memory and from one snapshot."""
        with self.db.cursor() as cursor:
            cursor.execute(sql, parameters)
            while rows := cursor.fetchmany(_FETCH_ROWS):
                yield from rows

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        if not self._writable:
            raise InputError(f"{self.path} was opened for reading; pass mode='write'")
        with self.db.cursor() as cursor:  # Closing it rolls back whatever is not committed.
            cursor.begin()
            yield cursor
            cursor.commit()

    def meta(self, key: str) -> str | None:
        value: str | None = self.scalar("SELECT value FROM meta WHERE key = ?", [key])
        return value

    def checkpoint(self, key: str) -> int | None:
        value: int | None = self.scalar("SELECT value FROM checkpoints WHERE key = ?", [key])
        return value

    def close(self) -> None:
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        try:
            if error is None and self._writable and self.meta("unscrubbed"):
                self._scrub()
        except duckdb.Error as failure:
            raise PonosError(
                f"{self.path}: erased rows linger in the file until a later command can rewrite "
                f"it: {_first_line(failure)}"
            ) from failure
        except RuntimeError as failure:
            raise_if_interrupted(failure)
            raise
        finally:
            self.db.close()
        raise_if_interrupted(error)
        if isinstance(error, duckdb.OutOfMemoryException):
            raise PonosError(f"{self.path}: out of memory; raise PONOS_CORPUS_MEMORY") from error
        if isinstance(error, duckdb.IOException | duckdb.FatalException):
            raise PonosError(f"{self.path}: {_first_line(error)}") from error

    def _check_version(self) -> None:
        try:
            version = self.meta("format_version")
        except (duckdb.CatalogException, duckdb.BinderException):
            version = None
        if version is None:
            raise InputError(f"{self.path}: not a ponos corpus")
        if version != str(FORMAT_VERSION):
            raise InputError(
                f"{self.path}: corpus format {version}, but this ponos reads {FORMAT_VERSION}; "
                "upgrade ponos"
            )

    def _scrub(self) -> None:
        """Copy what is live to a new file, since deleted rows linger in the old one's blocks."""
        self.db.execute("CHECKPOINT")
        name = self.scalar("SELECT current_database()").replace('"', '""')
        with atomic_file(self.path.resolve()) as draft:
            quoted = str(draft).replace("'", "''")
            self.db.execute(f"""
                ATTACH '{quoted}' AS ponos_scrubbed;
                COPY FROM DATABASE "{name}" TO ponos_scrubbed;
                DELETE FROM ponos_scrubbed.meta WHERE key = 'unscrubbed';
                DETACH ponos_scrubbed;
            """)
            draft.chmod(self.path.stat().st_mode)


def _create(path: Path) -> None:
    schema = Path(__file__).with_name("schema.sql").read_text(encoding="utf-8")
    with atomic_file(path, replace=False) as draft, duckdb.connect(f"duckdb:{draft}") as db:
        db.begin()  # Or each table would wait for the disk.
        db.execute(schema)
        db.execute("INSERT INTO meta VALUES ('format_version', ?)", [FORMAT_VERSION])
        db.commit()


def _connect(path: Path, *, read_only: bool) -> Connection:
    if not path.is_file():
        raise InputError(f"{path}: no such corpus; `ponos import` makes one")
    memory = os.environ.get("PONOS_CORPUS_MEMORY", "768MB")
    # Sorts spill here. Several processes may read at once, so each has its own.
    real = path.resolve()
    spill = real.with_name(f"{scratch_prefix(real)}{os.getpid()}")
    settings = _SETTINGS | {"memory_limit": memory, "temp_directory": str(spill)}
    try:
        # The prefix stops DuckDB from opening a .csv or .json path as a view on that file.
        return duckdb.connect(f"duckdb:{path}", read_only, settings)
    except duckdb.ConnectionException as error:
        raise InputError(f"{path} is already open in this process, in another mode") from error
    except duckdb.Error as error:
        if holder := re.search(r"Conflicting lock.*?(\(PID \d+\))", str(error)):
            raise InputError(
                f"{path} is in use by another process {holder[1]}; try again when that has finished"
            ) from error
        raise InputError(f"{path}: cannot open it as a corpus: {_first_line(error)}") from error


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0]
