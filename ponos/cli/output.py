"""Results go to standard output; messages go to standard error, through `logging`."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ponos.stats.sufficiency import validation_doubt
from ponos.tables import BadRows
from ponos.tables.writer import Types, write_table

if TYPE_CHECKING:
    from ponos.manifest import Manifest
    from ponos.stats.table import Table

_log = logging.getLogger(__name__)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def print_json(result: object) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "", note: str = ""
) -> None:
    from rich import box
    from rich.console import Console
    from rich.markup import escape
    from rich.table import Table
    from rich.text import Text

    table = Table(*map(escape, header), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 160
    for line, style in ((title, "bold"), (note, "dim")):
        if line:
            console.print(Text(line, style))
    console.print(table)


def print_estimates(tables: Iterable["Table"]) -> None:
    for table in tables:
        rows = [[name, *map(" ".join, cells)] for name, cells in table.cells()]
        print_table(["", *table.columns.values()], rows, table.title, table.note)


def printable(text: str) -> str:
    """One line with no control characters, so that a comment cannot drive the terminal."""
    return "".join(char for char in " ".join(text.split()) if char.isprintable())


def write_rows(
    path: Path,
    types: Types,
    rows: Iterable[Mapping[str, Any]],
    done: str,
    as_json: bool,
    bad_rows: BadRows | None = None,
) -> None:
    """Write a command's `--output` and say so. `done` is such as ``Scored {} comments``."""
    count = write_table(path, types, rows)
    _log.info("%s into %s", done.format(f"{count:,}"), path)
    if as_json:
        bad = {"bad_rows": bad_rows.count} if bad_rows else {}
        print_json({"rows": count, "output": str(path)} | bad)


def print_trained(manifest: "Manifest", output: Path, as_json: bool) -> None:
    doubt = validation_doubt(manifest.validation)
    if as_json:
        made = {"output": str(output), "name": manifest.name}
        print_json(made | {"validation": manifest.validation, "validation_note": doubt})
        return
    _log.info("Wrote %s to %s", manifest.name, output)
    rows = [
        (name, f"{value:.4g}" if value % 1 else f"{value:,.0f}")
        for name, value in manifest.validation.items()
    ]
    if rows:
        print_table(("on held-out threads", "value"), rows)
    if doubt:
        print(f"This does not show how good the model is ({doubt}).")


def print_counts(result: Mapping[str, object], as_json: bool) -> None:
    """A command's summary: one JSON object, or a line for each field."""
    if as_json:
        print_json(result)
        return
    for name, value in result.items():
        print(f"{name.replace('_', ' ')}: {_readable(value)}")


def _readable(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{_readable(each)} {name}" for name, each in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(_readable, value)) or "none"
    if isinstance(value, float):
        return f"{value:.3f}"
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else str(value)
