"""Results go to standard output; messages go to standard error, through `logging`."""

import json
from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def print_json(result: object) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(*header, title=Text(title) if title else None, box=box.SIMPLE_HEAD)
    table.title_justify = "left"
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 160
    console.print(table)


def printable(text: str) -> str:
    """One line with no control characters, so that a comment cannot drive the terminal."""
    return "".join(char for char in " ".join(text.split()) if char.isprintable())
