"""Plots across many cases: sweeps and studies."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from compare.analyses.studies import SHAPES, Study
from compare.analyses.sweeps import Sweep
from compare.report.style import (
    CALCULATED,
    LIMIT,
    PALETTE,
    SIMULATED,
    THIRD,
    drawing_on,
    label,
    legend_beside,
    scale_for,
)
from compare.report.tables import key_label, metric_label
from meandyn.errors import InputError
from meandyn.records.tables.headers import word_set
from meandyn.results.metrics import is_share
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
        sns.scatterplot(table, x="cost", y=result.metric, color="0.6", label="all points", ax=ax)
        sns.lineplot(
            table.query("pareto"),
            x="cost",
            y=result.metric,
            estimator=None,
            marker="o",
            color=SIMULATED,
            label="no cheaper point is better",
            ax=ax,
        )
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


def shapes(result: Study, ax: Axes | None = None) -> Axes:
    """What each shape changes against exponential times of the same mean, with paired 95% intervals."""
    names, scale = list(SHAPES)[1:], 100 if is_share(result.metric) else 1
    with drawing_on(ax) as ax:
        for times, name, colour, marker, offset in (
            ("lives", "lives", SIMULATED, "o", -0.12),
            ("service", "service times", CALCULATED, "s", 0.12),
        ):
            rows = result.distributions[
                (result.distributions["times"] == times) & result.distributions["shape"].isin(names)
            ]
            places = [names.index(shape) + offset for shape in rows["shape"]]
            ax.hlines(places, scale * rows["change_low"], scale * rows["change_high"], color=colour)
            ax.scatter(scale * rows["change"], places, color=colour, marker=marker, label=name, zorder=3)
        ax.axvline(0, color=LIMIT, linewidth=1)
        ax.set_yticks(range(len(names)), names)
        unit = "percentage points" if is_share(result.metric) else "h"
        ax.set(
            title="The same means in other shapes",
            xlabel=f"{label(metric_label(result.metric))}: change from exponential ({unit})",
            ylim=(len(names) - 0.5, -0.5),
        )
        legend_beside(ax)
        return ax


def fleet_size(result: Study, ax: Axes | None = None) -> Axes:
    """The quasi-regularity error against the number of units."""
    table = result.sizes
    with drawing_on(ax) as ax:
        ax.axhspan(-100 * result.tolerance, 100 * result.tolerance, color=THIRD, alpha=0.2, lw=0, label="tolerance")
        ax.vlines(table["units"], 100 * table["error_low"], 100 * table["error_high"], color=SIMULATED)
        sns.lineplot(
            x=table["units"],
            y=100 * table["error"],
            marker="o",
            color=SIMULATED,
            label="error, 95% interval",
            ax=ax,
        )
        if table["corrected"].notna().any():
            foreseen = 100 * (table["corrected"] / table["ode"] - 1)
            ax.plot(
                table["units"], foreseen, color=CALCULATED, linestyle=":", marker="x", label="by the corrected method"
            )
        ax.set(
            xscale="log",
            title="Error of the mean dynamics, at the analytic plan",
            xlabel="Fleet size (units)",
        )
        ax.set_ylabel(f"{label(metric_label(result.metric))}: error (%)")
        ticks = _spaced(table["units"].tolist())
        ax.set_xticks(ticks, [f"{units:,}" for units in ticks])
        ax.xaxis.set_minor_locator(NullLocator())
        legend_beside(ax)
        return ax


def _spaced(sizes: list[int]) -> list[int]:
    """Those far enough apart on a log axis for their labels not to touch."""
    kept = sizes[:1]
    for size in sizes:
        if size > kept[-1] * (sizes[-1] / sizes[0]) ** 0.08:
            kept.append(size)
    return kept
