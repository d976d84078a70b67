"""Which plots go with each result, and rendering them to PNG and SVG."""

import io
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial

from matplotlib.figure import Figure

from compare.analyses.checking import Check
from compare.analyses.comparison import Comparison
from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.studies import Study
from compare.analyses.sweeps import Sweep
from compare.analyses.validation import Validation
from compare.report.pages.sweep import swept_metrics
from compare.report.plots import check, fit, frontier, outcome, plan, study, sweep
from compare.report.plots.comparison import differences
from compare.report.plots.fonts import MissingFont
from compare.report.plots.style import styled
from compare.report.tables.fleets import fleet_metrics
from compare.report.tables.table import MOST_INPUTS
from meandyn.model.names import split_metric, split_staffing_key
from meandyn.records.fitting import Fit
from meandyn.results.result import Result
from meandyn.scenario.resolving import resolve
from meandyn.solution import Solution

_WIDTH, _DPI = 8.5, 130
_MOST_PANELS = 15
# What every file system takes in the middle of a name.
_PLAIN_WORDS = re.compile(r"[\w -]{1,40}")
# The name of a plot's files, and how to draw it.
Drawings = Iterator[tuple[str, Callable[[], Figure]]]


@dataclass(frozen=True)
class Picture:
    name: str
    png: bytes
    svg: bytes


@dataclass
class Gallery:
    pictures: list[Picture] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What the plots leave out, or show in another form."""
    failures: list[str] = field(default_factory=list)


def gallery_of(result: Result, only: Collection[str] | None = None) -> Gallery:
    """Draw the result's plots, or only those with these names."""
    gallery = Gallery()
    with styled(), warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", MissingFont)
        for name, draw in _drawings(result):
            if only is not None and name not in only:
                continue
            try:
                figure = _laid_out(draw())
                gallery.pictures.append(Picture(name, _render(figure, "png"), _render(figure, "svg")))
            except Exception as error:  # One plot must not cost the others, or the report.
                gallery.failures.append(f"The plot {name} could not be drawn ({type(error).__name__}: {error}).")
    gallery.notes += _notes([remark.message for remark in remarks], result)
    return gallery


def _notes(remarks: list[Warning | str], result: Result) -> Iterator[str]:
    if tags := {remark.tag: remark.letters for remark in remarks if isinstance(remark, MissingFont)}:
        key = "; ".join(f"{tag} is {letters}" for tag, letters in tags.items())
        yield (
            f"No installed font has the letters of some names, so the plots show tags: {key}. "
            "Install a font for that script, such as one of the Noto fonts."
        )
    for remark in dict.fromkeys(str(remark) for remark in remarks if type(remark) is UserWarning):
        yield f"In drawing the plots: {remark}"
    if isinstance(result, Fit) and len(groups := _fitted_groups(result)) > _MOST_PANELS:
        yield (
            f"Of the {len(groups):,} groups fitted, the {_MOST_PANELS} with the most ended durations are plotted. "
            "The tables have them all."
        )


