"""Plots of a check: each figure in its band, and the units down over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from compare.analyses.checking import Check
from compare.history.figures import Figure, by_importance
from compare.report.plots.style import CALCULATED, LIMIT, SIMULATED, drawing_on, label, legend_beside
from meandyn.errors import InputError
from meandyn.results.words import capital

MOST_BANDS = 30
# The axis ends at this factor from the model's mean, and a figure beyond is drawn at the edge.
_FARTHEST = 20.0
# It reaches at least this far, so that it has ticks, and a difference too small to matter looks small.
_NEAREST = 1.3


def history_bands(result: Check, ax: Axes | None = None) -> Axes:
    """Each observed figure beside the 95% band for one record, as multiples of the model's mean."""
    table = by_importance(result.figures).head(MOST_BANDS)
    ratios, places = _ratios(table), np.arange(len(table))
    kinds = (
        ("history: inside, or near enough", table["agrees"] & ~table["fitted"], "o", "black"),
        ("history: fitted, no evidence", table["agrees"] & table["fitted"], "o", "white"),
        ("history: differs", ~table["agrees"], "D", CALCULATED),
    )
    with drawing_on(ax) as ax:
        band = "model: 95% band of one record"
        ax.hlines(places, ratios["low"], ratios["high"], color=SIMULATED, alpha=0.4, linewidth=8, label=band)
        ax.axvline(1, color=LIMIT, linewidth=1)
        for name, chosen, marker, colour in kinds:
            if chosen.any():
                look = {"marker": marker, "color": colour, "edgecolor": "black", "zorder": 3}
                ax.scatter(ratios["observed"][chosen], places[chosen], label=name, **look)  # type: ignore[arg-type]
        ax.set_yticks(places, [label(_name(name), 40) for name in table["name"]])
        more = f": {len(table)} of {len(result.figures):,} figures" if len(table) < len(result.figures) else ""
        ax.set(title=f"The history against the model{more}", xscale="log")
        ax.set_xlabel("Value (times the model's mean)")
        ax.set_ylim(len(table) - 0.4, -0.6)
        left, right = ax.get_xlim()
        ax.set_xlim(min(left, 1 / _NEAREST), max(right, _NEAREST))
        is_narrow = ratios.to_numpy().max() < 4 * ratios.to_numpy().min()
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 1.2, 1.5, 2, 3, 5, 6, 8) if is_narrow else (1, 2, 5)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.grid(axis="y", visible=False)
        legend_beside(ax)
        return ax


def _ratios(table: pd.DataFrame) -> pd.DataFrame:
    """A share operable is drawn as its shortfall, which is what the check judges."""
    values = table[["observed", "mean", "low", "high"]].copy()
    is_share = table["name"].map(lambda name: Figure(name).measure == "operable")
    values[is_share] = 1 - values[is_share]
    return values.div(values["mean"], axis="index").fillna(1.0).clip(1 / _FARTHEST, _FARTHEST)


def _name(name: str) -> str:
    return capital(Figure(name).words.replace("units operable", "units down"))


def history_timeline(result: Check, ax: Axes | None = None) -> Axes:
    """The logged units down over time, beside a few simulated records."""
    if result.timeline is None:
        raise InputError("only an export with the end of each outage tells how many units were down when")
    days, simulated = result.timeline.index / 24, result.timeline.drop(columns="logged")
    with drawing_on(ax) as ax:
        lines = ax.plot(days, simulated.to_numpy(), color=SIMULATED, alpha=0.45, linewidth=0.9)
        lines[0].set_label(f"{len(lines)} simulated records")
        ax.plot(days, result.timeline["logged"], color="black", linewidth=1.4, label="logged")
        ax.set(title="Units down over the period", xlabel="Time from its start (days)", xlim=(0, None), ylim=(0, None))
        ax.set_ylabel(f"Units down, mean over {2 * days[0]:.2g} days")
        legend_beside(ax)
        return ax
