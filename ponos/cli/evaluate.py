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
    resumable,
    with_model,
    with_reading,
)
from ponos.cli.output import JsonFlag, print_counts, print_estimates, print_json
from ponos.errors import InputError
from ponos.reports import check_report
from ponos.support.extras import require_extra
from ponos.tables import ReadOptions

if TYPE_CHECKING:
    from ponos.evaluate.benchmark import Results
    from ponos.model import Model

_log = logging.getLogger(__name__)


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
    sample: Annotated[int, typer.Option(min=1, max=100, help="Percent of threads to use.")] = 100,
    thorough: Annotated[
        bool,
        typer.Option("--thorough", help="Run language models on every row and on the bias sets."),
    ] = False,
    draws: Annotated[
        int | None, typer.Option(min=1, help="Bootstrap draws; 1,000 by default.")
    ] = None,
    report: Annotated[Path, typer.Option(help="The HTML report to write.")] = Path(
        "ponos-report.html"
    ),
    as_json: JsonFlag = False,
) -> None:
    """Score labellers and predictors against people's labels, or against a corpus's."""
    if not (data and source):
        exactly_one(data=data, input=source, corpus=corpus)
    elif corpus:
        raise InputError("--corpus has a model's labels, which cannot be pooled with people's")
    check_report(report)
    require_extra("eval", "The benchmark")
    from ponos.batch.annotations import read_annotations
    from ponos.datasets.pairs import load_pairs
    from ponos.evaluate import benchmark
    from ponos.evaluate.datasets import corpus_pairs
    from ponos.evaluate.leakage import has_learnt_from, training_split
    from ponos.evaluate.report import write_benchmark_report
    from ponos.evaluate.systems import systems_of

    names, pairs, train, agreement, measured_by = [], [], [], None, None
    if data:
        names.append(f"the public sets' {split} split")
        pairs, train = load_pairs(data, split), load_pairs(data, "train")
    if source:
        names.append(source.name)
        if has_learnt_from(model, source):
            _log.warning(
                "The model learnt from a %s: if it is this one, the figures flatter", source.name
            )
        annotations = read_annotations(source, reading)
        pairs, agreement = pairs + annotations.pairs, annotations.agreement
    if corpus:
        names.append(f"the held-out part of {corpus.name}")
        pairs, train, measured_by = corpus_pairs(corpus, training_split(model))

    with resumable(model, report) as model:
        systems = systems_of(model, methods, train, measured_by or "people")
        if thorough:
            systems = replace(systems, slow=())
        name = " and ".join(names) + (f", {sample}% of threads" if sample < 100 else "")
        pairs = benchmark.sample_threads(pairs, sample)
        results = benchmark.evaluate(
            systems, pairs, name=name, train=train, measured_by=measured_by, draws=draws
        )
        results.agreement = agreement
        if data:
            results.tables |= benchmark.outside_checks(systems, data, split, draws)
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
    print("Brackets are 95% intervals, by a bootstrap over threads.\n")
    if results.agreement:
        print_counts({"agreement": asdict(results.agreement)}, as_json=False)
    print_estimates(results.tables.values())
