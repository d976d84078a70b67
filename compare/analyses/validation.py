"""`validate`: does a staffing deliver what the mean dynamics promise, and if not, why?"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Unpack, get_args

import numpy as np
import pandas as pd

from compare.analyses.checking import Check, check_as_stated, history_cautions
from compare.analyses.simulation import Simulation, estimate_table, simulate_together
from compare.assurance.chance import Assurance, assess, notes_without_ranges
from compare.judging.blame import resource_table
from compare.judging.explanation import best_remedy, corrected_in_words, culprit, gap_in_words
from compare.judging.targets import (
    Verdict,
    default_target,
    default_target_note,
    describe,
    doubt,
    judge,
    spelt_out,
    verdict_in_words,
)
from compare.staffing import remedies
from meandyn.dynamics.answer import Answer
from meandyn.dynamics.formulas import analytic_plan, promise, stated_plan
from meandyn.errors import MethodUnavailable, UpgradeStalls
from meandyn.model.model import Staffing
from meandyn.results.metrics import show, tightest
from meandyn.results.result import Result, by_name
from meandyn.results.timeline import timeline_table
from meandyn.results.words import METHOD_NAMES
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario, made_exponential
from meandyn.solution import Method, answer_by, metric_table, state_table
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment
from sim.runs.options import Options, settings_from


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
    corrected_states: pd.DataFrame | None
    """The mean count in each state by the corrected method."""
    corrected_errors: dict[str, float]
    """For each metric, the quasi-regularity error as the corrected method works it out."""
    remedies: pd.DataFrame
    """Changes that gain clearly in the metric furthest from its bound, the best value first."""
    assurance: Assurance | None = None
    """None if no input has a range."""
    check: Check | None = None
    """The scenario as its file states it, held against its history; None if it has none."""

    @property
    def metric(self) -> str:
        """The one furthest from its bound."""
        return tightest(self.target, self.simulation.metrics["mean"])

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
        opening, assurance = verdict_in_words("this plan", self.verdict), self.assurance
        if assurance and assurance.required is None:
            opening = f"At the best guess, {opening[0].lower()}{opening[1:]}"
        sentence = (
            f"{opening} its target of {describe(self.target, assurance.required if assurance else None)}: simulated"
        )
        sentence += " at the best guess" if assurance and assurance.required else ""
        sentence += f", it gives {self.simulation.delivery(self.target)}"
        promised = self.ladder.get("formula", pd.Series()).reindex(list(self.target))
        if promised.notna().all() and spelt_out(self.target) == list(self.target):
            sentence += ", where the formulas promise " + " and ".join(map(show, self.target, promised))
        sentence = " ".join([f"{sentence}.", *self.simulation.overloads])
        return f"{sentence} {assurance.sentence}" if assurance else sentence

    def tables(self) -> dict[str, pd.DataFrame]:
        methods = pd.concat(self.methods, names=["method"]).reset_index()
        found = {"ladder": self.ladder, "methods": methods, "errors": self.errors, "resources": self.resources}
        if len(self.remedies):
            found["remedies"] = self.remedies
        if self.assurance:
            found["inputs"] = self.assurance.inputs
        found |= {name: table for name, table in self.simulation.tables().items() if name != "metrics"}
        return found | ({} if self.ode_timeline is None else {"ode_timeline": self.ode_timeline})

    def _content(self) -> dict[str, Any]:
        errors = self.errors.set_index("component").groupby("metric", sort=False)
        return {
            "verdict": self.verdict,
            "target": self.target,
            "assurance": self.assurance and self.assurance.to_dict(),
            "check": self.check and self.check.findings(),
            "blame": self.blame,
            "explanation": self.explanation,
            "staffing": self.staffing,
            "methods": {method: {"metrics": by_name(table)} for method, table in self.methods.items()},
            "errors": {metric: by_name(rows.drop(columns="metric")) for metric, rows in errors},
            "resources": by_name(self.resources),
            "corrected_errors": self.corrected_errors,
            "remedies": self.remedies,
            **self.simulation.run_facts(),
            "options": self.simulation.options,
            "scenario": self.scenario.to_dict(),
        }


def validate(scenario: Scenario, *, analytic: bool = False, **options: Unpack[Options]) -> Validation:
    """Climb from the formulas to the simulation. `analytic` tests the analytic plan in place of the scenario's."""
    settings, model = settings_from(options, "simpy"), resolve(scenario)
    plan = analytic_plan(model) if analytic else stated_plan(model)
    models = [model] if model.is_exponential else [model, resolve(made_exponential(scenario))]
    simulation, runs = simulate_together(scenario, [(each, plan) for each in models], options)
    run, exponential = runs[0], runs[-1]
    settings.report("Solving the equations")
    answers, notes = _analytic_answers(run)
    methods: dict[str, pd.DataFrame] = {method: metric_table(model, plan, answer) for method, answer in answers.items()}
    methods |= {"exponential": estimate_table(exponential.metrics(), "metric"), "simulation": simulation.metrics}
    # An upgrade's promise depends on its crew, and a default target must not.
    ideal = promise(model, analytic_plan(model)) if model.upgraded or "formula" not in answers else answers["formula"]
    target = model.target or default_target(model, ideal)
    if not model.target:
        notes.append(default_target_note(model, target))
    verdict, errors = judge(run, target), _errors(methods, run, exponential)
    metric = run.tightest(target)
    resources = resource_table(run, answers.get("formula", ideal), metric)
    promised = answers["formula"].metrics(model, plan) if "formula" in answers else {}
    corrected_errors = _corrected_errors(run, exponential, answers)
    explanation = [gap_in_words(run, metric, promised, errors), corrected_in_words(metric, corrected_errors, errors)]
    blame, tried = None, pd.DataFrame(columns=remedies.COLUMNS)
    if verdict != "meets":
        with remedies.trying(run) as what_if:
            blame, reason = culprit(run, metric, target[metric], what_if.ceiling(metric), resources)
            # A remedy is ranked by the units that it gains, which says nothing of whether a crew then keeps up.
            if blame and not run.overloaded:
                tried = what_if.remedies(metric, resources["slots_waiting"])
        explanation += [reason, best_remedy(metric, tried, scenario.costs.currency)]
    if verdict == "undecided":
        explanation.append(doubt(run, target) or "A smaller precision, or more replications, may decide it.")
    elif blame:
        explanation.append("`meandyn staff` finds the cheapest plan that meets the target, if any does.")
    uncertainty = uncertainty_of(scenario)
    assurance = assess(uncertainty, run, target) if uncertainty else None
    if assurance:
        explanation.append(assurance.advice)
    else:
        notes += notes_without_ranges(scenario.target.assurance)
    curves = answers["ode"].timeline if "ode" in answers else None
    own_notes = (f"With exponential times: {note}" for note in exponential.notes() if note not in simulation.notes)
    checked = check_as_stated(scenario, settings)
    return Validation(
        scenario=simulation.scenario,
        verdict=verdict if run.overloaded else (assurance and assurance.verdict) or verdict,
        target=target,
        methods=methods,
        errors=errors,
        resources=resources,
        blame=blame,
        explanation=tuple(filter(None, explanation)),
        simulation=simulation,
        ode_timeline=timeline_table(model, *curves) if curves else None,
        corrected_states=state_table(model, plan, answers["corrected"]) if "corrected" in answers else None,
        corrected_errors=corrected_errors,
        remedies=tried,
        assurance=assurance,
        notes=tuple(dict.fromkeys([*simulation.notes, *own_notes, *notes])),
        check=checked,
        cautions=[*simulation.cautions, *history_cautions(checked)],
        yearly=simulation.yearly,
    )


