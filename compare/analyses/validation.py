"""`validate`: does a staffing deliver what the mean dynamics promise, and if not, why?"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from compare.judging.blame import accusation, resource_table
from compare.judging.simulation import Simulation, estimate_table, simulation_of
from compare.judging.targets import Verdict, default_target, default_target_note, describe, judge, with_interval
from meandyn.dynamics.answer import Answer
from meandyn.dynamics.formulas import analytic_staffing, fully_staffed, promise
from meandyn.dynamics.ode import ode_timeline
from meandyn.errors import MethodUnavailable, UpgradeStalls
from meandyn.results.metrics import show, show_change
from meandyn.results.result import Result, by_name
from meandyn.results.timeline import timeline_table
from meandyn.scenario.schema import Scenario, Staffing, made_exponential, split_resource, staffed
from meandyn.solution import Method, answer_by, metric_table
from sim.experiments.estimates import Estimate, paired
from sim.experiments.experiment import Experiment, run_together
from sim.runs.options import Options, settings_from
from sim.workers.executors import Runner

_CAUSES = {
    "capacity": "too little capacity even on average",
    "quasi_regularity": "chance queues, which mean counts cannot show",
    "distribution": "the shape of the distributions",
}
_ADVICE = {
    "misses": "The cheapest mend may lie elsewhere; `meandyn staff` finds it.",
    "undecided": "A smaller precision, or more replications, may decide it.",
}
_OPENINGS = {
    "meets": "This staffing meets",
    "misses": "This staffing misses",
    "undecided": "It is undecided whether this staffing meets",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Validation(Result):
    command = "validate"
    scenario: Scenario
    verdict: Verdict
    target: dict[str, float]
    methods: dict[str, pd.DataFrame]
    """The ladder: each method's metrics, from `formula` to `simulation`."""
    errors: pd.DataFrame
    """For each metric, the steps of the ladder: capacity, quasi_regularity and distribution."""
    resources: pd.DataFrame
    """Each crew and stock, those most waited for first."""
    blame: str | None
    """The staffing key most to blame, unless the plan meets its target."""
    explanation: tuple[str, ...]
    simulation: Simulation
    ode_timeline: pd.DataFrame | None

    @property
    def staffing(self) -> Staffing:
        return self.scenario.staffing

    @property
    def ladder(self) -> pd.DataFrame:
        """The means: a row for each metric, a column for each method."""
        means = pd.DataFrame({method: table["mean"] for method, table in self.methods.items()})
        return means.reindex(self.simulation.metrics.index)

    @property
    def summary(self) -> str:
        found = " and ".join(with_interval(name, Estimate(*self.simulation.metrics.loc[name])) for name in self.target)
        ladder, metric = self.ladder, next(iter(self.target))
        promised = (
            f", where the formulas promise {show(metric, ladder['formula'][metric])}" if "formula" in ladder else ""
        )
        return (
            f"{_OPENINGS[self.verdict]} its target of {describe(self.target)}: simulated, it gives {found}{promised}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        methods = pd.concat(self.methods, names=["method"]).reset_index()
        found = {
            "ladder": self.ladder,
            "methods": methods,
            "errors": self.errors,
            "resources": self.resources,
        }
        found |= {name: table for name, table in self.simulation.tables().items() if name != "metrics"}
        return found | ({} if self.ode_timeline is None else {"ode_timeline": self.ode_timeline})

    def _content(self) -> dict[str, Any]:
        errors = self.errors.set_index("component").groupby("metric", sort=False)
        return {
            "verdict": self.verdict,
            "target": self.target,
            "blame": self.blame,
            "explanation": self.explanation,
            "staffing": self.staffing,
            "methods": {method: {"metrics": by_name(table)} for method, table in self.methods.items()},
            "errors": {metric: by_name(rows.drop(columns="metric")) for metric, rows in errors},
            "resources": by_name(self.resources),
            **self.simulation.run_facts(),
            "options": self.simulation.options,
            "scenario": self.scenario.to_dict(),
        }


def validate(scenario: Scenario, *, analytic: bool = False, **options: Unpack[Options]) -> Validation:
    """Climb from the formulas to the simulation. `analytic` tests the analytic staffing in place of the scenario's."""
    settings = settings_from(options, "simpy")
    scenario = staffed(scenario, analytic_staffing(scenario)) if analytic else fully_staffed(scenario)
    variants = [scenario] if (plain := made_exponential(scenario)) == scenario else [scenario, plain]
    with Runner(settings) as runner:
        runs = run_together(
            variants,
            runner,
            ["Simulating", "Simulating with exponential times"][: len(variants)],
            timeline=True,
        )
        runner.settings.report("Solving the equations")
        answers, notes = _analytic_rungs(scenario)
    simulation = simulation_of(runs[0])
    methods: dict[str, pd.DataFrame] = {method: metric_table(scenario, answer) for method, answer in answers.items()}
    methods |= {"exponential": estimate_table(runs[-1].metrics(), "metric"), "simulation": simulation.metrics}
    target = scenario.target.bounds or default_target(scenario)
    notes += [] if scenario.target.bounds else [default_target_note(scenario, target)]
    verdict, errors = judge(runs[0], target), _errors(methods, runs[0], runs[-1])
    metric = min(target, key=lambda name: runs[0].estimate(name).mean - target[name])
    promised = answers.get("formula") or promise(staffed(scenario, analytic_staffing(scenario)))
    resources = resource_table(runs[0], promised, essential_only=metric != "fully_working")
    blame, reason = (None, "") if verdict == "meets" else _culprit(scenario, metric, target[metric], methods, resources)
    advice = _ADVICE[verdict] if blame or verdict == "undecided" else ""
    return Validation(
        scenario=scenario,
        verdict=verdict,
        target=target,
        methods=methods,
        errors=errors,
        resources=resources,
        blame=blame,
        explanation=tuple(filter(None, [_split_in_words(metric, errors), reason, advice])),
        simulation=simulation,
        ode_timeline=_ode_timeline(scenario, runs[0]),
        notes=tuple(
            dict.fromkeys(
                [
                    *simulation.notes,
                    *(f"With exponential times: {n}" for n in runs[-1].notes() if n not in simulation.notes),
                    *notes,
                ]
            )
        ),
    )


def _analytic_rungs(scenario: Scenario) -> tuple[dict[Method, Answer], list[str]]:
    answers: dict[Method, Answer] = {}
    notes: list[str] = []
    rungs: tuple[Method, ...] = ("formula", "ode", "kolmogorov")
    for method in rungs:
        try:
            answers[method] = answer_by(scenario, method)
            notes += answers[method].notes
        except (MethodUnavailable, UpgradeStalls) as reason:
            notes.append(f"The {method} rung is left out: {reason}.")
    return answers, notes


def _ode_timeline(scenario: Scenario, run: Experiment) -> pd.DataFrame | None:
    with suppress(MethodUnavailable):
        return timeline_table(scenario, *ode_timeline(scenario, run.window.span))
    return None


def _errors(methods: dict[str, pd.DataFrame], specified: Experiment, exponential: Experiment) -> pd.DataFrame:
    formula, ode = (methods[name]["mean"].to_dict() if name in methods else {} for name in ("formula", "ode"))
    rows: list[tuple[object, ...]] = []
    for metric in methods["simulation"].index.intersection(methods["exponential"].index):
        if metric in ode and metric in formula:
            rows.append((metric, "capacity", ode[metric] - formula[metric], np.nan, np.nan))
        if metric in ode:
            rows.append((metric, "quasi_regularity", *(end - ode[metric] for end in exponential.estimate(metric))))
        rows.append((metric, "distribution", *paired(specified.samples[metric], exponential.samples[metric])))
    return pd.DataFrame(rows, columns=["metric", "component", *Estimate._fields])


def _split_in_words(metric: str, errors: pd.DataFrame) -> str:
    rows = errors[errors["metric"] == metric].set_index("component")
    clear = rows[(rows["mean"].abs() > 5e-5) & ~((rows["low"] <= 0) & (rows["high"] >= 0))]
    if clear.empty:
        return f"In {metric}, no method can be told apart from the next."
    ranked = clear["mean"].sort_values(key=abs, ascending=False)
    causes = "; ".join(f"{show_change(metric, size)} from {_CAUSES[str(cause)]}" for cause, size in ranked.items())
    return f"The gap to the promise in {metric}: {causes}."


def _culprit(
    scenario: Scenario, metric: str, bound: float, methods: dict[str, pd.DataFrame], resources: pd.DataFrame
) -> tuple[str | None, str]:
    if metric == "on_time":
        crews = [
            f"crews.{part.upgrade.crew}.size" for part in scenario.parts.values() if part.upgrade and part.upgrade.crew
        ]
        if crews:
            key = str(resources.loc[crews, "utilisation"].idxmax())
            return (
                key,
                (
                    f"The crew {split_resource(key)[1]} sets the pace of the upgrade, "
                    "and leaves too little room for chance."
                ),
            )
    if "formula" in methods and methods["formula"]["mean"].get(metric, 1.0) < bound:
        return (
            None,
            "No crew or stock can mend this: even with no queues at all, the formulas fall short of the target.",
        )
    if resources.empty or resources["slots_waiting"].sum() < 1e-6:
        return None, "No crew or stock is to blame: nothing waits for them."
    return str(resources.index[0]), accusation(scenario, resources)