def _laid_out(figure: Figure) -> Figure:
    """Fix the layout. Left to itself, matplotlib works it out again for each file, in a drawing of its own."""
    figure.set_dpi(_DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=_DPI, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def _drawings(result: Result) -> Drawings:
    if isinstance(result, Validation | Simulation | Solution):
        yield from _plan_drawings(result)
    elif isinstance(result, Recommendation):
        yield from _outcome_drawings(result, result.refined)
        if not result.frontier.empty:
            yield "frontier", _single(frontier.frontier, result)
    elif isinstance(result, Comparison):
        yield from _comparison_drawings(result)
    elif isinstance(result, Sweep) and not result.rows.empty:
        yield from _sweep_drawings(result)
    elif isinstance(result, Study):
        yield from _study_drawings(result)
    elif isinstance(result, Check):
        yield from _check_drawings(result)
    elif isinstance(result, Fit):
        # Numbered, because a group's name is not safe as a file name.
        for number, group in enumerate(_fitted_groups(result)[:_MOST_PANELS], start=1):
            yield "survival" if group is None else f"survival_{number}", _single(fit.survival, result, group)


def _outcome_drawings(result: outcome.Planned, run: Simulation | Solution | None) -> Drawings:
    if isinstance(result, Recommendation | Validation) and result.assurance:
        bars = min(len(result.assurance.inputs), MOST_INPUTS)
        yield "tornado", _single(outcome.tornado, result, height=1.5 + 0.42 * bars)
    if run and (fleets := min(len(result.scenario.fleets), outcome.MOST_FLEETS)) > 1:
        for metric in fleet_metrics(result.scenario):
            yield f"fleets_{metric}", _single(outcome.fleets, result, metric, height=1.8 + 0.16 * fleets)
    if isinstance(run, Simulation):
        yield "units_down", _single(outcome.units_down, result, height=3.0)


def _plan_drawings(result: Validation | Simulation | Solution) -> Drawings:
    run = result.simulation if isinstance(result, Validation) else result
    yield from _outcome_drawings(result, run)
    if isinstance(result, Validation | Simulation) and "upgrade_time" in run.metrics.index:
        yield "completion_time", _single(plan.completion_time, result)
    if run.timeline is not None:
        yield "timeline", _single(plan.timeline, result, height=3.6)
    if isinstance(result, Validation):
        yield "error_split", _single(plan.error_split, result, height=2.8)
        if bars := min(len(result.resources), plan.MOST_BARS):
            yield "loads", _single(plan.loads, result, height=1.5 + 0.35 * bars)
    if run.timeline is not None:
        yield "states", partial(_state_grid, result)


def _check_drawings(result: Check) -> Drawings:
    bands = min(len(result.figures), check.MOST_BANDS)
    yield "history_bands", _single(check.history_bands, result, height=1.4 + 0.26 * bands)
    if result.timeline is not None:
        yield "history_timeline", _single(check.history_timeline, result, height=3.2)


def _comparison_drawings(result: Comparison) -> Drawings:
    height = 1.3 + 0.4 * (len(result.alternatives) - 1)
    yield "differences", _single(differences, result, height=height)
    if result.is_priced and any("cost" in each.difference.index for each in result.alternatives[1:]):
        yield "differences_in_cost", _single(differences, result, "cost", height=height)


def _sweep_drawings(result: Sweep) -> Drawings:
    metrics = swept_metrics(result)
    for metric in metrics:
        yield _sweep_file(metric), _single(sweep.sweep_curve, result, metric)
    if "cost" in metrics:
        yield "pareto", _single(sweep.pareto, result)


def _sweep_file(metric: str) -> str:
    """Name a metric's plot, leaving out a fleet's name unless that is a few plain words.

    Only a sweep's leading metric can be a fleet's, so no two plots get the same name.
    """
    fleet, name = split_metric(metric)
    if fleet is None or _PLAIN_WORDS.fullmatch(fleet):
        return f"sweep_{metric}"
    return f"sweep_fleet_{name}"


def _study_drawings(result: Study) -> Drawings:
    if len(result.distributions) > 1:
        yield "shapes", _single(study.shapes, result)
    if len(result.sizes):
        yield "fleet_size", _single(study.fleet_size, result)


def _fitted_groups(result: Fit) -> list[str | None]:
    """Those with the most ended durations first."""
    groups = dict.fromkeys(candidate.group for candidate in result.candidates)
    return sorted(groups, key=lambda group: -result.samples[group].ended.counts.sum())


def _single(plot: Callable[..., object], *arguments: object, height: float = 4.0) -> Callable[[], Figure]:
    def draw() -> Figure:
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        plot(*arguments, ax=figure.subplots())
        return figure

    return draw


def _state_grid(result: Validation | Simulation | Solution) -> Figure:
    """With many parts, only the states of those most waited for fit; the CSV files hold them all."""
    keys = list(result.resources.index) if isinstance(result, Validation) else []
    ranked = dict.fromkeys(".".join(split_staffing_key(key)[:2]) for key in keys)
    place = {owner: index for index, owner in enumerate(ranked)}
    every = [state for state in resolve(result.scenario).states if state.owner != "units"]
    chosen = sorted(every, key=lambda state: place.get(state.owner, len(place)))[:_MOST_PANELS]
    names = [state.name for state in every if state in chosen]
    columns = 3 if len(names) > 4 or len(names) == 3 else 2
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(_WIDTH, 1.9 * rows + 0.5), layout="constrained")
    for index, name in enumerate(names, start=1):
        ax = plan.timeline_panel(result, name, figure.add_subplot(rows, columns, index))
        ax.title.set_fontsize("small")
        ax.tick_params(labelsize="x-small")
        ax.locator_params(axis="y", nbins=4)
        # All panels cover the same time, so only the lowest of each column labels it.
        if index + columns <= len(names):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
    shown = f"{len(names)} of {len(every)} states; the CSV files have them all" if len(names) < len(every) else None
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        title=shown,
        loc="outside upper center",
        ncols=2,
        frameon=False,
    )
    return figure
