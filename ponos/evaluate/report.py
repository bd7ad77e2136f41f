"""The benchmark's results as one HTML file that needs nothing else."""

from pathlib import Path

from matplotlib.figure import Figure

from ponos.datasets.definition import definition
from ponos.evaluate.benchmark import Results
from ponos.reports import write_report
from ponos.reports.plots import INK, data_url, lighten
from ponos.stats.table import Table

_SMALLEST_BIN = 10
# The columns drawn above a table.
_PLOTTED = {
    "labellers": ("f1_negative", "auc"),
    "predictors_human": ("mae", "mse"),
    "predictors_measured": ("mae", "mse"),
    "bias_dialect": ("gap", "auc"),
}


def write_benchmark_report(results: Results, path: Path, *, credit_sets: bool) -> None:
    plots = {
        key: _intervals(results.tables[key], columns)
        for key, columns in _PLOTTED.items()
        if key in results.tables
    }
    write_report(
        path,
        "evaluate/report.html",
        title="PONOS benchmark",
        tables=results.tables,
        results=results,
        plots=plots,
        calibration=_calibration(results) if results.reliability else None,
        sets={k: v for k, v in definition().sets.items() if credit_sets and not v.optional},
    )


def _intervals(table: Table, columns: tuple[str, ...]) -> str:
    figure = Figure((9, 0.9 + 0.32 * len(table.rows)), layout="constrained")
    for axes, column in zip(figure.subplots(1, len(columns), sharey=True), columns, strict=True):
        for height, row in enumerate(table.rows.values()):
            if estimate := row.get(column):
                axes.plot(
                    estimate.interval or [], [height] * len(estimate.interval or []), color=INK
                )
                axes.plot(estimate.value, height, "o", color=INK)
        axes.set_yticks(range(len(table.rows)), list(table.rows), parse_math=False)
        axes.set(ylim=(len(table.rows) - 0.5, -0.5), title=table.columns[column])
        lighten(axes)
    return data_url(figure)


def _calibration(results: Results) -> str:
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], ":", color="grey")
    for name, bins in results.reliability.items():
        points = [(said, seen) for said, seen, size in bins if size >= _SMALLEST_BIN]
        axes.plot([said for said, _ in points], [seen for _, seen in points], "o-", label=name)
    axes.set(xlabel="probability given", ylabel="share that people called negative", aspect=1)
    figure.legend(loc="outside right upper", frameon=False)
    lighten(axes)
    return data_url(figure)
