"""Draws the benchmark's estimates, and its labellers' calibration."""

from matplotlib.figure import Figure

from ponos.evaluate.benchmark import Results
from ponos.reports.chart import Chart
from ponos.reports.plots import INK, chart, legend, lighten, short
from ponos.stats.table import Table

_SMALLEST_BIN = 10
# The columns drawn above a table.
_PLOTTED = {
    "labellers": ("f1_negative", "auc"),
    "predictors_human": ("mae", "mse"),
    "predictors_measured": ("mae", "mse"),
    "bias_dialect": ("gap", "auc"),
}


def plots_of(results: Results) -> dict[str, Chart]:
    """Under their tables' keys, and `calibration`. A plot with nothing to show is left out."""
    plots = {
        key: _intervals(table, _PLOTTED[key])
        for key, table in results.tables.items()
        if any(row.get(each) for row in table.rows.values() for each in _PLOTTED.get(key, ()))
    }
    if any(size >= _SMALLEST_BIN for bins in results.reliability.values() for *_, size in bins):
        plots["calibration"] = _calibration(results)
    return plots


def _intervals(table: Table, columns: tuple[str, ...]) -> Chart:
    def draw(figure: Figure, narrow: bool) -> None:
        shape = (len(columns), 1) if narrow else (1, len(columns))
        figure.set_figheight(shape[0] * (0.7 + 0.34 * len(table.rows)))
        for axes, column in zip(figure.subplots(*shape, sharey=True), columns, strict=True):
            for height, row in enumerate(table.rows.values()):
                if estimate := row.get(column):
                    if estimate.interval:
                        axes.hlines(height, *estimate.interval, color=INK)
                    axes.plot(estimate.value, height, "o", color=INK)
            axes.set_yticks(range(len(table.rows)), [short(name, 19) for name in table.rows])
            axes.set(ylim=(len(table.rows) - 0.5, -0.5), title=table.columns[column])
            axes.locator_params("x", nbins=3 if narrow else 5)
            lighten(axes)

    headings = " and ".join(table.columns[column] for column in columns)
    return chart(draw, f"{headings} of each row of the table below")


def _calibration(results: Results) -> Chart:
    def draw(figure: Figure, narrow: bool) -> None:
        axes = figure.subplots()
        axes.plot([0, 1], [0, 1], ":", color="grey")
        for name, bins in results.reliability.items():
            points = [(said, seen) for said, seen, size in bins if size >= _SMALLEST_BIN]
            said, seen = ([point[side] for point in points] for side in (0, 1))
            axes.plot(said, seen, "o-", label=short(name, 28))
        axes.set(xlabel="probability given", ylabel="share that people called negative")
        legend(figure, narrow)
        lighten(axes)

    return chart(draw, "Calibration: probability given against frequency seen")
