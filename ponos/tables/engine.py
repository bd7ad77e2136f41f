"""DuckDB as a reader and writer of single files."""

import glob
from pathlib import Path

import duckdb

Connection = duckdb.DuckDBPyConnection

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "threads": 1,  # With more, rows pile up in memory while they wait for their turn.
    "enable_external_file_cache": False,
    "temp_directory": "",
    "autoinstall_known_extensions": False,
}


def connect() -> Connection:
    """A database that holds nothing, and streams a file's rows in their order."""
    db = duckdb.connect(config=_SETTINGS)
    return db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")


def literal(path: Path) -> str:
    """DuckDB would take `a[1].csv` for a pattern, `~` for home, and `s3:` for a host."""
    whole = path.absolute()
    # No pattern can hold a backslash, but one that matches nothing is tried as a name.
    return str(whole) if "\\" in whole.as_posix() else glob.escape(str(whole))


def cause(error: duckdb.Error) -> str:
    return str(error).partition("\n")[0]
