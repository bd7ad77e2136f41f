"""What every plot shares. It needs the `plots` extra."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ponos.reports.chart import NARROW_INCHES, WIDE_INCHES, Chart

INK = "#31507a"

# Draws on an empty figure and sets its height. The flag says that the figure is a phone's.
Draw = Callable[[Figure, bool], None]

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # Or a name between two dollar signs would be read as a formula.
    "svg.fonttype": "none",  # The browser draws the letters, and has fonts for every script.
    "svg.hashsalt": "ponos",
    "axes.titlesize": "medium",
    "axes.titleweight": "bold",
    "legend.frameon": False,
}


def chart(draw: Draw, description: str) -> Chart:
    """Lay a plot out for a desk and again for a phone, since a shrunken one cannot be read."""

    def laid_out(inches: float, narrow: bool) -> str:
        figure = Figure((inches, 3.2), layout="constrained")
        draw(figure, narrow)
        return _data_url(figure)

    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        return Chart(description, laid_out(WIDE_INCHES, False), laid_out(NARROW_INCHES, True))


def short(name: str, width: int = 18, lines: int = 2) -> str:
    """A user's name for something, cut to leave room for the plot. SVG takes no control codes."""
    plain = "".join(char if char.isprintable() else " " for char in name)
    wrapped = textwrap.wrap(plain, width)
    if len(wrapped) > lines:
        wrapped[lines - 1 :] = [" ".join(wrapped[lines - 1 :])[: width - 1] + "…"]
    return "\n".join(wrapped)


def legend(figure: Figure, narrow: bool) -> None:
    """Beside the plot, or on a phone below it, where the figure grows to hold it."""
    found = figure.legend(loc="outside lower left" if narrow else "outside right upper")
    if narrow:
        figure.set_figheight(figure.get_figheight() + found.get_window_extent().height / figure.dpi)


def lighten(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def _data_url(figure: Figure) -> str:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
