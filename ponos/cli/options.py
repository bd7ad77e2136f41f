"""Flags that several commands share. A group of flags reaches a command as one object."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ponos.errors import InputError
from ponos.tables import ReadOptions

if TYPE_CHECKING:
    from ponos.model import Model

Command = Callable[..., Any]

InputFile = Annotated[
    Path | None, typer.Option("--input", help="A table: CSV, TSV, JSON Lines, xlsx or Parquet.")
]
OutputFile = Annotated[
    Path | None, typer.Option("--output", help="A table to write; the extension picks the format.")
]
ModelOutput = Annotated[Path, typer.Option("--output", help="The model folder to make.")]
ReportFile = Annotated[Path | None, typer.Option("--report", help="An HTML report to write.")]
CorpusFile = Annotated[Path, typer.Option("--corpus", help="The corpus file.")]
OptionalCorpus = Annotated[Path | None, typer.Option("--corpus", help="A corpus file.")]
Communities = Annotated[
    list[str] | None, typer.Option("--community", help="Only this community. Repeatable.")
]
StoredLabeller = Annotated[
    str | None,
    typer.Option("--labeller", help="Whose labels in the corpus to use; the latest by default."),
]
WideFlag = Annotated[
    bool, typer.Option("--wide", help="Count condemnation of the subject as negative too.")
]


def group(name: str, build: Command) -> Callable[[Command], Command]:
    """Give a command the flags of `build`, and pass it the result as its parameter `name`."""
    flags = inspect.signature(build).parameters

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> Any:
            built = build(**{flag: given.pop(flag) for flag in flags})
            return command(**given, **{name: built})

        own = [each for each in inspect.signature(command).parameters.values() if each.name != name]
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *flags.values())]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def flag(help_text: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, help=help_text, rich_help_panel=panel)


_READING = "Reading tables"


def _read_options(
    column: Annotated[
        list[str] | None, flag("NAME=HEADER, for a column named otherwise. Repeatable.", _READING)
    ] = None,
    encoding: Annotated[str | None, flag("Such as cp1250, if not detected.", _READING)] = None,
    sheet: Annotated[str | None, flag("The sheet of a workbook.", _READING)] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, flag("For 01/02/2024.", _READING)] = None,
    decimal: Annotated[Literal["point", "comma"] | None, flag("For 1.000.", _READING)] = None,
) -> ReadOptions:
    mapping = {}
    for each in column or ():
        name, _, header = each.partition("=")
        if not header.strip():
            raise InputError(f"--column takes NAME=HEADER, such as text=Message, not {each!r}")
        mapping[name.strip()] = header
    return ReadOptions(mapping, encoding, sheet, date_order, decimal)


_MODEL = "Model"


def _model(
    model_folder: Annotated[
        Path | None, flag("A model folder, or `large`; the starter by default.", _MODEL, "--model")
    ] = None,
    labeller: Annotated[
        str | None, flag("encoder, large, linear, few_shot or a folder.", _MODEL)
    ] = None,
    server: Annotated[
        str | None, flag("An OpenAI-compatible server. Its key goes in PONOS_LLM_KEY.", _MODEL)
    ] = None,
    server_model: Annotated[str | None, flag("The model's name on the server.", _MODEL)] = None,
    labeller_model: Annotated[
        str | None, flag("For few_shot: a name on the server, or else a base model.", _MODEL)
    ] = None,
    base: Annotated[str | None, flag("A hub id, a folder or a .gguf file.", _MODEL)] = None,
    untuned: Annotated[bool, flag("Simulate without the adapter.", _MODEL, "--untuned")] = False,
    prompts: Annotated[
        Path | None, flag("Your own prompts for few_shot and judge.", _MODEL)
    ] = None,
    samples: Annotated[int, flag("Replies to simulate for each comment.", _MODEL)] = 5,
    seed: Annotated[int | None, flag("The same seed gives the same replies.", _MODEL)] = None,
    judge_model: Annotated[
        str | None, flag("For judge, if not --server-model or --base.", _MODEL)
    ] = None,
    labeller_server: Annotated[
        str | None, flag("For few_shot, if not --server. Key: PONOS_LABELLER_KEY.", _MODEL)
    ] = None,
    concurrency: Annotated[
        int | None, flag("The most requests in flight to a server; 16 by default.", _MODEL)
    ] = None,
) -> "Model":
    from ponos.model import Model
    from ponos.runtime import Runtime

    runtime = Runtime(
        labeller,
        server,
        server_model,
        labeller_model,
        base,
        untuned,
        prompts,
        samples,
        seed,
        judge_model=judge_model,
        labeller_server=labeller_server,
        concurrency=concurrency,
    )
    return Model(model_folder, runtime)


with_reading = group("reading", _read_options)
with_model = group("model", _model)


@contextmanager
def resumable(model: "Model", output: Path) -> Iterator["Model"]:
    """`model`, keeping a server's answers beside `output` until the block has succeeded."""
    if not (model.runtime.server or model.runtime.labeller_server):
        yield model
        return
    from ponos.llm.journal import journal_beside

    with journal_beside(output) as journal:
        yield model.with_runtime(journal=journal)


def share_flag(help_text: str) -> Any:
    return typer.Option(parser=_share, metavar="SHARE", help=help_text)


def _share(text: str | float) -> float:
    try:
        return float(str(text)[:-1]) / 100 if str(text).endswith("%") else float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a share, such as 0.2 or 20%") from None


def exactly_one(**given: object) -> None:
    if sum(value is not None for value in given.values()) != 1:
        names = [name if name.isupper() else f"--{name}" for name in given]
        raise InputError(f"give either {' or '.join(names)}")


def only_with(name: str, present: object, **given: object) -> None:
    """Refuse a flag that would otherwise be silently ignored."""
    for flag_name, value in given.items():
        if value and not present:
            raise InputError(f"--{flag_name.replace('_', '-')} goes with {name}")


def required(path: Path | None, message: str) -> Path:
    if path is None:
        raise InputError(message)
    return path
