"""The `ponos` command: its subcommands, and how errors reach the user."""

import gc
import io
import logging
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ponos.cli import (
    annotate,
    audit,
    collect,
    corpus,
    demo,
    denylist,
    evaluate,
    forecast,
    label,
    learn,
    measure,
    rate,
    ray,
    score,
    serve,
    share,
    train,
)
from ponos.errors import PonosError

MAIN_JOB = "Score and measure"
DATA = "Build a corpus"
MODERATORS = "Tools for moderators"
MODELS = "Train and evaluate"


class _Ponos(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _bare_switches(self, ctx)
        return super().parse_args(ctx, args)


def _bare_switches(command: Any, context: Any) -> None:
    """Typer's help puts `<bool>` after a switch, as if it took a value."""
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _bare_switches(inner, context)


app = typer.Typer(
    cls=_Ponos,
    help="Measure and predict PONOS: the share of a comment's replies that condemn it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (score.score, label.label, measure.measure, serve.serve, demo.demo):
    app.command(rich_help_panel=MAIN_JOB)(command)
for command in (learn.learn, learn.report):
    app.command(rich_help_panel=MAIN_JOB)(command)
app.command("import", rich_help_panel=DATA)(corpus.import_)
app.add_typer(collect.app, name="collect", rich_help_panel=DATA)
for command in (corpus.describe, corpus.export, corpus.forget, ray.ray):
    app.command(rich_help_panel=DATA)(command)
app.add_typer(train.app, name="train", rich_help_panel=MODELS)
app.command("eval", rich_help_panel=MODELS)(evaluate.evaluate)
for command in (evaluate.download, annotate.annotate, rate.rate, train.base):
    app.command(rich_help_panel=MODELS)(command)
for name, tool in {
    "forecast": forecast,
    "audit": audit,
    "share": share,
    "denylist": denylist,
}.items():
    app.add_typer(tool.app, name=name, rich_help_panel=MODERATORS)


class _ToStandardError(logging.Handler):
    """Looks the stream up each time, since a progress bar replaces it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"ponos {version('ponos')}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    log = logging.getLogger("ponos")
    log.handlers = [_ToStandardError()]
    log.setLevel(logging.INFO)
    # Or a library that logs to the root sets up a handler there, and our lines come twice.
    logging.getLogger().addHandler(logging.NullHandler())


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For emoji in a legacy locale.
    try:
        app()
    except PonosError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    finally:
        gc.freeze()  # Spares the search for cycles at exit, which is a tenth of a short command.
