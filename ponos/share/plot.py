"""Draws the transfer matrix and the learning curves."""

from matplotlib.figure import Figure

from ponos.reports.plots import data_url, lighten
from ponos.share.evaluation import BLEND, OWN, VOTE, Results


def plots_of(results: Results) -> dict[str, str]:
    names = list(results.transfer)
    matrix = Figure((10, 9), layout="constrained")
    axes = matrix.subplots()
    image = axes.imshow([list(row.values()) for row in results.transfer.values()])
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=7, parse_math=False)
    axes.set_yticks(range(len(names)), names, fontsize=7, parse_math=False)
    axes.set(xlabel="tested on", ylabel="trained on")
    matrix.colorbar(image, label="macro-F1", shrink=0.5)

    curves = Figure((7, 3.5), layout="constrained")
    axes = curves.subplots()
    for method in (BLEND, OWN, VOTE):
        row = {
            count: cell.value
            for count, cell in results.tables["curve"].rows[method].items()
            if cell
        }
        axes.plot(list(row), list(row.values()), "o-", label=method)
    axes.set(xlabel="local labels", ylabel="macro-F1")
    axes.legend(frameon=False)
    lighten(axes)
    return {"transfer": data_url(matrix), "curve": data_url(curves)}
