"""Plots of a sweep."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.analyses.sweeps import Sweep
from compare.report.plots.style import (
    CALCULATED,
    PALETTE,
    SIMULATED,
    THIRD,
    drawing_on,
    label,
    legend_beside,
    scale_for,
)
from compare.report.tables.table import key_label
from meandyn.errors import InputError
from meandyn.records.tables.headers import word_set
from meandyn.results.words import METHOD_NAMES
from meandyn.values.quantities import parse_duration

# No more can be told apart by colour.
_MOST_CURVES = len(PALETTE)
_ANALYTIC_CURVES = {"ode": ("--", "Dashed", CALCULATED), "corrected": (":", "Dotted", THIRD)}
_TIME_KEYS = word_set(
    "life time detect turnaround lead_time age within every lasts deadline horizon travel mean min mode max value scale"
)


def sweep_curve(result: Sweep, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """A metric against the first key swept, with a colour for each setting of the others."""
    metric, (key, *others) = metric or result.metric, result.vary
    rows = result.rows[result.rows["metric"] == metric]
    written = list(dict.fromkeys(rows[key]))
    places = _places(written)
    rows = rows.assign(
        x=rows[key].map(dict(zip(written, places or range(len(written)), strict=True))),
        setting=[", ".join(str(row[other]) for other in others) for row in rows.to_dict("records")],
    )
    settings = list(dict.fromkeys(rows["setting"]))
    with drawing_on(ax) as ax:
        for setting, colour in zip(_evenly_chosen(settings), PALETTE, strict=False):
            _draw_setting(ax, rows[rows["setting"] == setting], label(setting, 24), colour)
        if places is None:
            ax.set_xticks(range(len(written)), [label(value, 24) for value in written], rotation=20, ha="right")
        elif all(float(place).is_integer() for place in places):
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        scale_for(ax.yaxis, metric, result.scenario.costs.currency)
        unit = " (h)" if places and key.rpartition(".")[2] in _TIME_KEYS else ""
        ax.set_xlabel(label(key_label(key, result.scenario), 70) + unit)
        ax.set_title("\n".join(_sweep_remarks(result, rows)))
        legend_beside(ax, title="\n".join(label(key_label(other, result.scenario), 28) for other in others))
        return ax


def _evenly_chosen(settings: list[str]) -> list[str]:
    """As many as a plot can take, from the first to the last."""
    if len(settings) <= _MOST_CURVES:
        return settings
    return [settings[round(place)] for place in np.linspace(0, len(settings) - 1, _MOST_CURVES)]


def _draw_setting(ax: Axes, rows: pd.DataFrame, name: str, colour: Any) -> None:
    """The curve of each method. The setting has no name if only one key is swept."""
    for method, (dashes, _, own_colour) in _ANALYTIC_CURVES.items():
        if len(curve := rows[rows["method"] == method].sort_values("x")):
            look: dict[str, Any] = {"color": colour if name else own_colour, "marker": "o" if len(curve) == 1 else None}
            # One entry in the legend is enough for all curves of a setting.
            if not name or method == rows["method"].iloc[-1]:
                look["label"] = name or METHOD_NAMES[method]
            ax.plot(curve["x"], curve["mean"], linestyle=dashes, markersize=4, **look)
    simulated = rows[rows["method"] == "simulation"].sort_values("x")
    if len(simulated):
        x, low, high = simulated["x"], simulated["low"].astype(float), simulated["high"].astype(float)
        ax.plot(x, simulated["mean"], color=colour, marker="o", markersize=4, label=name or "simulation, 95% band")
        ax.fill_between(x, low, high, color=colour, alpha=0.2, lw=0)


def _sweep_remarks(result: Sweep, rows: pd.DataFrame) -> Iterator[str]:
    """What a reader of the plot alone must know, above all what it leaves out."""
    if len(result.vary) > 1 and (curves := [method for method in _ANALYTIC_CURVES if method in set(rows["method"])]):
        yield ". ".join(f"{_ANALYTIC_CURVES[method][1]}: {METHOD_NAMES[method]}" for method in curves)
    if (settings := rows["setting"].nunique()) > _MOST_CURVES:
        yield f"Showing {_MOST_CURVES} of {settings:,} settings; the tables have them all"
    for method in result.methods:
        if missing := len(result.points) - int((rows["method"] == method).sum()):
            yield f"No value from the {METHOD_NAMES[method]} at {missing:,} of {len(result.points):,} points"


def _places(values: list[Any]) -> list[float] | None:
    """The values as numbers, durations in hours; None if they are of another kind."""
    with suppress(InputError):
        return [parse_duration(value) for value in values]
    return None


def pareto(result: Sweep, ax: Axes | None = None) -> Axes:
    """Availability against cost for every point of a sweep."""
    table, title = result.outcomes, "Availability against cost"
    if len(table) < len(result.points):
        title += f"\nNo value at {len(result.points) - len(table):,} of {len(result.points):,} points"
    with drawing_on(ax) as ax:
        _draw_intervals(ax, result)
        ax.scatter(table["cost"], table[result.metric], color="0.6", label="all points")
        best = table.query("pareto").sort_values("cost")
        ax.plot(best["cost"], best[result.metric], marker="o", color=SIMULATED, label="no cheaper point is better")
        scale_for(ax.xaxis, "cost", result.scenario.costs.currency)
        scale_for(ax.yaxis, result.metric)
        ax.set_title(title)
        legend_beside(ax)
        return ax


def _draw_intervals(ax: Axes, result: Sweep) -> None:
    """Without them, points that differ only by noise would seem ranked."""
    tables = [point.metrics["simulation"] for point in result.points if "simulation" in point.metrics]
    if tables:
        costs, shares = (pd.DataFrame([t.loc[name] for t in tables], dtype=float) for name in ("cost", result.metric))
        ax.vlines(costs["mean"], shares["low"], shares["high"], color="0.6", linewidth=1, label="95% intervals")
        ax.hlines(shares["mean"], costs["low"], costs["high"], color="0.6", linewidth=1)
