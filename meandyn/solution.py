"""`solve`: the analytic answer, by formula, mean dynamics or Kolmogorov equations."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import pandas as pd

from meandyn.dynamics.answer import Answer
from meandyn.dynamics.formulas import analytic_staffing, fully_staffed, promise
from meandyn.dynamics.kolmogorov import solve_kolmogorov
from meandyn.dynamics.ode import ode_timeline, solve_ode
from meandyn.errors import InputError, suggest
from meandyn.results.metrics import headline, measure
from meandyn.results.result import Result, by_name, one_column, staffing_table
from meandyn.results.timeline import timeline_table
from meandyn.scenario.notes import idle_settings
from meandyn.scenario.schema import Scenario, Staffing, staffed
from meandyn.states import states

Method = Literal["formula", "ode", "kolmogorov"]
_SUBJECTS = {
    "formula": "With no queues, the formulas promise",
    "ode": "The mean dynamics give",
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
            "states": self.states,
            **over_time,
        }

    def _content(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "staffing": self.staffing,
            "metrics": by_name(self.metrics),
            "states": by_name(self.states),
            "timeline": None if self.timeline is None else self.timeline.reset_index().to_dict("list"),
            "scenario": self.scenario.to_dict(),
        }


def solve(scenario: Scenario, method: Method = "ode") -> Solution:
    """The analytic answer. "formula" replaces the scenario's staffing with the analytic one."""
    if method not in get_args(Method):
        raise InputError(f"unknown method {method!r}; {suggest(str(method), get_args(Method))}")
    if method == "formula":
        scenario = staffed(scenario, analytic_staffing(scenario))
    scenario = fully_staffed(scenario)
    answer = answer_by(scenario, method)
    bins = ode_timeline(scenario) if method == "ode" else answer.timeline
    return Solution(
        scenario=scenario,
        method=method,
        metrics=metric_table(scenario, answer),
        states=_state_table(scenario, answer, stocks_from_zero=method == "formula"),
        timeline=timeline_table(scenario, *bins) if bins else None,
        notes=answer.notes + idle_settings(scenario),
    )


def answer_by(scenario: Scenario, method: Method) -> Answer:
    if method == "ode":
        return solve_ode(scenario)
    return promise(scenario) if method == "formula" else solve_kolmogorov(scenario)


def metric_table(scenario: Scenario, answer: Answer) -> pd.DataFrame:
    metrics = measure(scenario, answer.totals, answer.milestones)
    if scenario.horizon:
        # Flows cannot tell the waits of jobs that started from those of jobs still queueing at the end.
        metrics = {name: value for name, value in metrics.items() if not name.endswith(".wait")}
    return one_column({name: float(value) for name, value in metrics.items()}, "metric", "mean").dropna()


def _state_table(scenario: Scenario, answer: Answer, stocks_from_zero: bool) -> pd.DataFrame:
    counts = {}
    for state in states(scenario):
        initial = scenario.staffing[f"{state.owner}.spares"] if stocks_from_zero and state.kind == "stock" else 0
        counts[state.name] = max(initial + answer.totals[state.name] / answer.totals["hours"], 0.0)
    return one_column(counts, "state", "mean")
