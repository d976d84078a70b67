"""`sweep`: any inputs against the metrics, by the mean dynamics, plain and corrected, and by simulation."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import Any, Literal, Unpack, get_args

import pandas as pd

from compare.analyses.simulation import estimate_table
from compare.interruption import keeping
from compare.judging.targets import lead_metric, pareto_front
from meandyn import limits
from meandyn.dynamics.formulas import stated_plan
from meandyn.errors import InputError, MethodUnavailable, UpgradeStalls, about, brief, suggest
from meandyn.model.model import Model, Staffing
from meandyn.results.metrics import TRACE, counted, in_words
from meandyn.results.result import Result, by_name
from meandyn.results.words import METHOD_NAMES, money
from meandyn.scenario.cautions import cautions_of
from meandyn.scenario.keys import keys_together
from meandyn.scenario.notes import remarks
from meandyn.scenario.ranges import notes_at_the_best_guess, uncertainty_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario, reshaped
from meandyn.solution import Method, answer_by, metric_table, promised_year
from sim.experiments.experiment import run_together
from sim.experiments.warmup import least_work, require_affordable
from sim.runs.options import Options, WorkersLost, settings_from
from sim.runs.workload import Workload
from sim.workers.executors import Runner

Methods = Literal["both", "ode", "corrected", "simulation"]
_ANALYTIC: tuple[Method, ...] = ("ode", "corrected")


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    staffing: Staffing
    metrics: dict[str, pd.DataFrame]
    """Under "ode", "corrected" and "simulation", where each has an answer."""
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(Result):
    command = "sweep"
    scenario: Scenario
    vary: dict[str, list[Any]]
    points: tuple[Point, ...]
    options: dict[str, Any]

    @cached_property
    def metric(self) -> str:
        """The availability that the Pareto front sets against cost."""
        lead = lead_metric(resolve(self.scenario))
        everywhere = all(lead in table.index for point in self.points for table in point.metrics.values())
        return lead if everywhere else "fully_working"

    @property
    def methods(self) -> list[str]:
        """Those with an answer at some point, the truest last."""
        return [name for name in get_args(Methods) if any(name in point.metrics for point in self.points)]

    @property
    def complete(self) -> bool:
        return len(self.points) == math.prod(map(len, self.vary.values()))

    @property
    def rows(self) -> pd.DataFrame:
        """Tidy: a row for each point, method and metric."""
        rows = [
            {**_cells(point), "method": method, "metric": metric, **ends}
            for point in self.points
            for method, table in point.metrics.items()
            for metric, ends in by_name(table).items()
        ]
        return pd.DataFrame(rows, columns=[*self.vary, "method", "metric", "mean", "low", "high"])

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each point: its availability and cost, simulated if it was, and whether on the Pareto front."""
        method = self.methods[-1] if self.methods else "ode"
        names = [self.metric, "cost"]
        rows = [
            _cells(point) | {name: point.metrics[method]["mean"][name] for name in names}
            for point in self.points
            if method in point.metrics
        ]
        table = pd.DataFrame(rows, columns=[*self.vary, *names])
        return table.assign(method=method, pareto=pareto_front(table["cost"].tolist(), table[self.metric].tolist()))

    @property
    def summary(self) -> str:
        total, table = math.prod(map(len, self.vary.values())), self.outcomes
        opening = f"Swept {counted(total, 'point')}."
        if not self.complete:
            opening = f"INTERRUPTED after {len(self.points):,} of {total:,} points."
        if table.empty:
            return opening
        highest = table[table[self.metric] >= table[self.metric].max() - TRACE].sort_values("cost", kind="stable")
        best = highest.to_dict("records")[0]
        found = in_words(self.metric, best[self.metric])
        where = ", ".join(f"{keys_together(key)[0]} = {best[key]}" for key in self.vary)
        if len(highest) == 1:
            return f"{opening} The highest estimate is {found}, at {where}."
        tie = f"All give {found}" if len(highest) == len(table) else f"{len(highest):,} tie at the top with {found}"
        if highest["cost"].nunique() == 1:
            return f"{opening} {tie}; the first is at {where}."
        return (
            f"{opening} {tie}; the cheapest estimate among them is "
            f"{money(best['cost'], self.scenario.costs.currency)}, at {where}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"outcomes": self.outcomes, "rows": self.rows}

    def _content(self) -> dict[str, Any]:
        rows = []
        for point in self.points:
            metrics = {method: by_name(table) for method, table in point.metrics.items()}
            rows.append({**point.values, "staffing": point.staffing, **metrics, "notes": point.notes})
        outcomes = self.outcomes
        return {
            "rows": rows,
            "pareto": outcomes.loc[outcomes["pareto"].astype(bool)],
            "complete": self.complete,
            "vary": self.vary,
            "seed": self.options["seed"],
            "options": self.options,
            "scenario": self.scenario.to_dict(),
        }


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    *,
    method: Methods = "both",
    **options: Unpack[Options],
) -> Sweep:
    """Every combination of the values. Keys joined by "+" move together. On Ctrl-C it raises `Interrupted`."""
    if method not in get_args(Methods):
        raise InputError(f"unknown method {brief(method)}; {suggest(str(method), get_args(Methods))}")
    settings = replace(settings_from(options, "fast"), work_share=0.1)
    grid = _grid(vary)
    # A sweep takes every input as exact, and may well go beyond its range.
    exact = reshaped(scenario, lambda _, time: time) if uncertainty_of(scenario) else scenario
    combinations = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    # Every point is checked before any is simulated.
    models = (_model_at(exact, values) for values in combinations)
    work = sum(least_work(Workload(model, _stated_or_least(model)), settings) for model in models)
    require_affordable(settings, 0 if method in _ANALYTIC else work)
    points: list[Point] = []
    model = resolve(scenario)
    cautions, yearly = cautions_of(scenario, model), promised_year(model)

    def result() -> Sweep:
        notes = (*_merged_notes(points), *remarks(scenario), *notes_at_the_best_guess(scenario))
        return Sweep(
            scenario=scenario,
            vary=grid,
            points=tuple(points),
            options=settings.to_dict(),
            notes=notes,
            cautions=cautions,
            yearly=yearly,
        )

    simulating = nullcontext() if method in _ANALYTIC else Runner(replace(settings, progress=None))
    with keeping(result, after=WorkersLost), simulating as runner:
        for values in combinations:
            settings.report("Sweeping", len(points), len(combinations))
            points.append(_point(_model_at(exact, values), values, method, runner))
    return result()


