"""Which plots go with each result, and rendering them to PNG and SVG."""

import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure

from compare import plots
from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.studies import Study
from compare.analyses.sweeps import Sweep
from compare.analyses.validation import Validation
from compare.report.plan_plots import MOST_BARS
from compare.report.style import styled
from compare.report.survey_pages import swept_metrics
from meandyn.records.fitting import Fit
from meandyn.results.result import Result
from meandyn.scenario.resolving import resolve
from meandyn.solution import Solution

_WIDTH = 8.5
_MOST_PANELS = 15


@dataclass(frozen=True)
class Picture:
    name: str
    png: bytes
    svg: bytes


def pictures(result: Result) -> list[Picture]:
    with styled(), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return [Picture(name, _render(figure, "png"), _render(figure, "svg")) for name, figure in _figures(result)]


def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def _figures(result: Result) -> Iterator[tuple[str, Figure]]:
    if isinstance(result, Validation | Simulation | Solution):
        yield from _plan_figures(result)
    elif isinstance(result, Recommendation) and not result.frontier.empty:
        yield "frontier", _single(partial(plots.frontier, result))
    elif isinstance(result, Sweep) and not result.rows.empty:
        metrics = swept_metrics(result)
        yield from ((f"sweep_{metric}", _single(partial(plots.sweep_curve, result, metric))) for metric in metrics)
        yield from [("pareto", _single(partial(plots.pareto, result)))] if "cost" in metrics else []
    elif isinstance(result, Study):
        yield from ([("shapes", _single(partial(plots.shapes, result)))] if len(result.distributions) > 1 else [])
        yield from [("fleet_size", _single(partial(plots.fleet_size, result)))] if len(result.sizes) else []
    elif isinstance(result, Fit):
        groups = sorted(
            dict.fromkeys(c.group for c in result.candidates),
            key=lambda group: -result.samples[group].ended.counts.sum(),
        )
        # Numbered, because a group's name is not safe as a file name.
        for number, group in enumerate(groups[:_MOST_PANELS], start=1):
            yield (
                f"survival_{number}" if group is not None else "survival",
                _single(partial(plots.survival, result, group)),
            )


def _plan_figures(result: Validation | Simulation | Solution) -> Iterator[tuple[str, Figure]]:
    run = result.simulation if isinstance(result, Validation) else result
    if isinstance(result, Validation | Simulation) and "upgrade_time" in run.metrics.index:
        yield "completion_time", _single(partial(plots.completion_time, result))
    if run.timeline is not None:
        yield "timeline", _single(partial(plots.timeline, result), height=3.6)
    if isinstance(result, Validation):
        yield "error_split", _single(partial(plots.error_split, result), height=2.8)
        if len(result.resources):
            yield (
                "loads",
                _single(partial(plots.loads, result), height=1.5 + 0.35 * min(len(result.resources), MOST_BARS)),
            )
    if run.timeline is not None:
        yield "states", _state_grid(result)


def _single(draw: Callable[..., object], height: float = 4.0) -> Figure:
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    draw(ax=figure.subplots())
    return figure


def _state_grid(result: Validation | Simulation | Solution) -> Figure:
    """With many parts, only the states of those most waited for fit; the CSV files hold them all."""
    ranked = [key.rsplit(".", 1)[0] for key in result.resources.index] if isinstance(result, Validation) else []
    place = {owner: index for index, owner in enumerate(ranked)}
    every = [state for state in resolve(result.scenario).states if state.owner != "units"]
    chosen = sorted(every, key=lambda state: place.get(state.owner, len(place)))[:_MOST_PANELS]
    names = [state.name for state in every if state in chosen]
    columns = 3 if len(names) > 4 or len(names) == 3 else 2
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(_WIDTH, 1.9 * rows + 0.5), layout="constrained")
    for index, name in enumerate(names, start=1):
        ax = plots.timeline(result, name, figure.add_subplot(rows, columns, index))
        ax.title.set_fontsize("small")
        ax.tick_params(labelsize="x-small")
        if legend := ax.get_legend():
            legend.remove()
    shown = f"{len(names)} of {len(every)} states" if len(names) < len(every) else None
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        title=shown,
        loc="outside upper center",
        ncols=2,
        frameon=False,
    )
    return figure
