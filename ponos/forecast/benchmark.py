"""Runs every trial that a source of threads allows, and reports on them."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ponos.forecast import evaluation
from ponos.forecast.clusters import Clusters, cluster
from ponos.forecast.data import ForecastData
from ponos.forecast.datasets import CMV, GUEST, load_threads
from ponos.reports import write_report
from ponos.stats.sufficiency import INTERVALS
from ponos.stats.table import Table

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Results:
    """`clusters` are under the key of their table."""

    tables: dict[str, Table]
    clusters: dict[str, Clusters]


def run_benchmark(
    data: ForecastData, *, split: str = "dev", seen: int = 2, draws: int = 1000
) -> Results:
    """`split` is the public sets' part to test on; `seen`, the calm comments of the first task."""
    evaluate = partial(evaluation.evaluate, lexicon=data.lexicon, scorers=data.scorers, draws=draws)
    tables = {}
    if data.public:
        # Only an attacked chain has a fourth comment, so any other task would read its length.
        held_out = load_threads(data.public, CMV, split)
        chains = load_threads(data.public, CMV, "train") + held_out
        trials = evaluation.trials_of(chains, min(seen, 2), fixed_only=True)
        tables = evaluate(CMV, chains, trials, held_out=held_out)
        name, threads = GUEST, load_threads(data.public, GUEST, "train", split)
    else:
        threads, provenance = data.gather()
        name = provenance.training_data[0]
    tables |= evaluate(name, threads, evaluation.trials_of(threads, seen))
    if not (clusters := cluster(threads)):
        _log.warning("No clusters: too few threads have both times and a hostile comment")
        return Results(tables, {})
    key = f"{name}/clusters"
    return Results(tables | {key: evaluation.cluster_table(name, clusters)}, {key: clusters})


def write_forecast_report(results: Results, path: Path) -> None:
    from ponos.forecast.plot import plot_clusters

    write_report(
        path,
        title="Hostility forecasts",
        opening=INTERVALS,
        tables=results.tables,
        plots={key: plot_clusters(each) for key, each in results.clusters.items()},
    )
