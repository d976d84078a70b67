"""What other money would buy: the plans around the one that `staff` proposes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.report.proposal import period_of
from compare.report.style import CALCULATED, LIMIT, SIMULATED, THIRD, drawing_on, label, legend_beside, scale_for
from compare.report.tables import cell, with_unit
from meandyn.model.names import LEAST_MARGIN
from meandyn.results.metrics import counted, figure

# Up to a third of the plans are left out, if an empty stretch of this share of an axis parts them from the rest.
_WIDEST_GAP = 1 / 3
_FEWEST_SHOWN = 3
_OUTLAYS = {"people": "People on duty", "spares": "Spares"}


def frontier(result: Recommendation, ax: Axes | None = None) -> Axes:
    """The best that the plans tried deliver for their cost, near the proposed plan. Far ones are only mentioned."""
    table, metric = result.frontier, result.metric
    outlay = "cost" if table["cost"].any() else "people" if table["people"].any() else "spares"
    points = table.assign(x=table[outlay], y=table["mean"])
    chosen = _place(result.refined, outlay, metric) if result.refined else None
    near = _near(points, chosen, min(len(points) // 3, len(points) - _FEWEST_SHOWN))
    with drawing_on(ax) as ax:
        _draw_plans(ax, near)
        reach = pd.concat([near[["x", "y"]], pd.DataFrame([chosen] if chosen else [])])
        for name, run, look in _marked(result):
            _mark(ax, name, _place(run, outlay, metric), reach, look, metric)
        if metric in result.target or metric == LEAST_MARGIN:
            ax.axhline(result.target.get(metric, 0.0), color=LIMIT, linestyle=":", label="target")
        scale_for(ax.xaxis, outlay)
        scale_for(ax.yaxis, metric)
        cost = with_unit(f"Cost {period_of(result.scenario)}", result.scenario.costs.currency)
        ax.set_xlabel(label(_OUTLAYS.get(outlay, cost), 80))
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=outlay != "cost"))
        title = "What other money would buy" if outlay == "cost" else "What more resources would buy"
        if far := len(points) - len(near):
            title += f"\n{counted(far, 'plan')} far from these {'is' if far == 1 else 'are'} left out"
        ax.set_title(title)
        legend_beside(ax)
        return ax


def _place(run: Simulation, outlay: str, metric: str) -> dict[str, float]:
    means = run.metrics["mean"]
    sizes = [size for key, size in run.staffing.items() if key.startswith("crews.") == (outlay == "people")]
    return {"x": means["cost"] if outlay == "cost" else sum(sizes), "y": means[metric]}


def _near(points: pd.DataFrame, chosen: dict[str, float] | None, spare: int) -> pd.DataFrame:
    """Without those plans at either end, `spare` at most, that would squeeze the rest against an axis."""
    cuts = []
    for axis in ("x", "y"):
        # Both rise along the frontier.
        values = points[axis].to_numpy()
        centre = chosen[axis] if chosen else np.median(values)
        for place, gap in enumerate(np.diff(values) / (np.ptp(values) or 1.0), start=1):
            kept = points.iloc[place:] if centre >= values[place] else points.iloc[:place]
            is_one_sided = not values[place - 1] < centre < values[place]
            if gap > _WIDEST_GAP and is_one_sided and len(points) - len(kept) <= spare:
                cuts.append((gap, kept))
    if not cuts:
        return points
    _, kept = max(cuts, key=lambda cut: cut[0])
    return _near(kept, chosen, spare - len(points) + len(kept))


def _draw_plans(ax: Axes, points: pd.DataFrame) -> None:
    ax.plot(points["x"], points["y"], drawstyle="steps-post", color=SIMULATED)
    ax.vlines(points["x"], points["low"], points["high"], color=SIMULATED, alpha=0.4)
    worked_out = points["low"].isna()
    for name, rows, fill in (
        ("simulated, 95% interval", points[~worked_out], SIMULATED),
        ("worked out, not simulated", points[worked_out], "white"),
    ):
        if len(rows):
            ax.scatter(rows["x"], rows["y"], color=fill, edgecolor=SIMULATED, zorder=3, label=name)


def _marked(result: Recommendation) -> Iterator[tuple[str, Simulation, dict[str, Any]]]:
    if result.refined:
        yield "proposed plan", result.refined, {"marker": "*", "s": 240, "color": THIRD, "zorder": 5}
    if result.analytic:
        yield "analytic plan", result.analytic, {"marker": "s", "s": 70, "color": CALCULATED, "zorder": 4}


def _mark(ax: Axes, name: str, place: dict[str, float], reach: pd.DataFrame, look: dict[str, Any], metric: str) -> None:
    """A plan that would more than double the range of an axis stands in the legend alone, with its figures."""
    spans = reach.max() - reach.min()
    if len(reach) <= _FEWEST_SHOWN or all(
        reach[axis].min() - spans[axis] <= at <= reach[axis].max() + spans[axis] for axis, at in place.items()
    ):
        ax.scatter(place["x"], place["y"], edgecolor="black", label=name, **look)
    else:
        words = f"{name}, off the plot:\n{cell(metric, place['y'])} for {figure(place['x'])}"
        ax.scatter([], [], edgecolor="black", label=words, **look)
