"""`ponos measure`."""

import heapq
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import typer

from ponos.batch.results import CORPUS_MEASURE_COLUMNS, MEASURE_COLUMNS
from ponos.cli.options import (
    Communities,
    InputFile,
    OptionalCorpus,
    OutputFile,
    StoredLabeller,
    WideFlag,
    exactly_one,
    only_with,
    with_reading,
)
from ponos.cli.output import JsonFlag, print_json, print_table, write_rows
from ponos.metric import DEFAULT_DECAY, Weighting
from ponos.records import NEGATIVE, NEGATIVE_WIDE
from ponos.support.garbage import rare_collection
from ponos.tables import ReadOptions, check_output
from ponos.text.cleaning import one_line


@with_reading
@rare_collection()
def measure(
    reading: ReadOptions,
    source: InputFile = None,
    corpus: OptionalCorpus = None,
    output: OutputFile = None,
    weight: Annotated[
        Weighting, typer.Option(help="What a reply is weighted by.")
    ] = Weighting.NONE,
    decay: Annotated[
        float,
        typer.Option(min=0, help="λ per hour, for --weight time.", show_default="halves in a day"),
    ] = DEFAULT_DECAY,
    wide: WideFlag = False,
    top: Annotated[int, typer.Option(min=1, help="How many of a corpus's comments to list.")] = 20,
    min_replies: Annotated[int, typer.Option(min=0, help="Leave out comments with fewer.")] = 0,
    communities: Communities = None,
    labeller: StoredLabeller = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure PONOS from labelled replies. For a corpus, list the worst-received comments."""
    exactly_one(input=source, corpus=corpus)
    only_with("--corpus", corpus, community=communities, labeller=labeller)
    if output:
        check_output(output, *filter(None, [source, corpus]))
    variant = {"weighting": weight, "decay": decay, "negative": NEGATIVE_WIDE if wide else NEGATIVE}
    if corpus:
        from ponos.batch.corpus import measure_corpus

        found = measure_corpus(corpus, labeller, communities=communities or (), **variant)
    elif source:
        from ponos.batch.measuring import measure_table

        found = measure_table(source, reading, **variant)  # type: ignore[arg-type]
    rows: Iterable[Mapping[str, Any]] = (row for row in found if row["replies"] >= min_replies)

    if output:
        columns = CORPUS_MEASURE_COLUMNS if corpus else MEASURE_COLUMNS
        write_rows(output, columns, rows, "Measured {} comments", as_json)
        return
    if corpus:
        # By the interval's low end, so that nine replies of ten outrank one of one.
        rows = heapq.nlargest(top, rows, key=lambda row: (row["interval"][0], row["ponos"]))
    if as_json:
        print_json({"comments": list(rows)})
    else:
        _show(list(rows))


def _show(rows: list[Mapping[str, Any]]) -> None:
    def cells(row: Mapping[str, Any]) -> list[str]:
        figures = ["", "", ""]
        if row["ponos"] is not None:
            low, high = row["interval"]
            figures = [
                f"{row['ponos']:.2f}",
                f"{low:.2f}-{high:.2f}",
                f"{row['net']:+.2f}",
            ]
        context = [row["community"], one_line(row["text"], 70)] if "text" in row else []
        return [row["comment_id"], *figures, str(row["replies"]), *context]

    header = ["comment", "PONOS", "95% interval", "net", "replies"]
    header += ["community", "text"] if rows and "text" in rows[0] else []
    labellers = ", ".join(sorted({row["labeller"] for row in rows} - {""}))
    print_table(header, map(cells, rows), f"Labels by {labellers}" if labellers else "")
