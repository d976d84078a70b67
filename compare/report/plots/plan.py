"""Plots of one plan: its states over time, its errors and its loads."""

import numpy as np
from matplotlib.axes import Axes

from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.report.plots.style import (
    CALCULATED,
    LIMIT,
    SIMULATED,
    THIRD,
    drawing_on,
    label,
    legend_beside,
    plain_numbers,
)
from compare.report.tables.table import metric_label, owners_in, with_unit
from meandyn.errors import InputError, suggest
from meandyn.results.metrics import is_share, show, show_change
from meandyn.results.words import CAUSE_NAMES, METHOD_NAMES, capital, resource_label, state_name
from meandyn.scenario.resolving import resolve
from meandyn.solution import Solution

MOST_BARS = 16
_COUNTED = {"units": "Units", "fleets": "Units", "crews": "People", "parts": "Parts", "pools": "Items"}


def timeline(
    result: Validation | Simulation | Solution, state: str = "units.fully_working", ax: Axes | None = None
) -> Axes:
    """One state over time: the mean dynamics over the simulated mean and its 95% band."""
    ax = timeline_panel(result, state, ax)
    with drawing_on(ax):
        ax.legend()
    return ax


def timeline_panel(result: Validation | Simulation | Solution, state: str, ax: Axes | None) -> Axes:
    """Draw a timeline with no legend, for a figure whose panels share one."""
    if isinstance(result, Validation):
        simulation: Simulation | None = result.simulation
        curve = result.ode_timeline
    else:
        simulation, curve = (result, None) if isinstance(result, Simulation) else (None, result.timeline)
    known = simulation.timeline if simulation else curve
    if known is None or state not in known:
        raise InputError(
            f"no timeline of the state {state!r}; {suggest(state, [] if known is None else known.columns)}"
        )
    with drawing_on(ax) as ax:
        if simulation and simulation.timeline_half_width is not None:
            mean, half = known[state], simulation.timeline_half_width[state]
            ceiling = result.scenario.total_units if state.startswith("units.") else None
            ax.fill_between(
                known.index,
                (mean - half).clip(lower=0),
                (mean + half).clip(upper=ceiling),
                color=SIMULATED,
                alpha=0.25,
                lw=0,
            )
            ax.plot(mean.round(7), color=SIMULATED, label="simulated mean, 95% band")
        if curve is not None:
            name = METHOD_NAMES[result.method if isinstance(result, Solution) else "ode"]
            ax.plot(curve[state].round(5), color=CALCULATED, linestyle="--", label=name)
        if isinstance(result, Validation) and result.corrected_states is not None:
            level = round(result.corrected_states["mean"][state], 5)
            ax.axhline(level, color=THIRD, linestyle=":", linewidth=2, label="corrected method, long run")
        ax.set(
            title=label(state_name(state, owners_in(result.scenario)), 32),
            xlabel="Time (h)",
            ylabel=_COUNTED[state.split(".")[0]],
            xlim=(0, None),
        )
        plain_numbers(ax.xaxis, 4)
        return ax


def error_split(result: Validation, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """What each step from the formulas to the simulation adds to a metric."""
    metric = metric or result.metric
    rows = result.errors[result.errors["metric"] == metric]
    if rows.empty:
        raise InputError(f"no errors for the metric {metric!r}; {suggest(metric, result.errors['metric'].unique())}")
    scale = 100 if is_share(metric) else 1
    names = [
        f"{capital(CAUSE_NAMES[row['component']])}\n{show_change(metric, row['mean'])}" for _, row in rows.iterrows()
    ]
    with drawing_on(ax) as ax:
        ax.barh(names, scale * rows["mean"], color=SIMULATED, height=0.6)
        ax.invert_yaxis()
        ax.grid(axis="y", visible=False)
        ax.hlines(range(len(rows)), scale * rows["low"], scale * rows["high"], color="black")
        ax.axvline(0, color=LIMIT, linewidth=1)
        if metric in result.corrected_errors and "quasi_regularity" in (components := list(rows["component"])):
            place = scale * result.corrected_errors[metric], components.index("quasi_regularity")
            ax.scatter(*place, color=THIRD, marker="D", edgecolor="black", zorder=4, label="corrected method")
            legend_beside(ax)
        unit = "percentage points" if is_share(metric) else show(metric, 1).partition(" ")[2]
        ax.set(
            title="Where the gap to the promise comes from",
            xlabel=label(with_unit(f"{metric_label(metric, result.scenario.costs.currency)}: change", unit), 80),
        )
        return ax


def loads(result: Validation, ax: Axes | None = None) -> Axes:
    """Each crew's and stock's load by the formulas, beside its simulated use; the most waited for first."""
    table = result.resources.head(MOST_BARS)
    series = {
        "load by the formulas": table["load"],
        "crew busy, simulated": table["utilisation"],
        "stock found empty, simulated": 1 - table["fill_rate"],
    }
    places = np.arange(len(table))
    with drawing_on(ax) as ax:
        for (name, shares), colour, offset in zip(
            series.items(), (CALCULATED, SIMULATED, THIRD), (-0.19, 0.19, 0.19), strict=True
        ):
            if shares.notna().any():
                ax.barh(places + offset, 100 * shares.fillna(0), height=0.36, color=colour, label=name)
        ax.axvline(100, color=LIMIT, linewidth=1)
        ax.set_yticks(places, [label(resource_label(key), 32) for key in table.index])
        every = len(result.resources)
        more = f": the {len(table)} most waited for, of {every:,}" if len(table) < every else ""
        ax.set(title=f"Load on each crew and stock{more}", xlabel="Share (%)", ylim=(len(table) - 0.4, -0.6))
        ax.grid(axis="y", visible=False)
        legend_beside(ax)
        return ax


def completion_time(result: Validation | Simulation, ax: Axes | None = None) -> Axes:
    """The distribution of the upgrade time, against the deadline."""
    simulation = result.simulation if isinstance(result, Validation) else result
    if "upgrade_time" not in simulation.samples:
        raise InputError("this scenario has no upgrade, so it has no completion time")
    with drawing_on(ax) as ax:
        times = simulation.samples["upgrade_time"].round(6)
        bins, percent = min(40, max(len(times) // 8, 5)), [100 / len(times)] * len(times)
        ax.hist(times, bins, weights=percent, color=SIMULATED, alpha=0.75, label="simulated campaigns")
        if isinstance(result, Validation) and "ode" in result.methods:
            ax.axvline(
                result.methods["ode"]["mean"]["upgrade_time"],
                color=CALCULATED,
                linestyle="--",
                label="mean dynamics",
            )
        if due := resolve(result.scenario).deadlines:
            chance = show("on_time", simulation.metrics["mean"]["on_time"])
            ax.axvline(max(due.values()), color=LIMIT, label=f"deadline: {chance} on time")
        ax.set(title="Time to upgrade the whole fleet", xlabel="Upgrade time (h)", ylabel="Campaigns (%)")
        legend_beside(ax)
        return ax
