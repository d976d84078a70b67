"""Plots across many cases: sweeps and studies."""

from contextlib import suppress
from typing import Any

import numpy as np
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
    metric_name,
    scale_for,
)
from compare.report.tables import key_label
from meandyn.errors import InputError
from meandyn.results.metrics import is_share
from meandyn.values.quantities import parse_duration

_MOST_CURVES = 8
_TIME_KEYS = (
    "life",
    "time",
    "detect",
    "turnaround",
    "every",
    "lasts",
    "deadline",
    "horizon",
    "mean",
    "min",
    "mode",
    "max",
    "value",
    "scale",
)


def sweep_curve(result: Sweep, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """A metric against the first key swept, with a colour for each setting of the others."""
    metric, (key, *others) = metric or result.metric, result.vary
    rows = result.rows[result.rows["metric"] == metric]
    written = list(dict.fromkeys(rows[key]))
    places = _places(written)
    rows = rows.assign(x=rows[key].map(dict(zip(written, places or range(len(written)), strict=True))))
    rows = rows.assign(setting=[", ".join(str(row[other]) for other in others) for row in rows.to_dict("records")])
    settings = list(dict.fromkeys(rows["setting"]))
    shown = (
        [settings[index] for index in np.unique(np.linspace(0, len(settings) - 1, _MOST_CURVES).astype(int))]
        if settings
        else []
    )
    with drawing_on(ax) as ax:
        for setting, colour in zip(shown, PALETTE, strict=False):
            for method, curve in rows[rows["setting"] == setting].sort_values("x").groupby("method"):
                simulated = method == "simulation"
                named = simulated or not others or rows["method"].nunique() == 1
                name = (
                    label(setting or ("simulation, 95% band" if simulated else "mean dynamics"), 24) if named else None
                )
                look: dict[str, Any] = {
                    "marker": "o" if simulated or len(curve) == 1 else None,
                    "linestyle": "-" if simulated else "--",
                }
                ax.plot(
                    curve["x"],
                    curve["mean"],
                    color=colour if others or simulated else CALCULATED,
                    markersize=4,
                    label=name,
                    **look,
                )
                ax.fill_between(
                    curve["x"],
                    curve["low"].astype(float),
                    curve["high"].astype(float),
                    color=colour,
                    alpha=0.2,
                    lw=0,
                )
        if places is None:
            ax.set_xticks(range(len(written)), [label(value, 24) for value in written], rotation=20, ha="right")
        elif all(float(place).is_integer() for place in places):
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        scale_for(ax.yaxis, metric)
        ax.set_xlabel(
            label(key.split("+")[0], 70) + (" (h)" if places and key.rpartition(".")[2] in _TIME_KEYS else "")
        )
        ax.set_title("Dashed: mean dynamics" if others and "ode" in set(rows["method"]) else "")
        legend_beside(ax, title="\n".join(label(key_label(other), 28) for other in others))
        return ax


def _places(values: list[Any]) -> list[float] | None:
    """The values as numbers, durations in hours; None if they are of another kind."""
    with suppress(InputError):
        return [parse_duration(value) for value in values]
    return None


def pareto(result: Sweep, ax: Axes | None = None) -> Axes:
    """Availability against cost for every point of a sweep."""
    table = result.outcomes
    with drawing_on(ax) as ax:
        sns.scatterplot(table, x="cost", y=result.metric, color="0.6", label="all points", ax=ax)
        sns.lineplot(
            table.query("pareto"),
            x="cost",
            y=result.metric,
            estimator=None,
            marker="o",
            color=SIMULATED,
            label="Pareto front",
            ax=ax,
        )
        scale_for(ax.xaxis, "cost")
        scale_for(ax.yaxis, result.metric)
        ax.set_title("Availability against cost")
        legend_beside(ax)
        return ax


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
            xlabel=f"{metric_name(result.metric)}: change from exponential ({unit})",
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
        ax.set(
            xscale="log",
            title="Error of the mean dynamics, at the analytic staffing",
            xlabel="Fleet size (units)",
        )
        ax.set_ylabel(f"{metric_name(result.metric)}: error (% of the ode's)")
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
