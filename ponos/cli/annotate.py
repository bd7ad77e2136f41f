"""`ponos annotate`."""

from pathlib import Path
from typing import Annotated

import typer

from ponos.cli.options import (
    Communities,
    InputFile,
    OptionalCorpus,
    exactly_one,
    only_with,
    with_reading,
)
from ponos.errors import InputError
from ponos.tables import ReadOptions


@with_reading
def annotate(
    reading: ReadOptions,
    source: InputFile = None,
    corpus: OptionalCorpus = None,
    output: Annotated[Path, typer.Option(help="Where answers go, at once.")] = Path("labels.jsonl"),
    annotator: Annotated[str, typer.Option(help="A name for each person who labels.")] = "me",
    comments: Annotated[int, typer.Option(min=1, help="How many to draw from a corpus.")] = 100,
    min_replies: Annotated[int, typer.Option(min=1, help="Draw only those with this many.")] = 3,
    communities: Communities = None,
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8001,
) -> None:
    """Label replies yourself, by keyboard, on a local page. Run it again to resume."""
    exactly_one(input=source, corpus=corpus)
    only_with("--corpus", corpus, community=communities)
    from ponos.annotate.session import Session
    from ponos.annotate.tasks import tasks_from_corpus, tasks_from_table
    from ponos.server.annotation import create_app
    from ponos.server.running import run

    if corpus:
        tasks = tasks_from_corpus(corpus, comments, min_replies, communities or ())
    elif source:
        if source.resolve() == output.resolve():
            raise InputError(f"{output} is the input too; choose another output")
        tasks = tasks_from_table(source, reading)
    run(create_app(Session(tasks, output, annotator)), "127.0.0.1", port)
