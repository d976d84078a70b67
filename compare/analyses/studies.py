"""`study`: does the shape of the distributions matter, and from what fleet size do the means hold?"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from compare.analyses.staffing import Staffing
from compare.interruption import keeping
from compare.staffing.problem import Problem
from meandyn import limits
from meandyn.dynamics.formulas import analytic_plan, stated_plan
from meandyn.errors import InputError, MethodUnavailable, UpgradeStalls, about
from meandyn.model.names import of_fleet
from meandyn.results.metrics import TRACE, show_change
from meandyn.results.result import Result
from meandyn.results.words import metric_name
from meandyn.scenario.cautions import cautions_of
from meandyn.scenario.ranges import notes_at_the_best_guess
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario, made_exponential, reshaped
from meandyn.solution import answer_by, promised_year
from meandyn.values.quantities import parse_count, parse_share
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import run_together
from sim.runs.options import Options, Settings, WorkersLost, settings_from
from sim.workers.executors import Runner

SHAPES: dict[str, Callable[[float], Any]] = {
    "exponential": lambda mean: mean,
    "triangular": lambda mean: {"dist": "triangular", "min": mean / 3, "mode": 2 * mean / 3, "max": 2 * mean},
    "fixed": lambda mean: {"dist": "fixed", "value": mean},
    "lognormal": lambda mean: {"dist": "lognormal", "mean": mean, "cv": 1.5},
    "weibull": lambda mean: {"dist": "weibull", "shape": 2, "mean": mean},
}
_TIMES = {"lives": ("life",), "service": ("time", "turnaround", "lead_time")}
_SIZES = (3, 6, 12, 24, 50, 100, 250, 1000)
_SHAPE_COLUMNS = ["times", "shape", "mean", "low", "high", "change", "change_low", "change_high"]
_SIZE_COLUMNS = ["units", "ode", "simulated", "error", "error_low", "error_high", "within", "corrected"]
_SEARCH_SHARE = 0.2
_ROUGH = "The cap on work ended the search, so the plan holds but staff may find a slightly cheaper one."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study(Result):
    command = "study"
    scenario: Scenario
    metric: str
    distributions: pd.DataFrame
    """The metric under each shape, its paired `change` from exponential, and the staffing that it needs."""
    sizes: pd.DataFrame
    """At each size: the quasi-regularity `error` as a share of the ode's figure, `corrected`, and both staffings."""
    tolerance: float
    complete: bool
    options: dict[str, Any]

    @property
    def trusted_from(self) -> int | None:
        """The smallest size tried from which the error is shown to stay within the tolerance."""
        held = self.sizes["within"].eq("yes")[::-1].cummin()[::-1]
        return int(self.sizes["units"][held].min()) if self.complete and held.any() else None

    @property
    def summary(self) -> str:
        if not self.complete:
            return "INTERRUPTED: the tables hold the rows that were finished."
        trust = (
            "Of the sizes tried, there is none from which the mean dynamics are "
            f"shown to stay within {self.tolerance:.1%}."
        )
        if self.trusted_from is not None:
            trust = (
                f"Of the sizes tried, the mean dynamics stay within {self.tolerance:.1%} "
                f"from {self.trusted_from:,} units on."
            )
        return " ".join([*map(self._shape_finding, _TIMES), trust])

    def _shape_finding(self, times: str) -> str:
        rows = self.distributions[self.distributions["times"] == times]
        name = "the lives" if times == "lives" else "the service times"
        if rows.empty:
            return f"The shapes of {name} could not be compared."
        clear = rows[(rows["change_low"] > TRACE) | (rows["change_high"] < -TRACE)]
        if clear.empty:
            return f"The shape of {name} makes no difference to {metric_name(self.metric)} that this precision shows."
        worst = clear.iloc[int(clear["change"].abs().argmax())]
        return (
            f"The shape of {name} moves {metric_name(self.metric)} by up to "
            f"{show_change(self.metric, worst['change'])} ({worst['shape']})."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"distributions": self.distributions, "sizes": self.sizes}

    def _content(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("metric", "tolerance", "trusted_from", "complete")}
        return {
            **self.tables(),
            **facts,
            "seed": self.options["seed"],
            "options": self.options,
            "scenario": self.scenario.to_dict(),
        }


