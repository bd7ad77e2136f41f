"""`ponos label`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from ponos.batch.results import TABLE_LABEL_COLUMNS
from ponos.cli.options import (
    Communities,
    InputFile,
    OptionalCorpus,
    OutputFile,
    WideFlag,
    exactly_one,
    only_with,
    required,
    resumable,
    with_model,
    with_reading,
)
from ponos.cli.output import JsonFlag, print_counts
from ponos.cli.rows import KeepColumnsFlag, StrictFlag, TableRun
from ponos.records import NEGATIVE, NEGATIVE_WIDE
from ponos.tables import BadRows, ReadOptions, check_output

if TYPE_CHECKING:
    from ponos.model import Model


@with_reading
@with_model
def label(
    model: "Model",
    reading: ReadOptions,
    source: InputFile = None,
    output: OutputFile = None,
    corpus: OptionalCorpus = None,
    communities: Communities = None,
    siblings: Annotated[
        bool, typer.Option("--siblings", help="Show few_shot the comment's other replies too.")
    ] = False,
    wide: WideFlag = False,
    keep_columns: KeepColumnsFlag = False,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Label how each reply reacts to its comment, in a table or a corpus."""
    exactly_one(input=source, corpus=corpus)
    only_with("--input", source, output=output, wide=wide, keep_columns=keep_columns, strict=strict)
    only_with("--corpus", corpus, community=communities)
    only_with("--labeller few_shot", model.runtime.labeller == "few_shot", siblings=siblings)
    is_remote = model.runtime.server or model.runtime.labeller_server
    only_with("--server", is_remote, concurrency=model.runtime.concurrency)
    if source:
        from ponos.batch.inputs import PAIR_COLUMNS
        from ponos.batch.table import label_table

        output = required(output, "--input needs --output")
        check_output(output, source)
        negative = NEGATIVE_WIDE if wide else NEGATIVE
        bad = BadRows(strict=strict)
        table = TableRun(source, PAIR_COLUMNS, reading, bad, keep_columns)
        with resumable(model, output) as model:
            rows = label_table(
                model.labeller, source, reading, siblings=siblings, negative=negative, bad_rows=bad
            )
            table.write(output, TABLE_LABEL_COLUMNS, rows, "Wrote {} rows", as_json)
    elif corpus:
        from ponos.corpus.labelling import label_corpus
        from ponos.corpus.store import Corpus

        # Small batches for a slow labeller, so that little is lost if the run is killed.
        is_slow = model.runtime.labeller == "few_shot"
        size = 2 * max(16, model.runtime.concurrency or 0) if is_slow else 512
        with Corpus(corpus, "write") as store, resumable(model, corpus) as model:
            run = label_corpus(
                store,
                model.labeller,
                communities=communities or (),
                siblings=siblings,
                batch_size=size,
                must_label=True,
            )
        print_counts(asdict(run), as_json)
