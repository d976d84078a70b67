"""One look for every plot."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import seaborn as sns
from cycler import cycler
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from meandyn.results.metrics import is_hours, is_share
from meandyn.writing import printable

PALETTE = sns.color_palette("colorblind")
SIMULATED, CALCULATED, THIRD, LIMIT = PALETTE[0], PALETTE[3], PALETTE[2], "0.25"
_RC: Any = {
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("paper", font_scale=1.1),
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "grid.color": "0.9",
    "font.sans-serif": ["DejaVu Sans"],
    "svg.hashsalt": "meandyn",
}
_NAMES = {
    "operable": "Units operable",
    "fully_working": "Units fully working",
    "on_time": "Chance of meeting the deadline",
    "cost": "Cost (currency of the scenario)",
}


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
        yield ax or pyplot.subplots(figsize=(7, 4), layout="constrained")[1]


def label(name: object, longest: int = 40) -> str:
    """A user's name as plain text: not mathematics, and not hidden by a leading underscore."""
    text = printable(str(name))
    text = text if len(text) <= longest else f"{text[: longest // 2 - 1]}…{text[-longest // 2 :]}"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def legend_beside(ax: Axes, title: str | None = None) -> None:
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def metric_name(metric: str) -> str:
    return _NAMES.get(metric, metric.replace("_", " ").capitalize())


def scale_for(axis: Axis, metric: str) -> None:
    """Label an axis with a metric and its unit."""
    unit = " (%)" if is_share(metric) else " (h)" if is_hours(metric) else ""
    axis.set_label_text(label(metric_name(metric)) + unit)
    if is_share(metric):
        axis.set_major_formatter(PercentFormatter(1.0, symbol=None))
    else:
        plain_numbers(axis)


def plain_numbers(axis: Axis, ticks: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0.0:,.10g}"))
