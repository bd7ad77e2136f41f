"""`ponos audit plan`, `start`, `next`, `report`, `estimate` and `simulate`."""

import logging
import secrets
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ponos.cli.options import ReportFile, only_with, share_flag, with_reading
from ponos.cli.output import JsonFlag, print_counts, print_estimates, print_json, print_table
from ponos.errors import InputError
from ponos.reports import check_report
from ponos.tables import ReadOptions

_log = logging.getLogger(__name__)

app = typer.Typer(help="Audit a moderation system with few labels.", no_args_is_help=True)

_STATUSES = {
    "labelling": "Some items have no label yet: the figures are provisional.",
    "needs more": "The precision is not reached yet: `ponos audit next` draws more.",
    "reached": "The precision is reached: `ponos audit report` gives the result.",
    "exhausted": "No item is left to draw, and the precision is not reached. The intervals hold.",
}


StudyFile = Annotated[Path, typer.Option("--study", help="The study file.")]
Precision = Annotated[float, share_flag("The goal: 0.2 is ±20% of the prevalence.")]
ScoreColumn = Annotated[str | None, typer.Option(help="The column of scores; `score` by default.")]


@app.command()
def plan(
    prevalence: Annotated[float, share_flag("Your guess at it, such as 0.01 or 1%.")],
    precision: Annotated[float | None, share_flag("0.2 is ±20% of the prevalence.")] = None,
    change: Annotated[
        float | None, share_flag("The least change to detect: 0.01 is one point.")
    ] = None,
    population: Annotated[
        int | None, typer.Option(min=1, help="The pool's size, if small.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say how many labels a random sample needs. Stratifying usually takes fewer."""
    from ponos.audit.planning import labels_for_change, labels_for_precision

    needs = {}
    if precision is not None:
        needs["for_precision"] = labels_for_precision(prevalence, precision, population)
    if change is not None:
        needs["for_change_in_each_period"] = labels_for_change(prevalence, change, population)
    if not needs:
        raise InputError("give --precision, --change or both")
    print_counts({"samples": max(needs.values())} | needs, as_json)


@app.command()
@with_reading
def start(
    reading: ReadOptions,
    study: StudyFile,
    source: Annotated[Path, typer.Option("--input", help="The content that is still visible.")],
    removed: Annotated[Path | None, typer.Option(help="All that was removed, for recall.")] = None,
    question: Annotated[str, typer.Option(help="For the labellers.")] = "Does it break the rules?",
    score: ScoreColumn = None,
    score_with: Annotated[
        str | None, typer.Option(help="Or score it: ponos, labeller, or a `ponos share` model.")
    ] = None,
    model: Annotated[Path | None, typer.Option(help="For ponos or labeller.")] = None,
    precision: Precision = 0.2,
    score_aware: Annotated[
        bool, typer.Option("--score-aware", help="Tail strata and curve allocation: fewer labels.")
    ] = False,
    binning: Annotated[
        Literal["quantile", "width", "tail"] | None, typer.Option(help="Quantile by default.")
    ] = None,
    allocation: Annotated[
        Literal["equal", "pilot", "curve"] | None, typer.Option(help="Pilot by default.")
    ] = None,
    strata: Annotated[int | None, typer.Option(help="8 by default.")] = None,
    pilot: Annotated[
        int | None, typer.Option(help="First labels a stratum; 50 by default.")
    ] = None,
    removed_labels: Annotated[int | None, typer.Option(help="200 by default.")] = None,
    reserve: Annotated[
        int | None, typer.Option(help="The most a stratum; 10,000 by default.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Random by default. The study keeps it.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Stratify a table of content by its scores, and draw the pilot."""
    only_with("--score-with ponos or labeller", score_with in ("ponos", "labeller"), model=model)
    only_with("the table's own scores, not --score-with", not score_with, score=score)
    only_with("--removed", removed, removed_labels=removed_labels)
    from ponos import load
    from ponos.audit.design import Design
    from ponos.audit.pool import Pool, scorer_named, unscored
    from ponos.audit.study import Study, check_new, start_study

    check_new(study)
    design = Design.of(
        score_aware=score_aware,
        precision=precision,
        binning=binning,
        allocation=allocation,
        strata=strata,
        pilot=pilot,
        removed_labels=removed_labels,
        reserve=reserve,
        seed=secrets.randbits(32) if seed is None else seed,
    )
    scorer = scorer_named(score_with, load(model)) if score_with else None
    taken_down = unscored(removed, reading) if removed else None
    start_study(study, Pool(source, _scored(reading, score), scorer), design, question, taken_down)
    begun = Study(study)
    if (made := len(begun.strata.sizes)) < design.strata:
        _log.warning("Equal scores or empty bins leave %d strata of %d", made, design.strata)
    summary = {"items": begun.about.visible.rows, "strata": begun.strata.sizes.tolist()}
    print_counts(summary | {"to_label": len(begun.drawn()), "seed": design.seed}, as_json)
    _log.info("Next: ponos audit next --study %s --output sheet.xlsx", study)


@app.command("next")
@with_reading
def next_(
    reading: ReadOptions,
    study: StudyFile,
    sheets: Annotated[
        list[Path] | None, typer.Option("--input", help="A filled-in sheet. Repeatable.")
    ] = None,
    output: Annotated[Path | None, typer.Option(help="The next sheet to write.")] = None,
    page: Annotated[bool, typer.Option("--page", help="Label on a local page instead.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8001,
    size: Annotated[
        int | None, typer.Option(min=1, help="A new batch's size. It also goes on past the goal.")
    ] = None,
    revise: Annotated[bool, typer.Option("--revise", help="Let a sheet change a label.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Take back filled-in sheets, and hand out what is to be labelled next."""
    only_with("--output or --page", output or page, size=size)
    from ponos.audit.findings import findings, open_items
    from ponos.audit.sheets import check_sheet, take_back, write_sheet
    from ponos.audit.study import Study

    opened, result = Study(study), dict[str, Any]()
    if sheets:
        result["taken"] = asdict(take_back(opened, sheets, reading, revise=revise))
    if output:
        check_sheet(output, opened)
    items = open_items(opened, size) if output or page else []
    if output and items:
        write_sheet(output, items)
        _log.info("Wrote %s. Put yes, no or ? in `label`: %s", output, opened.about.question)
    found = findings(opened)
    result |= {"status": found.status, "labels": found.labels}
    print_counts(result | {"relative_precision": found.relative_precision}, as_json)
    if not items:
        _log.info(_STATUSES[found.status])
    elif page:
        from ponos.audit.labelling import AuditSession
        from ponos.server.annotation import create_app
        from ponos.server.running import run

        run(create_app(AuditSession(opened, items)), "127.0.0.1", port)


@app.command()
def report(
    study: StudyFile,
    against: Annotated[Path | None, typer.Option(help="An earlier period's study.")] = None,
    page: ReportFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Give prevalence, precision and recall, with 95% intervals."""
    check_report(page)
    from ponos.audit.report import MEASURES, shown, summarise, write_audit_report
    from ponos.audit.study import Study

    summary = summarise(Study(study), Study(against) if against else None)
    if as_json:
        print_json(summary)
    else:
        readings = {"estimate": summary} | {
            f'if "?" were {each}': rates for each, rates in summary["if_undecided_were"].items()
        }
        rows = [[name, *(shown(each[name]) for each in readings.values())] for name in MEASURES]
        print_table(["", *readings], rows, summary["about"]["question"])
        for name, each in summary.get("against", {}).get("measures", {}).items():
            print(f"{name}: {each['verdict']}, {shown(each['change'], '+')}")
    if summary["status"] != "reached":
        _log.warning(_STATUSES[summary["status"]])
    if page:
        write_audit_report(summary, page)
        _log.info("Wrote %s", page)


@app.command()
@with_reading
def estimate(
    reading: ReadOptions,
    source: Annotated[Path, typer.Option("--input", help="Rows of stratum, size, label, group.")],
    equal_strata: Annotated[
        bool, typer.Option("--equal-strata", help="All strata are of one size, as quantiles are.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Estimate prevalence from a stratified sample that was labelled elsewhere."""
    from ponos.audit.report import shown
    from ponos.audit.tallies import estimate_table

    groups = estimate_table(source, reading, equal_strata=equal_strata)
    found = {name: {k: asdict(v) for k, v in each.items()} for name, each in groups.items()}
    if as_json:
        print_json(found)
        return
    header = "", 'prevalence, "?" left out', '"?" as no, by the paper', '"?" as yes, by the paper'
    print_table(header, ([name, *map(shown, each.values())] for name, each in found.items()))


@app.command()
@with_reading
def simulate(
    reading: ReadOptions,
    sources: Annotated[
        list[Path], typer.Option("--input", help="A pool with score and label. Repeatable.")
    ],
    score: ScoreColumn = None,
    precision: Precision = 0.2,
    strata: Annotated[int, typer.Option(help="How many.")] = 8,
    pilot: Annotated[int, typer.Option(help="First labels in each stratum.")] = 50,
    audits: Annotated[int, typer.Option(min=2, help="For each design.")] = 1000,
    as_json: JsonFlag = False,
) -> None:
    """Try each design on a fully labelled pool: its labels, bias and true coverage."""
    from ponos.audit import simulation
    from ponos.audit.pool import labelled_pool

    tried = simulation.designs(precision, strata, pilot)
    scores, truth = labelled_pool(sources, _scored(reading, score))
    tables = {
        "audits": simulation.simulate(scores, truth, tried, audits)[0],
        "bounds": simulation.bounds_table(scores, truth, precision, strata),
    }
    if as_json:
        print_json({"tables": {key: asdict(table) for key, table in tables.items()}})
    else:
        print_estimates(tables.values())


def _scored(reading: ReadOptions, header: str | None) -> ReadOptions:
    return replace(reading, columns={**reading.columns, "score": header}) if header else reading
