"""What the commands that answer each row of a table share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ponos.batch.carrying import with_input_columns
from ponos.cli.output import write_rows
from ponos.tables import BadRows, Column, ReadOptions
from ponos.tables.writer import Types

StrictFlag = Annotated[
    bool, typer.Option("--strict", help="Stop at the first bad row, and write nothing.")
]
KeepColumnsFlag = Annotated[
    bool, typer.Option("--keep-columns", help="Carry the input's columns into the output.")
]


@dataclass(frozen=True)
class TableRun:
    """A run over `source`, which is read by `columns`."""

    source: Path
    columns: Sequence[Column]
    reading: ReadOptions
    bad_rows: BadRows
    keep_columns: bool

    def write(
        self,
        output: Path,
        types: Types,
        results: Iterable[Mapping[str, Any]],
        done: str,
        as_json: bool,
    ) -> None:
        if self.keep_columns:
            types, results = with_input_columns(
                types, results, self.source, self.columns, self.reading
            )
        write_rows(output, types, results, done, as_json, self.bad_rows)