def study(
    scenario: Scenario,
    *,
    sizes: Sequence[int] | None = None,
    tolerance: float | str = 0.01,
    staffing: bool = True,
    **options: Unpack[Options],
) -> Study:
    """`staffing=False` leaves out the search in each row, which is most of the work.

    On Ctrl-C it raises `Interrupted`.
    """
    settings = replace(settings_from(options, "fast"), work_share=0.05)
    with about("tolerance"):
        inquiry = _Inquiry(scenario, settings, parse_share(tolerance), staffing)
    with about("sizes"):
        counts = sorted({parse_count(size) for size in ((*_SIZES, scenario.total_units) if sizes is None else sizes)})
        limits.require_within(len(counts), limits.SWEEP_POINTS, "sweep points")
        # Rounding each fleet's share can make two sizes the same.
        fleets = list({fleet.total_units: fleet for fleet in (_resized(scenario, units) for units in counts)}.values())
        if not fleets:
            raise InputError("give at least one")
    with keeping(lambda: inquiry.result(complete=False), after=WorkersLost):
        inquiry.run(fleets)
    return inquiry.result(complete=True)


def _resized(scenario: Scenario, units: int) -> Scenario:
    """Each fleet, backlogs, other work, a budget and the numbers of units that are enough stay in proportion."""
    if not units:
        raise InputError("units: must be at least 1")
    changes: dict[str, float] = {}
    slots = dict.fromkeys(scenario.parts, 0)
    for name, fleet in scenario.all_fleets.items():
        size = changes[of_fleet(name, "units")] = max(round(fleet.units * units / scenario.total_units), 1)
        slots |= {part: slots[part] + size * count for part, (count, _) in scenario.fittings(fleet).items()}
        if fleet.service.units:
            changes[of_fleet(name, "service.units")] = max(round(fleet.service.units * size / fleet.units), 1)
    growth = sum(changes[of_fleet(name, "units")] for name in scenario.all_fleets) / scenario.total_units
    for name, part in scenario.parts.items():
        changes[f"parts.{name}.failed_at_start"] = min(round(part.failed_at_start * growth), slots[name])
    for name, crew in scenario.crews.items():
        if crew.other_work:
            changes[f"crews.{name}.other_work.hours_a_week"] = crew.other_work.hours_a_week * growth
    if scenario.service.units:
        changes["service.units"] = max(round(scenario.service.units * growth), 1)
    for key, amount in (("costs.budget", scenario.costs.budget), ("costs.purchases", scenario.costs.purchases)):
        if amount:
            changes[key] = amount * growth
    return scenario.with_changes(changes)


def _with_shape(scenario: Scenario, times: str, shape: str) -> Scenario:
    return reshaped(scenario, lambda key, time: SHAPES[shape](time.average) if key in _TIMES[times] else time)