def _grid(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    grid = {}
    for key, values in vary.items():
        listed = [values] if isinstance(values, str) else list(islice(values, limits.SWEEP_POINTS + 1))
        grid[key] = [value.item() if hasattr(value, "item") else value for value in listed]
    if not grid or not all(grid.values()):
        raise InputError("vary: give a key and some values, as in --vary crews.shop.size=2,3,4")
    limits.require_within(math.prod(map(len, grid.values())), limits.SWEEP_POINTS, "sweep points")
    return grid


def _model_at(scenario: Scenario, values: dict[str, Any]) -> Model:
    with about(f"at {_label(values)}"):
        changes = {key: value for keys, value in values.items() for key in keys_together(keys)}
        return resolve(scenario.with_changes(changes))


def _stated_or_least(model: Model) -> tuple[float, ...]:
    return tuple(resource.stated or least for resource, least in zip(model.resources, model.least_plan, strict=True))


def _point(model: Model, values: dict[str, Any], method: Methods, runner: Runner | None) -> Point:
    plan, metrics, notes = stated_plan(model), dict[str, pd.DataFrame](), list[str]()
    for name in _ANALYTIC:
        if method == name or (method == "both" and (name == "ode" or model.is_long_run)):
            try:
                answer = answer_by(model, plan, name)
                metrics[name] = metric_table(model, plan, answer)
                notes += answer.notes
            except (MethodUnavailable, UpgradeStalls) as reason:
                notes.append(f"There is no result from the {METHOD_NAMES[name]}: {reason}.")
    if runner:
        try:
            (run,) = run_together([(model, plan)], runner)
            metrics["simulation"] = estimate_table(run.metrics(), "metric")
            notes += run.notes()
        except UpgradeStalls as reason:
            notes.append(f"There is no result from the simulation: {reason}.")
    return Point(values, model.staffing(plan), metrics, tuple(notes))


def _cells(point: Point) -> dict[str, Any]:
    return {key: str(value) if isinstance(value, dict | list) else value for key, value in point.values.items()}


def _label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {brief(value)}" for key, value in values.items())


def _merged_notes(points: list[Point]) -> Iterator[str]:
    places: dict[str, list[str]] = {}
    for point in points:
        for note in point.notes:
            places.setdefault(note, []).append(_label(point.values))
    for note, (first, *others) in places.items():
        yield f"At {first} and {len(others)} more: {note}" if others else f"At {first}: {note}"
