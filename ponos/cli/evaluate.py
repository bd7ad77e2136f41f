"""`ponos eval` and `ponos download`."""

import logging
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ponos.cli.options import (
    InputFile,
    OptionalCorpus,
    exactly_one,
    flag,
    only_with,
    resumable,
    with_model,
    with_reading,
)
from ponos.cli.output import (
    JsonFlag,
    print_counts,
    print_estimates,
    print_json,
    printable,
    write_rows,
)
from ponos.errors import InputError
from ponos.reports import check_report
from ponos.stats.sufficiency import INTERVALS
from ponos.support.extras import has_extra, require_extra
from ponos.tables import ReadOptions, check_output

if TYPE_CHECKING:
    from ponos.evaluate.benchmark import Results
    from ponos.model import Model

_log = logging.getLogger(__name__)

_ELSEWHERE = "A system that runs elsewhere"


@with_reading
@with_model
def evaluate(
    model: "Model",
    reading: ReadOptions,
    data: Annotated[
        Path | None, typer.Option(help="The folder that `ponos download` made.")
    ] = None,
    split: Annotated[Literal["dev", "test"], typer.Option(help="The part of --data.")] = "dev",
    source: InputFile = None,
    corpus: OptionalCorpus = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--method",
            help="A method; `untuned` and `retrieval` are simulate with no adapter, and with "
            "neighbours; `uncalibrated` is judge with no train split. Repeatable.",
        ),
    ] = None,
    sample: Annotated[
        int,
        typer.Option(
            min=1, max=100, help="Percent of labelled threads; no other check is sampled."
        ),
    ] = 100,
    thorough: Annotated[
        bool,
        typer.Option(
            "--thorough",
            help="Run language models, and outside systems, on every row and the bias sets.",
        ),
    ] = False,
    draws: Annotated[
        int | None, typer.Option(min=1, help="Bootstrap draws; 1,000 by default.")
    ] = None,
    report: Annotated[Path, typer.Option(help="The HTML report to write.")] = Path(
        "ponos-report.html"
    ),
    as_json: JsonFlag = False,
    write_items: Annotated[
        Path | None, flag("Write the comments to predict, with no answers, and stop.", _ELSEWHERE)
    ] = None,
    replies: Annotated[
        bool, flag("With --write-items: the replies to label instead.", _ELSEWHERE, "--replies")
    ] = False,
    predictions: Annotated[
        list[Path] | None,
        flag(
            "Score a table of id and ponos, or of id and label or p_negative. Repeatable.",
            _ELSEWHERE,
        ),
    ] = None,
) -> None:
    """Score labellers and predictors against people's labels, or against a corpus's."""
    if not (data and source):
        exactly_one(data=data, input=source, corpus=corpus)
    only_with("--write-items", write_items, replies=replies)
    check_report(report)
    if write_items:
        if replies and corpus:
            raise InputError("--corpus has a model's labels, and labellers are scored on people's")
        if predictions or methods:
            raise InputError("--write-items scores nothing: leave out --predictions and --method")
        check_output(write_items, *filter(None, [source, corpus]))
    outside = thorough or not (write_items or predictions)
    if outside:
        require_extra("eval", "The benchmark")
    from ponos.evaluate import answers, items
    from ponos.evaluate.datasets import gather
    from ponos.evaluate.leakage import training_split, warn_if_learnt
    from ponos.evaluate.report import write_benchmark_report
    from ponos.evaluate.run import run_benchmark
    from ponos.evaluate.systems import Systems, rivals_of, systems_of

    for_table, for_answers = (
        answers.share_options(reading) if source and predictions else [reading] * 2
    )
    material = gather(
        data,
        split,
        table=source,
        reading=for_table,
        corpus=corpus,
        corpus_split=training_split(model),
        percent=sample,
    )
    if write_items:
        asked = items.Items.of(material, outside=outside)
        columns = items.REPLY_COLUMNS if replies else items.COMMENT_COLUMNS
        rows = asked.reply_rows() if replies else asked.comment_rows()
        write_rows(write_items, columns, rows, "Wrote {} items", as_json)
        return
    given = Systems()
    if predictions:
        given = answers.read_answers(
            predictions, items.Items.of(material, outside=outside), for_answers
        )
        if not has_extra("eval"):
            _log.info("The word-based baselines are left out: they need the 'eval' extra")

    with resumable(model, report) as model:
        choose = rivals_of if predictions else systems_of
        ours = choose(model, methods, material.train, material.measured_by or "people")
        if source and (ours.labellers or ours.predictors):
            warn_if_learnt(model, source)
        systems = given + (replace(ours, slow=()) if thorough else ours)
        results = run_benchmark(systems, material, outside=outside, draws=draws)
    if as_json:
        print_json(asdict(results))
    else:
        _show(results)
    write_benchmark_report(results, report, credit_sets=bool(data))
    _log.info("Wrote %s", report)


def download(
    folder: Annotated[Path, typer.Argument(help="Where to put the files.")] = Path("data"),
    everything: Annotated[
        bool,
        typer.Option("--all", "--threads", help="Also the starter's data, and the tools' data."),
    ] = False,
    mirror: Annotated[str | None, typer.Option(help="A server with GitHub's raw paths.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fetch the benchmark's public data from its authors, and check the hashes."""
    from ponos.datasets.download import GITHUB
    from ponos.datasets.download import download as fetch

    print_counts(fetch(folder, mirror or GITHUB, optional=everything), as_json)


def _show(results: "Results") -> None:
    print(
        f"On {results.data}: {results.pairs:,} replies, {results.comments:,} comments with a PONOS."
    )
    print(f"The constant is {results.constant:.3f}, from {results.constant_from}.")
    print(INTERVALS, end="\n\n")
    if results.agreement:
        print_counts({"agreement": asdict(results.agreement)}, as_json=False)
    print_estimates(results.tables.values())
    for finding in results.summary:  # Last, where a terminal leaves the reader.
        print(f"- {printable(finding)}")
