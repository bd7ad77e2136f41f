"""`ponos forecast train`, `rank` and `eval`."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ponos.cli.options import (
    InputFile,
    ModelOutput,
    OptionalCorpus,
    OutputFile,
    ReportFile,
    StoredLabeller,
    exactly_one,
    group,
    only_with,
    share_flag,
    with_reading,
)
from ponos.cli.output import (
    JsonFlag,
    print_estimates,
    print_json,
    print_table,
    print_trained,
    write_rows,
)
from ponos.cli.rows import StrictFlag
from ponos.reports import check_report
from ponos.support.extras import require_extra
from ponos.support.progress import progress
from ponos.tables import BadRows, ReadOptions, check_output

if TYPE_CHECKING:
    from ponos.forecast.data import ForecastData

_log = logging.getLogger(__name__)

app = typer.Typer(help="Forecast which threads will turn hostile.", no_args_is_help=True)

_SHOWN = 20
_COLUMNS = {
    "thread_id": str,
    "presence": float,
    "intensity": float,
    "hostile_now": float,
    "reasons": str,
    "notes": str,
    "labeller": str,
    "base_rate": float,
}


@with_reading
def _data(
    reading: ReadOptions,
    source: InputFile = None,
    corpus: OptionalCorpus = None,
    public: Annotated[
        Path | None, typer.Option("--data", help="The folder of `ponos download --all`.")
    ] = None,
    labeller: StoredLabeller = None,
    hostile_above: Annotated[
        float, typer.Option(min=0.01, max=1, help="In a corpus: how sure a condemnation must be.")
    ] = 0.8,
    lexicon: Annotated[Path | None, typer.Option(help="Your own list of offensive words.")] = None,
    model: Annotated[
        Path | None, typer.Option(help="Your own network, `direct` or linear labeller.")
    ] = None,
    no_network: Annotated[
        bool,
        typer.Option("--no-network", help="Leave the network out, for speed."),
    ] = False,
) -> "ForecastData":
    exactly_one(input=source, corpus=corpus, data=public)
    only_with("--corpus", corpus, labeller=labeller)
    from ponos.forecast.data import ForecastData
    from ponos.forecast.training import Scorers
    from ponos.text.lexicon import read_lexicon

    words = read_lexicon(lexicon) if lexicon else None
    return ForecastData(
        source,
        corpus,
        public,
        labeller,
        hostile_above,
        reading,
        words,
        Scorers(model, not no_network),
    )


with_data = group("data", _data)


@app.command()
@with_data
def train(
    data: "ForecastData",
    output: ModelOutput,
    lead_hours: Annotated[
        float, typer.Option(min=0, help="Learn only from what comes this long before hostility.")
    ] = 0,
    intensity: Annotated[
        int, typer.Option(min=2, help="How many hostile comments make a thread intense.")
    ] = 3,
    as_json: JsonFlag = False,
) -> None:
    """Learn from threads whose comments are labelled hostile or not."""
    from ponos.forecast.data import train_on

    manifest = train_on(data, output, lead_hours=lead_hours, least_hostile=intensity)
    print_trained(manifest, output, as_json)


@app.command()
@with_reading
def rank(
    reading: ReadOptions,
    source: Annotated[Path, typer.Option("--input", help="A table of thread_id and text.")],
    output: OutputFile = None,
    model: Annotated[Path | None, typer.Option(help="A forecaster; else the starter's.")] = None,
    strict: StrictFlag = False,
    as_json: JsonFlag = False,
    base_rate: Annotated[
        float | None, share_flag("The share of your threads that turn hostile, such as 5%.")
    ] = None,
) -> None:
    """Rank live threads, the likeliest to turn hostile first."""
    if output:
        check_output(output, source)
    from ponos.forecast.forecaster import Forecaster
    from ponos.forecast.threads import read_threads

    forecaster, bad_rows = Forecaster(model), BadRows(strict=strict)
    threads = read_threads(source, reading, labelled=False, bad_rows=bad_rows)
    with progress("Forecasting threads", len(threads)) as advance:
        forecasts = forecaster.rank(threads, advance, base_rate)
    notices = forecaster.notices(threads, base_rate) if threads else []
    labeller = forecaster.manifest.labeller
    if output:
        rows = (
            asdict(each)
            | {"reasons": "; ".join(each.reasons), "notes": "; ".join(each.notes)}
            | {"labeller": labeller}
            for each in forecasts
        )
        write_rows(output, _COLUMNS, rows, "Ranked {} threads", as_json, bad_rows)
    elif as_json:
        ranked = list(map(asdict, forecasts))
        print_json(
            {"threads": ranked, "labeller": labeller, "bad_rows": bad_rows.count, "notes": notices}
        )
    else:
        shown = [
            (
                each.thread_id,
                _chance(each.presence),
                _chance(each.intensity),
                "; ".join(each.reasons),
            )
            for each in forecasts[:_SHOWN]
        ]
        note = f"{len(shown)} of {len(forecasts):,}; --output writes them all."
        print_table(("thread", "presence", "intensity", "reasons"), shown, note=note)
    for notice in notices:
        _log.warning(notice)
    for task, why in forecaster.settings.unsupported.items():
        _log.warning("No %s: %s", task, why)


@app.command("eval")
@with_data
def evaluate(
    data: "ForecastData",
    split: Annotated[Literal["dev", "test"], typer.Option(help="The part of --data.")] = "dev",
    seen: Annotated[int, typer.Option(min=1, help="Calm comments seen, in the first task.")] = 2,
    draws: Annotated[int, typer.Option(min=1, help="Bootstrap draws.")] = 1000,
    report: ReportFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the paper's protocol: lead times, intensities, an ablation, and clusters over time."""
    check_report(report)
    if report:
        require_extra("plots", "The report's plot")
    from ponos.forecast.benchmark import run_benchmark, write_forecast_report

    results = run_benchmark(data, split=split, seen=seen, draws=draws)
    if as_json:
        print_json({"tables": {key: asdict(table) for key, table in results.tables.items()}})
    else:
        print_estimates(results.tables.values())
    if report:
        write_forecast_report(results, report)
        _log.info("Wrote %s", report)


def _chance(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"
