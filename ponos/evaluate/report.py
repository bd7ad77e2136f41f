"""The benchmark's results as one HTML file that needs nothing else."""

import logging
from pathlib import Path

from ponos.datasets.definition import definition
from ponos.evaluate.benchmark import Results
from ponos.reports import write_report
from ponos.stats.sufficiency import INTERVALS
from ponos.support.extras import has_extra

_log = logging.getLogger(__name__)


def write_benchmark_report(results: Results, path: Path, *, credit_sets: bool) -> None:
    plots = {}
    if has_extra("plots"):
        from ponos.evaluate.plot import plots_of

        plots = plots_of(results)
    else:
        _log.info("The report has no charts: they need the 'plots' extra")
    write_report(
        path,
        "evaluate/report.html",
        title="PONOS benchmark",
        summary=results.summary,
        intervals=INTERVALS,
        tables=results.tables,
        results=results,
        plots=plots,
        sets={k: v for k, v in definition().sets.items() if credit_sets and not v.optional},
    )
