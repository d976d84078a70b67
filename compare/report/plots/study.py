"""Plots of a study: the shapes of the times, and the size of the fleet."""

from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from compare.analyses.studies import SHAPES, Study
from compare.report.plots.style import (
    CALCULATED,
    LIMIT,
    SIMULATED,
    THIRD,
    drawing_on,
    label,
    legend_beside,
)
from compare.report.tables.table import metric_label
from meandyn.results.metrics import is_share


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
    table = result.sizes.sort_values("units")
    with drawing_on(ax) as ax:
        ax.axhspan(-100 * result.tolerance, 100 * result.tolerance, color=THIRD, alpha=0.2, lw=0, label="tolerance")
        ax.vlines(table["units"], 100 * table["error_low"], 100 * table["error_high"], color=SIMULATED)
        ax.plot(table["units"], 100 * table["error"], marker="o", color=SIMULATED, label="error, 95% interval")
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
