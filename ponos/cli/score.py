"""`ponos score`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ponos.batch.results import score_columns, score_object
from ponos.cli.options import (
    InputFile,
    OutputFile,
    exactly_one,
    only_with,
    required,
    resumable,
    with_model,
    with_reading,
)
from ponos.cli.output import JsonFlag, print_json, print_table, printable
from ponos.cli.rows import KeepColumnsFlag, StrictFlag, TableRun
from ponos.errors import InputError
from ponos.records import Comment, Prediction
from ponos.tables import BadRows, ReadOptions, check_output

if TYPE_CHECKING:
    from ponos.model import Model

_log = logging.getLogger(__name__)

MethodName = Annotated[
    str,
    typer.Option(
        help="auto, network, adapted, direct, probe, neighbours, simulate, reaction or judge."
    ),
]


@with_reading
@with_model
def score(
    model: "Model",
    reading: ReadOptions,
    text: Annotated[str | None, typer.Argument(help="The comment.")] = None,
    community: Annotated[str, typer.Option(help="Where it would be posted.")] = "",
    about: Annotated[str, typer.Option(help="A line that describes the community.")] = "",
    title: Annotated[str, typer.Option(help="The post's title.")] = "",
    post: Annotated[str, typer.Option(help="The post's text.")] = "",
    parent: Annotated[str, typer.Option(help="The comment that it answers.")] = "",
    method: MethodName = "auto",
    corpus: Annotated[
        Path | None, typer.Option(help="A labelled corpus, for neighbours, simulate and judge.")
    ] = None,
    source: InputFile = None,
    output: OutputFile = None,
    keep_columns: KeepColumnsFlag = False,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Predict the PONOS of a comment, or of each row of a table."""
    exactly_one(TEXT=text, input=source)
    only_with("--input", source, keep_columns=keep_columns, strict=strict)
    model = model.with_runtime(corpus=corpus)
    _refuse_unused_flags(model, method)
    context = {"community": community, "title": title, "post": post, "parent": parent}
    if source is None:
        if output:
            raise InputError("--output goes with --input; for one comment, use --json")
        (prediction,) = model.score_batch([Comment(text or "", about=about, **context)], method)
        if as_json:
            print_json(score_object(prediction))
        else:
            show(prediction)
        return

    from ponos.batch.inputs import COMMENT_COLUMNS
    from ponos.batch.table import score_table

    output = required(output, "--input needs --output")
    check_output(output, source)
    run = TableRun(source, COMMENT_COLUMNS, reading, BadRows(strict=strict), keep_columns)
    context["community_about"] = about
    with resumable(model, output) as model:
        rows = score_table(model, source, method, reading, context, run.bad_rows)
        columns = score_columns(model.predictor(method).name)
        run.write(output, columns, rows, "Wrote {} rows", as_json)


def _refuse_unused_flags(model: "Model", method: str) -> None:
    runtime, used = model.runtime, model.weights(method).keys()
    llm_flags = {"server": runtime.server, "base": runtime.base}
    only_with(
        "--method simulate or reaction, or judge", model.needs_language_model(method), **llm_flags
    )
    only_with(
        "--method simulate or reaction", used & {"simulate", "reaction"}, untuned=runtime.untuned
    )
    is_remote = runtime.server or runtime.labeller_server
    only_with("--server", is_remote, concurrency=runtime.concurrency)
    only_with("--method judge", "judge" in used, judge_model=runtime.judge_model)
    only_with("--method simulate", "simulate" in used, labeller_server=runtime.labeller_server)
    searches = used & {"neighbours", "simulate", "judge"} or (
        "reaction" in used and model.simulator.settings.neighbours
    )
    only_with("--method neighbours or simulate, or judge", searches, corpus=runtime.corpus)


def show(prediction: Prediction) -> None:
    low, high = prediction.interval
    interval = f"{prediction.level:.0%} interval {low:.2f} to {high:.2f}"
    print(f"PONOS {prediction.ponos:.2f} ({interval}) by {prediction.method}")
    if moved := [each for each in prediction.words if round(each.effect, 2)]:
        words = (f"{printable(each.word)} {each.effect:+.2f}" for each in moved)
        print("moved by: " + ", ".join(words))
    if prediction.counted is not None:
        print(f"the plain count of these replies gives {prediction.counted:.2f}")
    if prediction.replies:
        rows = [(r.label.reaction if r.label else "unreadable", r.text) for r in prediction.replies]
        print_table(("label", "simulated reply"), rows)
    if prediction.neighbours:
        similar = [
            (f"{each.similarity:.2f}", f"{each.ponos:.2f} of {each.replies}", each.text[:200])
            for each in prediction.neighbours
        ]
        print_table(("similarity", "PONOS", "similar comment"), similar)
    for note in prediction.notes:
        _log.warning("note: %s", note)