class _Inquiry:
    def __init__(self, scenario: Scenario, settings: Settings, tolerance: float, staffing: bool) -> None:
        self._scenario, self._settings, self._tolerance, self._staffing = scenario, settings, tolerance, staffing
        self._model = resolve(scenario)
        self._yearly = promised_year(self._model)
        self._metric = "upgrade_time" if self._model.upgraded else "fully_working"
        self._shapes: list[dict[str, Any]] = []
        self._sizes: list[dict[str, Any]] = []
        self._notes: dict[str, list[str]] = {}
        self._plans: dict[str, dict[str, Any]] = {}

    def run(self, fleets: list[Scenario]) -> None:
        steps = len(_TIMES) * len(SHAPES) + len(fleets)
        with Runner(replace(self._settings, progress=None)) as runner:
            for times in _TIMES:
                self._settings.report("Studying", len(self._shapes), steps)
                with self._or_left_out(times):
                    for row in self._shape_rows(times, runner):
                        self._shapes.append(row)
                        self._settings.report("Studying", len(self._shapes), steps)
            for fleet in fleets:
                self._settings.report("Studying", len(self._shapes) + len(self._sizes), steps)
                with self._or_left_out(f"{fleet.total_units} units"):
                    self._sizes.append(self._size_row(fleet, runner))

    def result(self, complete: bool) -> Study:
        notes = (f"{'; '.join(places)}: {note}" for note, places in self._notes.items())
        return Study(
            scenario=self._scenario,
            metric=self._metric,
            distributions=_table(self._shapes, _SHAPE_COLUMNS),
            sizes=_table(self._sizes, _SIZE_COLUMNS),
            tolerance=self._tolerance,
            complete=complete,
            options=self._settings.to_dict(),
            notes=(*notes, *notes_at_the_best_guess(self._scenario)),
            cautions=cautions_of(self._scenario, self._model),
            yearly=self._yearly,
        )

    def _remark(self, place: str, notes: Iterable[str]) -> None:
        for note in notes:
            self._notes.setdefault(note, []).append(place)

    @contextmanager
    def _or_left_out(self, place: str) -> Iterator[None]:
        try:
            yield
        except (MethodUnavailable, UpgradeStalls) as reason:
            self._remark(place, [f"Left out: {reason}."])

    def _shape_rows(self, times: str, runner: Runner) -> Iterator[dict[str, Any]]:
        plan = stated_plan(self._model)
        variants = [_with_shape(self._scenario, times, shape) for shape in SHAPES]
        runs = run_together([(resolve(variant), plan) for variant in variants], runner)
        for shape, variant, run in zip(SHAPES, variants, runs, strict=True):
            self._remark(f"{shape} {times}", run.notes())
            change = run.difference(runs[0], self._metric)
            row = dict(zip(_SHAPE_COLUMNS, (times, shape, *run.estimate(self._metric), *change), strict=True))
            yield row | self._refined(variant, f"{shape} {times}")

    def _size_row(self, fleet: Scenario, runner: Runner) -> dict[str, Any]:
        model = resolve(fleet)
        plan = analytic_plan(model)
        ode = answer_by(model, plan, "ode").metrics(model, plan)[self._metric]
        (run,) = run_together([(resolve(made_exponential(fleet)), plan)], runner)
        corrected = np.nan
        with suppress(MethodUnavailable):
            corrected = answer_by(run.model, plan, "corrected").metrics(run.model, plan)[self._metric]
        self._remark(f"{fleet.total_units} units", run.notes())
        while True:
            error = Estimate(*(np.array(run.estimate(self._metric)) / ode - 1))
            within = max(-error.low, error.high) <= self._tolerance and run.window.settled
            beyond = max(error.low, -error.high) > self._tolerance
            if within or beyond or self._settings.replications or run.work > 4 * self._settings.work_cap:
                break
            run.extend_to(2 * run.replications)
        verdict = "no" if beyond else "undecided"
        cells = model.units, ode, run.estimate(self._metric).mean, *error, "yes" if within else verdict, corrected
        row = dict(zip(_SIZE_COLUMNS, cells, strict=True))
        row |= {f"analytic.{key}": size for key, size in model.staffing(plan).items()}
        return row | self._refined(fleet, f"{fleet.total_units} units")

    def _refined(self, scenario: Scenario, place: str) -> dict[str, Any]:
        if not self._staffing:
            return {}
        if (known := scenario.model_dump_json()) not in self._plans:
            with Runner(replace(self._settings, progress=None, work_share=_SEARCH_SHARE)) as runner:
                staffing = Staffing(scenario, Problem(resolve(scenario)), runner)
                staffing.choose()
            if staffing.search.was_cut_short:
                self._remark(place, [_ROUGH])
            run = staffing.confirmation
            plan = run.model.staffing(run.plan) if run else {}
            self._plans[known] = {"status": staffing.status} | {f"refined.{key}": size for key, size in plan.items()}
        return self._plans[known]


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(dict.fromkeys([*columns, *(key for row in rows for key in row)])))
    return table.astype({name: "Int64" for name in table.columns if name.startswith(("analytic.", "refined."))})
