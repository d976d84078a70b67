"""What a plan must deliver, and whether a simulation shows that it does."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from meandyn.dynamics.formulas import analytic_staffing, promise
from meandyn.errors import InputError
from meandyn.results.metrics import in_words, show_range
from meandyn.scenario.schema import Scenario, deadlines, staffed, upgraded_parts
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

Verdict = Literal["meets", "misses", "undecided"]
_ALLOWANCE = 1.25


def default_target(scenario: Scenario) -> dict[str, float]:
    """A shortfall of at most 1.25 times the one that the formulas promise."""
    if upgraded_parts(scenario):
        scenario = staffed(scenario, analytic_staffing(scenario))
    totals = promise(scenario).totals
    shortfall = 1 - totals["units.fully_working"] / totals["hours"] / scenario.units
    # The mean dynamics give a trip that takes no time a trace of one.
    return {"fully_working": max(1 - _ALLOWANCE * shortfall, 0.0) if shortfall > 1e-7 else 1.0}


def default_target_note(scenario: Scenario, target: Mapping[str, float]) -> str:
    advice = " Set target.on_time to judge the deadline." if deadlines(scenario) else ""
    return (
        f"The scenario has no target, so the bar is {describe(target)}: "
        f"a shortfall of {_ALLOWANCE} times the formulas'.{advice}"
    )


def judge(experiment: Experiment, target: Mapping[str, float], confidence: float = 0.95) -> Verdict:
    found = [(experiment.estimate(metric, confidence), bound) for metric, bound in target.items()]
    for metric in target:
        if np.isnan(experiment.samples[metric]).all():
            raise InputError(f"target.{metric}: each run ends before a burst does; set a horizon, or a longer length")
    if any(estimate.high < bound for estimate, bound in found):
        return "misses"
    # An unsettled run flatters the plan, and no run can show that nothing ever goes wrong.
    seen_enough = experiment.runs_with_shortfall() or experiment.removals >= 1000 or set(target) <= {"on_time"}
    sure = (
        seen_enough
        and experiment.window.settled
        and all(bound < 1 and estimate.low >= bound for estimate, bound in found)
    )
    return "meets" if sure else "undecided"


def lead_metric(scenario: Scenario) -> str:
    """The share by which plans are ranked and drawn."""
    usual = "on_time" if deadlines(scenario) else "mission_success" if _sees_a_burst(scenario) else "fully_working"
    return next(iter(scenario.target.bounds), usual)


def _sees_a_burst(scenario: Scenario) -> bool:
    whole = scenario.load and (scenario.horizon or scenario.load.every) >= scenario.load.every
    return bool(whole) and not upgraded_parts(scenario)


def describe(target: Mapping[str, float]) -> str:
    return " and ".join(
        in_words(metric, f"{100 * bound:.{6 if round(bound, 6) == bound else 4}g}%") for metric, bound in target.items()
    )


def with_interval(metric: str, estimate: Estimate) -> str:
    if not estimate.high - estimate.low > 1e-9:
        return in_words(metric, estimate.mean)
    mean, low, high = show_range(metric, *estimate)
    return f"{in_words(metric, mean)} (95% interval {low} to {high})"


def pareto_front(costs: Sequence[float], gains: Sequence[float]) -> list[bool]:
    """True for each point that no other beats on both cost and gain."""
    front, best = [False] * len(costs), -float("inf")
    for index in sorted(range(len(costs)), key=lambda index: (costs[index], -gains[index])):
        if gains[index] > best:
            front[index], best = True, gains[index]
    return front
