"""One look for every plot."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unicodedata import east_asian_width

import matplotlib as mpl
from cycler import cycler
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from compare.report.plots.fonts import MAIN_FONT, drawable, fallback_fonts
from compare.report.tables.table import metric_label, with_unit
from meandyn.model.names import LEAST_MARGIN
from meandyn.results.metrics import is_hours, is_share
from meandyn.writing import printable

# Readers with any common colour blindness can tell these apart.
PALETTE = ["#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc", "#ca9161", "#fbafe4", "#949494", "#ece133", "#56b4e9"]
SIMULATED, CALCULATED, THIRD, LIMIT = PALETTE[0], PALETTE[3], PALETTE[2], "0.25"
_RC: Any = {
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], "0.15"),
    **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 10.56),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 9.68),
    "axes.axisbelow": True,
    "axes.edgecolor": "0.8",
    "axes.grid": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.8,
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "xtick.bottom": False,
    "ytick.left": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.formatter.useoffset": False,
    # A stated height spares matplotlib from measuring every tick label, at each drawing, to keep the title clear.
    "axes.titley": 1.0,
    "figure.autolayout": False,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "grid.color": "0.9",
    "font.sans-serif": [MAIN_FONT],
    "svg.hashsalt": "meandyn",
}
# No more fit beside a plot in letters of the usual size.
_LEGEND_LINES = 12


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_RC):
        yield


@contextmanager
def drawing_on(ax: Axes | None) -> Iterator[Axes]:
    """The given Axes, or those of a new pyplot figure."""
    if ax is None:
        # The first figure starts the backend, whose settings the style would undo: Jupyter would show no later plot.
        pyplot.close(pyplot.figure())
    with styled():
        ax = ax or pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
        yield ax
        for text in ax.findobj(Text):
            if fonts := fallback_fonts(text.get_text()):
                text.set_fontfamily([MAIN_FONT, *fonts])


def label(name: object, longest: int = 40) -> str:
    """A user's name as plain text: not mathematics, not boxes, and not hidden by a leading underscore."""
    text = _in_two_lines(drawable(printable(str(name))), longest).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _in_two_lines(text: str, longest: int) -> str:
    """Each about as wide as so many Latin letters. A name that needs more loses its middle."""
    # A Chinese character is as wide as two letters.
    width = len(text) + sum(east_asian_width(letter) in "WF" for letter in text)
    if width <= longest:
        return text
    letters = longest * len(text) // width
    lines = textwrap.wrap(text, letters)
    if len(lines) > 2:
        lines = [lines[0], f"…{text[1 - letters :]}"]
    return "\n".join(lines)


def legend_beside(ax: Axes, title: str | None = None) -> None:
    lines = sum(len(name.splitlines()) for name in ax.get_legend_handles_labels()[1])
    size = "xx-small" if lines > _LEGEND_LINES else None
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=size)


def scale_for(axis: Axis, metric: str, currency: str = "") -> None:
    """Label an axis with a metric and its unit."""
    if is_share(metric):
        unit = "points" if metric == LEAST_MARGIN else "%"
        axis.set_major_formatter(PercentFormatter(1.0, symbol=None))
    else:
        unit = "h" if is_hours(metric) else currency if metric == "cost" else ""
        plain_numbers(axis)
    axis.set_label_text(label(with_unit(metric_label(metric), unit), 48))


def plain_numbers(axis: Axis, ticks: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0.0:,.10g}"))
