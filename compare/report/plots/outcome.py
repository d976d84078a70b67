"""Plots of what a plan delivers: how many units are down, how each fleet fares, and which inputs matter."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.report.plots.style import CALCULATED, LIMIT, SIMULATED, drawing_on, label, legend_beside, scale_for
from compare.report.tables.fleets import fleet_metrics
from compare.report.tables.table import MOST_INPUTS
from compare.report.words.outcomes import standing
from meandyn.errors import InputError, suggest
from meandyn.model import names
from meandyn.results.metrics import figure
from meandyn.results.result import with_ends
from meandyn.solution import Solution

Planned = Recommendation | Validation | Simulation | Solution
# As many as fit a printed page.
MOST_FLEETS = 50
# Numbers of units down that are reached for less of the time would only stretch the axis.
_RAREST = 1e-4


def _run_of(result: Planned) -> Simulation | Solution:
    if not isinstance(result, Recommendation):
        return result.simulation if isinstance(result, Validation) else result
    if result.refined is None:
        raise InputError("the search found no plan, so there is none to plot")
    return result.refined


def units_down(result: Recommendation | Validation | Simulation, ax: Axes | None = None) -> Axes:
    """How often how many units are down."""
    run = _run_of(result)
    if not isinstance(run, Simulation):
        raise InputError("only a simulation tells how often how many units are down; use simulate")
    table, units = run.units_down, run.scenario.total_units
    table = table[table["or_more"] >= _RAREST]
    widths = table["most"] - table["least"] + 1
    with drawing_on(ax) as ax:
        # A band's share is spread over its numbers, so that a wider band does not look likelier.
        heights, gap = 100 * table["share"] / widths, 0.15 if len(table) < 40 else 0.0
        ax.bar((table["least"] + table["most"]) / 2, heights, widths - gap, color=SIMULATED, linewidth=0)
        ax.axvline(run.metrics["mean"]["units_down"], color=CALCULATED, linestyle="--", label="average")
        if needed := run.scenario.service.units:
            ax.axvline(units - needed + 0.5, color=LIMIT, label=f"beyond this, fewer than\nthe {needed:,} units needed")
        ax.set(
            title="How often how many units are down",
            xlabel=f"Units down at the same time, of {units:,}",
            ylabel="Share of the time (%)",
        )
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.grid(axis="x", visible=False)
        legend_beside(ax)
        return ax


def fleets(result: Planned, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """A metric, such as "operable", for each fleet against its own target; the worst off first."""
    run = _run_of(result)
    metric = metric or fleet_metrics(run.scenario)[0]
    every = _by_fleet(run, metric)
    table = every.head(MOST_FLEETS)
    places = np.arange(len(table))
    with drawing_on(ax) as ax:
        usual = "simulated, 95% interval" if isinstance(run, Simulation) else "worked out"
        for name, chosen, colour in (
            (usual, ~table["missed"], SIMULATED),
            ("below target", table["missed"], CALCULATED),
        ):
            if len(rows := table[chosen]):
                ax.hlines(places[chosen], rows["low"], rows["high"], color=colour)
                ax.scatter(rows["mean"], places[chosen], color=colour, zorder=3, label=name)
        if table["bound"].notna().any():
            ax.scatter(table["bound"], places, marker="|", s=110, linewidth=2, color=LIMIT, label="the fleet's target")
        if bound := run.scenario.target.bounds.get(metric):
            ax.axvline(bound, color=LIMIT, linestyle=":", label="target for all\nunits together")
        ax.set_yticks(places, [label(name, 32) for name in table.index])
        ax.set_ylim(len(table) - 0.4, -0.6)
        scale_for(ax.xaxis, metric)
        more = f": the {len(table)} worst off, of {len(every):,}" if len(table) < len(every) else ""
        ax.set_title(f"Fleet by fleet{more}")
        legend_beside(ax)
        return ax


def _by_fleet(run: Simulation | Solution, metric: str) -> pd.DataFrame:
    metrics, rows = run.metrics, {}
    for name, fleet in run.scenario.fleets.items():
        if (own := names.of_fleet(name, metric)) in metrics.index:
            bound = fleet.target.bounds.get(metric, np.nan)
            rows[name] = (*with_ends(metrics, own), bound, standing(metrics, own, bound) == "missed")
    if not rows:
        known = {names.bare(name) for name in metrics.index if names.bare(name) != name}
        raise InputError(f"no fleet has the metric {metric!r}; {suggest(metric, known) if known else 'add [fleets]'}")
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=["mean", "low", "high", "bound", "missed"])
    return table.assign(margin=table["mean"] - table["bound"]).sort_values(["margin", "mean"], kind="stable")


def tornado(result: Recommendation | Validation, ax: Axes | None = None) -> Axes:
    """How far each input's range alone moves the leading metric; those that matter most first."""
    assurance = result.assurance
    run = result.simulation if isinstance(result, Validation) else result.refined or result.ceiling
    if assurance is None or run is None:
        raise InputError("no input has a range, or there is no plan and target, so there are no inputs to rank")
    table, metric = assurance.inputs.head(MOST_INPUTS), assurance.metric
    guess, places = run.metrics["mean"][metric], np.arange(len(table))
    with drawing_on(ax) as ax:
        # One above the other, as both ends may fall on the same side.
        for end, colour, offset in (("low", SIMULATED, -0.17), ("high", CALCULATED, 0.17)):
            ax.barh(places + offset, table[f"at_{end}"] - guess, 0.34, guess, color=colour, label=f"at its {end} end")
        ax.axvline(guess, color=LIMIT, linewidth=1, label="best guess")
        ax.axvline(result.target.get(metric, 0.0), color=LIMIT, linestyle=":", label="target")
        ranges = [f"{figure(low)} to {figure(high)} h" for low, high in zip(table["low"], table["high"], strict=True)]
        ax.set_yticks(places, [f"{label(name, 36)}\n{span}" for name, span in zip(table["name"], ranges, strict=True)])
        ax.set_ylim(len(table) - 0.4, -0.6)
        ax.grid(axis="y", visible=False)
        ax.use_sticky_edges = False
        scale_for(ax.xaxis, metric)
        more = f": {len(table)} of {len(assurance.inputs):,}" if len(table) < len(assurance.inputs) else ""
        ax.set_title(f"The inputs that matter most{more}")
        legend_beside(ax)
        return ax
