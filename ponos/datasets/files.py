"""Finds a public set's files in a folder, and reads their rows."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ponos.datasets.definition import definition
from ponos.errors import InputError
from ponos.tables import Column, ReadOptions, Row, cells, read_table


def files_of(folder: Path, source: str) -> list[Path]:
    paths = [folder / source / file.name for file in definition().sets[source].files]
    for path in paths:
        if not path.is_file():
            flag = " --all" * definition().sets[source].optional
            raise InputError(f"{path} is missing: `ponos download {folder}{flag}` fetches it")
    return paths


def text_rows(path: Path, names: Sequence[str], encoding: str | None = None) -> Iterator[Row]:
    """The named columns, as text that may be empty."""
    columns = [Column(name, cells.text, required=True, blank_ok=True) for name in names]
    for row in read_table(path, columns, ReadOptions(encoding=encoding)):
        row.update({name: "" for name in names if row[name] is None})
        yield row
