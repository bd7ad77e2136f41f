"""`ponos share train`, `pull`, `score` and `eval`."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from ponos.cli.options import (
    InputFile,
    ModelOutput,
    OptionalCorpus,
    ReportFile,
    exactly_one,
    only_with,
    with_reading,
)
from ponos.cli.output import (
    JsonFlag,
    print_estimates,
    print_json,
    print_table,
    print_trained,
    printable,
)
from ponos.cli.rows import KeepColumnsFlag, StrictFlag, TableRun
from ponos.reports import check_report, write_report
from ponos.support.extras import require_extra
from ponos.support.files import check_vacant
from ponos.support.resources import STARTER
from ponos.tables import BadRows, ReadOptions, check_output

_log = logging.getLogger(__name__)

app = typer.Typer(help="Share models with communities like yours.", no_args_is_help=True)

Kind = Annotated[
    Literal["removal", "direct"],
    typer.Option(help="What moderators remove, or `direct` PONOS."),
]
NoNetwork = Annotated[bool, typer.Option("--no-network", help="Read words only, for speed.")]


@app.command()
@with_reading
def train(
    reading: ReadOptions,
    output: ModelOutput,
    source: InputFile = None,
    corpus: OptionalCorpus = None,
    data: Annotated[
        Path | None, typer.Option(help="A folder of communities, for one model of them all.")
    ] = None,
    kind: Kind = "removal",
    svm: Annotated[bool, typer.Option("--svm", help="Not logistic regression.")] = False,
    as_json: JsonFlag = False,
    network: Annotated[
        str | None, typer.Option(help="Also learn from a network: starter, large or a folder.")
    ] = None,
) -> None:
    """Train a model to publish, from `text` and `removed`, or labelled replies."""
    exactly_one(input=source, corpus=corpus, data=data)
    only_with("--kind direct", kind == "direct", corpus=corpus)
    only_with("--kind removal", kind == "removal", svm=svm, data=data, network=network)
    only_with("--input", source, svm=svm)
    check_vacant(output)
    from ponos.model.parts import find_network

    read = find_network(network) if network else None
    if data:
        from ponos.share.general import read_communities, train_general

        manifest = train_general(read_communities(data, reading), output, data, read)
    elif kind == "removal" and source:
        from ponos.share.decisions import read_decisions
        from ponos.share.training import train_removal

        decisions = read_decisions(source, reading)
        manifest = train_removal(decisions, output, source.name, "svm" if svm else "logistic", read)
    else:
        from ponos.share.direct import train_shared_direct
        from ponos.train.data import TrainingData

        replies = TrainingData(corpus, [source] if source else (), read_options=reading)
        manifest = train_shared_direct(replies, output)
    print_trained(manifest, output, as_json)


@app.command()
@with_reading
def pull(
    reading: ReadOptions,
    peers: Annotated[Path, typer.Option(help="Their `url`, and `followers` shared with you.")],
    output: Annotated[Path, typer.Option(help="The model to make, or an earlier pull's.")],
    source: Annotated[
        Path | None, typer.Option("--input", help="Your comments: `text`, and any `removed`.")
    ] = None,
    corpus: Annotated[Path | None, typer.Option(help="For direct: a labelled corpus.")] = None,
    kind: Kind = "removal",
    vote: Annotated[bool, typer.Option("--vote", help="The paper's majority vote.")] = False,
    peers_only: Annotated[
        bool,
        typer.Option("--peers-only", help="Leave out the starter's models, which are English."),
    ] = False,
    presample: Annotated[int, typer.Option(min=1, help="Peers to compare, by followers.")] = 5,
    best: Annotated[int, typer.Option(min=1, help="Models to fetch, by similarity.")] = 3,
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds for each answer.")] = 30,
    as_json: JsonFlag = False,
    no_network: NoNetwork = False,
) -> None:
    """Fetch the models of the peers most like you, and combine them. Safe to run from cron."""
    exactly_one(input=source, corpus=corpus)
    only_with("--kind direct", kind == "direct", corpus=corpus)
    only_with("--kind removal", kind == "removal", vote=vote)
    is_blend = kind == "removal" and not vote
    only_with("a blend of removal models", is_blend, peers_only=peers_only, no_network=no_network)
    from ponos.share.decisions import read_decisions
    from ponos.share.direct import local_data, pull_direct
    from ponos.share.general import General
    from ponos.share.peers import Asking, read_peers
    from ponos.share.pull import pull_removal
    from ponos.train.data import TrainingData

    listed, asking = read_peers(peers), Asking(presample, best, timeout)
    if kind == "removal" and source:
        decisions = read_decisions(source, reading)
        general = None if peers_only or vote else General.starter(network=not no_network)
        manifest = pull_removal(
            listed, decisions, output, asking, "vote" if vote else "blend", general
        )
    else:
        local = local_data(source, reading) if source else TrainingData(corpus)
        manifest = pull_direct(listed, local, output, asking)
    fields = "followers", "similarity", "share", "dropped"
    fates = [{"url": each.name} | {name: getattr(each, name) for name in fields} for each in listed]
    for peer in (each for each in listed if each.dropped):
        _log.warning("Dropped %s: %s", peer.name, printable(peer.dropped or ""))
    if as_json:
        print_json({"output": str(output), "name": manifest.name, "peers": fates})
    else:
        rows = [["-" if value is None else str(value) for value in each.values()] for each in fates]
        rest = "The starter's general model has the rest of the say." * (kind == "removal")
        print_table(("peer", *fields), rows, note="" if vote or peers_only else rest)
        _log.info("Wrote %s to %s", manifest.name, output)


@app.command()
@with_reading
def score(
    reading: ReadOptions,
    model: Annotated[Path, typer.Option(help="A removal model, from train or pull.")],
    source: Annotated[Path, typer.Option("--input", help="A table with `text`.")],
    output: Annotated[Path, typer.Option(help="The table to write.")],
    keep_columns: KeepColumnsFlag = False,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Give each comment's chance of being removed."""
    check_output(output, source)
    from ponos.share.removal import SCORED_COLUMNS, RemovalModel, score_table

    run = TableRun(source, SCORED_COLUMNS, reading, BadRows(strict=strict), keep_columns)
    rows = score_table(RemovalModel.load(model), source, reading, run.bad_rows)
    run.write(output, {"id": str, "p_removed": float, "notes": str}, rows, "Wrote {} rows", as_json)


@app.command("eval")
@with_reading
def evaluate(
    reading: ReadOptions,
    data: Annotated[
        Path, typer.Option(help="A folder with a table for each community, or `ponos download`'s.")
    ],
    report: ReportFile = None,
    as_json: JsonFlag = False,
    no_network: NoNetwork = False,
) -> None:
    """Measure how models transfer, which peers to choose, label noise and learning curves."""
    check_report(report)
    if report:
        require_extra("plots", "The report's plots")
    from ponos.share import evaluation
    from ponos.share.general import read_communities

    network = None if no_network else STARTER / "network"
    results = evaluation.evaluate(read_communities(data, reading), network)
    if as_json:
        print_json(asdict(results))
    else:
        print_estimates(results.tables.values())
    if report:
        from ponos.share.plot import plots_of

        write_report(report, title="Sharing models", tables=results.tables, plots=plots_of(results))
        _log.info("Wrote %s", report)
