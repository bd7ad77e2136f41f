"""What every plot shares. It needs the `plots` extra."""

import base64
import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK = "#31507a"


def lighten(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def data_url(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