def _analytic_answers(run: Experiment) -> tuple[dict[Method, Answer], list[str]]:
    answers, notes = dict[Method, Answer](), list[str]()
    for method in get_args(Method):
        try:
            answers[method] = answer_by(run.model, run.plan, method, with_timeline=True, span=run.window.span)
            notes += answers[method].notes
        except (MethodUnavailable, UpgradeStalls) as reason:
            notes.append(f"There is no result from the {METHOD_NAMES[method]}: {reason}.")
    return answers, notes


def _corrected_errors(
    specified: Experiment, exponential: Experiment, answers: dict[Method, Answer]
) -> dict[str, float]:
    """With exponential times, since the shape of the distributions is an error of its own."""
    model, plan = exponential.model, exponential.plan
    if "corrected" in answers and "ode" in answers:
        with suppress(MethodUnavailable):
            answer = answers["corrected"] if exponential is specified else answer_by(model, plan, "corrected")
            corrected = answer.metrics(model, plan)
            ode = answers["ode"].metrics(model, plan)
            errors = {name: corrected[name] - ode[name] for name in ode if name in corrected}
            return {name: error for name, error in errors.items() if not np.isnan(error)}
    return {}


def _errors(methods: dict[str, pd.DataFrame], specified: Experiment, exponential: Experiment) -> pd.DataFrame:
    formula, ode = (methods[name]["mean"].to_dict() if name in methods else {} for name in ("formula", "ode"))
    rows: list[tuple[object, ...]] = []
    for metric in methods["simulation"].index.intersection(methods["exponential"].index):
        if metric in ode and metric in formula:
            rows.append((metric, "capacity", ode[metric] - formula[metric], np.nan, np.nan))
        if metric in ode:
            rows.append((metric, "quasi_regularity", *(end - ode[metric] for end in exponential.estimate(metric))))
        rows.append((metric, "distribution", *specified.difference(exponential, metric)))
    return pd.DataFrame(rows, columns=["metric", "component", *Estimate._fields])
