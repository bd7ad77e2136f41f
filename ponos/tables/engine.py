"""DuckDB as a reader and writer of single files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from ponos.support.interrupts import raise_if_interrupted

Connection = duckdb.DuckDBPyConnection

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "threads": 1,  # With more, rows pile up in memory while they wait for their turn.
    "enable_external_file_cache": False,
    "temp_directory": "",
    "autoinstall_known_extensions": False,
}


@contextmanager
def connect() -> Iterator[Connection]:
    """A database that holds nothing, and streams a file's rows in their order."""
    try:
        with duckdb.connect(config=_SETTINGS) as db:
            yield db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    except RuntimeError as error:
        raise_if_interrupted(error)
        raise


def literal(path: Path) -> list[dict[str, str]]:
    """In a mere string, DuckDB takes `a[1].csv` for a pattern, `~` for home, `s3:` for a host."""
    return [{"filename": str(path.absolute())}]


def cause(error: duckdb.Error) -> str:
    return str(error).partition("\n")[0]
