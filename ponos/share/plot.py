"""Draws the transfer matrix and the learning curves."""

from collections.abc import Mapping
from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ponos.reports.chart import Chart
from ponos.reports.plots import chart, legend, lighten, short
from ponos.share.evaluation import BLEND, OWN, VOTE, Results
from ponos.stats.table import Table


def plots_of(results: Results) -> dict[str, Chart]:
    return {
        "transfer": chart(
            partial(_matrix, results.transfer), "Macro-F1 of each community's model on each other"
        ),
        "curve": chart(
            partial(_curves, results.tables["curve"]), "Macro-F1 against the number of local labels"
        ),
    }


def _matrix(transfer: Mapping[str, Mapping[str, float]], figure: Figure, narrow: bool) -> None:
    """Columns go by the rows' numbers, since fifty names do not fit side by side."""
    count = len(transfer)
    figure.set_figheight(1.6 + 0.18 * max(count, 10))
    axes = figure.subplots()
    scores = [list(row.values()) for row in transfer.values()]
    image = axes.imshow(scores, aspect="auto", extent=(0.5, count + 0.5, count + 0.5, 0.5))
    names = [
        f"{short(name, 13 if narrow else 30, 1)} ({at})" for at, name in enumerate(transfer, 1)
    ]
    axes.set_yticks(range(1, count + 1), names)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set(xlabel="tested on, by number", ylabel="trained on")
    figure.colorbar(image, label="macro-F1", location="top", pad=0.01)


def _curves(table: Table, figure: Figure, narrow: bool) -> None:
    axes = figure.subplots()
    for method in (BLEND, OWN, VOTE):
        row = {count: cell.value for count, cell in table.rows[method].items() if cell}
        axes.plot(list(row), list(row.values()), "o-", label=method)
    axes.set(xlabel="local labels", ylabel="macro-F1")
    legend(figure, narrow)
    lighten(axes)
