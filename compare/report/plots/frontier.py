"""What other money would buy: the plans around the one that `staff` proposes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.report.plots.style import (
    CALCULATED,
    LIMIT,
    PALETTE,
    SIMULATED,
    THIRD,
    drawing_on,
    label,
    legend_beside,
    plain_numbers,
    scale_for,
)
from compare.report.tables.search import rivals
from compare.report.tables.table import cell, with_unit
from meandyn.model.names import LEAST_MARGIN
from meandyn.results.metrics import counted, figure
from meandyn.results.result import people_and_spares
from meandyn.scenario.period import period_of
from meandyn.values.distributions import Floats

# Up to a third of the plans are left out, if an empty stretch of this share of an axis parts them from the rest.
_WIDEST_GAP = 1 / 3
_FEWEST_SHOWN = 3
# A plan's x and y.
Place = dict[str, float]
# They differ in size, so that a plan that is two of them shows as both.
_LOOKS: dict[str, dict[str, Any]] = {
    "Proposed plan": {"marker": "*", "s": 240, "color": THIRD, "zorder": 7},
    "Plan for the best guess": {"marker": "^", "s": 80, "color": PALETTE[4], "zorder": 6},
    "Analytic plan": {"marker": "s", "s": 45, "color": CALCULATED, "zorder": 5},
}
_OWN_LOOK = {"marker": "D", "s": 110, "color": "0.85", "zorder": 4}
_OUTLAYS = {"people": "People on duty", "spares": "Spares"}


def frontier(result: Recommendation, ax: Axes | None = None) -> Axes:
    """The best that the plans tried deliver for their cost, near the proposed plan. Far ones are only mentioned."""
    table, metric = result.frontier, result.metric
    outlay = "cost" if table["cost"].any() else "people" if table["people"].any() else "spares"
    points = table.assign(x=table[outlay], y=table["mean"])
    marks = {name: _place(run, outlay, metric) for name, run in rivals(result).items()}
    frame = _frame(points, marks)
    shown = points[_within(frame, points)]
    with drawing_on(ax) as ax:
        _draw_plans(ax, shown)
        for name, place in marks.items():
            _mark(ax, name, place, metric, is_shown=bool(_within(frame, pd.DataFrame([place])).all()))
        if metric in result.target or metric == LEAST_MARGIN:
            ax.axhline(result.target.get(metric, 0.0), color=LIMIT, linestyle=":", label="target")
        if outlay == "cost":
            _cost_axis(ax, np.unique([*frame["x"], *shown["x"]]))
        else:
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        scale_for(ax.yaxis, metric)
        cost = with_unit(f"Cost {period_of(result.scenario)}", result.scenario.costs.currency)
        ax.set_xlabel(label(_OUTLAYS.get(outlay, cost), 80))
        title = "What other money would buy" if outlay == "cost" else "What more resources would buy"
        if result.assurance:
            title += ", at the best guess"
        if far := len(points) - len(shown):
            title += f"\n{counted(far, 'plan')} far from these {'is' if far == 1 else 'are'} left out"
        ax.set_title(title)
        legend_beside(ax)
        return ax


def _frame(points: pd.DataFrame, marks: dict[str, Place]) -> pd.DataFrame:
    """The places that the plot must hold: the near plans, the file's own, and marks that do not double an axis."""
    chosen = marks.get("Proposed plan")
    near = _near(points, chosen, spare=min(len(points) // 3, len(points) - _FEWEST_SHOWN))
    frame = pd.DataFrame([*near[["x", "y"]].to_dict("records"), *([chosen] if chosen else [])])
    others = pd.DataFrame(list(marks.values()), columns=["x", "y"], dtype=float)
    if len(near) > 1:
        spans = frame.max() - frame.min()
        others = others[_within(pd.DataFrame([frame.min() - spans, frame.max() + spans]), others)]
    own = [place for name, place in marks.items() if name not in _LOOKS]
    return pd.DataFrame([*frame.to_dict("records"), *others.to_dict("records"), *own])


def _within(frame: pd.DataFrame, places: pd.DataFrame) -> "pd.Series[bool]":
    across, up = (places[axis].between(frame[axis].min(), frame[axis].max()) for axis in ("x", "y"))
    return across & up


def _cost_axis(ax: Axes, costs: Floats) -> None:
    """If an empty stretch would still take most of it, as when the proposed plan is the far one, that is shortened."""
    gaps = np.diff(costs)
    if len(costs) <= _FEWEST_SHOWN or gaps.max() <= 2 * _WIDEST_GAP * np.ptp(costs):
        plain_numbers(ax.xaxis, 4)
        return
    start, width = costs[gaps.argmax()], gaps.max()
    drawn = (np.ptp(costs) - width) / 2
    ax.set_xscale(
        "function",
        functions=(
            lambda x: x - (1 - drawn / width) * np.clip(x - start, 0, width),
            lambda x: x + (width / drawn - 1) * np.clip(x - start, 0, drawn),
        ),
    )
    ax.axvspan(start, start + width, color="0.93", zorder=0, label="the axis is shortened here")
    ticks = np.unique([costs[0], start, start + width, costs[-1]])
    ax.set_xticks(ticks, [figure(tick) for tick in ticks], rotation=20, ha="right")


def _place(run: Simulation, outlay: str, metric: str) -> Place:
    means, (people, spares) = run.metrics["mean"], people_and_spares(run.staffing)
    return {"x": {"cost": means["cost"], "people": people, "spares": spares}[outlay], "y": means[metric]}


def _near(points: pd.DataFrame, chosen: Place | None, spare: int) -> pd.DataFrame:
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


def _mark(ax: Axes, name: str, place: Place, metric: str, is_shown: bool) -> None:
    """A plan that is off the plot stands in the legend alone, with its figures."""
    look = _LOOKS.get(name, _OWN_LOOK)
    if is_shown:
        ax.scatter(place["x"], place["y"], edgecolor="black", label=name.lower(), **look)
    else:
        words = f"{name.lower()}, off the plot:\n{cell(metric, place['y'])} for {figure(place['x'])}"
        ax.scatter([], [], edgecolor="black", label=words, **look)
