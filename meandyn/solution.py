"""`solve`: the answer by formula, by the mean dynamics, plain or corrected, or by the Kolmogorov equations."""

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from meandyn.corrected.method import solve_corrected
from meandyn.dynamics.answer import Answer
from meandyn.dynamics.formulas import analytic_plan, promise, stated_plan
from meandyn.dynamics.kolmogorov import solve_kolmogorov
from meandyn.dynamics.ode import MeanDynamics
from meandyn.errors import InputError, MethodUnavailable, UpgradeStalls, suggest
from meandyn.model.model import Model, Staffing
from meandyn.model.resources import Plan
from meandyn.results.metrics import headline
from meandyn.results.result import Result, by_name, one_column, staffing_table
from meandyn.results.stock import stock_table
from meandyn.results.timeline import state_counts, timeline_table
from meandyn.results.words import METHOD_NAMES
from meandyn.results.yearly import Yearly, yearly_figures
from meandyn.scenario.cautions import cautions_of
from meandyn.scenario.notes import remarks
from meandyn.scenario.ranges import notes_at_the_best_guess
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario, staffed

Method = Literal["formula", "ode", "corrected", "kolmogorov"]
_SUBJECTS = {
    "formula": "With no queues, the formulas promise",
    "ode": "The mean dynamics give",
    "corrected": "The corrected mean dynamics give",
    "kolmogorov": "The Kolmogorov equations give",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Result):
    command = "solve"
    scenario: Scenario
    """With every staffing number filled in."""
    method: Method
    metrics: pd.DataFrame
    """A row for each metric, with the column `mean`."""
    states: pd.DataFrame
    """The mean count in each state."""
    timeline: pd.DataFrame | None
    """The mean count in each state from the initial state on; None where only the long run is known."""
    stock: pd.DataFrame
    """A row for each part and site."""

    @property
    def staffing(self) -> Staffing:
        return self.scenario.staffing

    @property
    def summary(self) -> str:
        return f"{_SUBJECTS[self.method]} {headline(self.metrics['mean'].to_dict())}."

    def tables(self) -> dict[str, pd.DataFrame]:
        over_time = {} if self.timeline is None else {"timeline": self.timeline}
        return {
            "metrics": self.metrics,
            "staffing": staffing_table(self.staffing),
            **({"stock": self.stock} if self.scenario.sites else {}),
            "states": self.states,
            **over_time,
        }

    def _content(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "staffing": self.staffing,
            "metrics": by_name(self.metrics),
            "stock": self.stock,
            "states": by_name(self.states),
            "timeline": None if self.timeline is None else self.timeline.reset_index().to_dict("list"),
            "scenario": self.scenario.to_dict(),
        }


def solve(scenario: Scenario, method: Method = "ode") -> Solution:
    """The analytic answer. "formula" replaces the scenario's staffing with the analytic one."""
    if method not in get_args(Method):
        raise InputError(f"unknown method {method!r}; {suggest(str(method), get_args(Method))}")
    model = resolve(scenario)
    plan = analytic_plan(model) if method == "formula" else stated_plan(model)
    answer = answer_by(model, plan, method, with_timeline=True)
    return Solution(
        scenario=staffed(scenario, model.staffing(plan)),
        method=method,
        metrics=metric_table(model, plan, answer),
        states=state_table(model, plan, answer, stocks_from_zero=method == "formula"),
        timeline=timeline_table(model, *answer.timeline) if answer.timeline else None,
        stock=stock_table(model, plan, answer.totals),
        notes=(*answer.notes, *remarks(scenario), *notes_at_the_best_guess(scenario)),
        cautions=cautions_of(scenario, model),
        yearly=yearly_figures(model, plan, answer.totals, f"by the {METHOD_NAMES[method]}"),
    )


def promised_year(model: Model) -> Yearly | None:
    """Work out a year by the formulas, for a result that has no run of the scenario as it stands."""
    try:
        plan = stated_plan(model)
        return yearly_figures(model, plan, promise(model, plan).totals, "by the formulas, which see no queues")
    except (MethodUnavailable, UpgradeStalls):
        return None


def answer_by(
    model: Model, plan: Plan, method: Method, with_timeline: bool = False, span: float | None = None
) -> Answer:
    if method == "formula":
        return promise(model, plan)
    if method == "corrected":
        return solve_corrected(model, plan)
    if method == "kolmogorov":
        return solve_kolmogorov(model, plan)
    dynamics = MeanDynamics(model, plan)
    answer = dynamics.answer()
    try:
        return replace(answer, timeline=dynamics.timeline(span)) if with_timeline else answer
    except MethodUnavailable as reason:
        return replace(answer, notes=(*answer.notes, f"The mean dynamics' timeline is left out: {reason}."))


def metric_table(model: Model, plan: Plan, answer: Answer) -> pd.DataFrame:
    return one_column(answer.metrics(model, plan), "metric", "mean").dropna()


def state_table(model: Model, plan: Plan, answer: Answer, stocks_from_zero: bool = False) -> pd.DataFrame:
    counts = answer.totals / answer.totals[model.books.hours]
    if stocks_from_zero:
        for shelf in (*model.shelves, *model.pools):
            counts[shelf.stock] += plan[shelf.number]
    means = np.maximum(state_counts(model, counts), 0.0)
    return one_column({state.name: mean for state, mean in zip(model.states, means, strict=True)}, "state", "mean")
