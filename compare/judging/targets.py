"""What a plan must deliver, and whether a simulation shows that it does."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

import numpy as np

from meandyn.dynamics.answer import Answer
from meandyn.errors import InputError
from meandyn.model.model import Model
from meandyn.model.names import LEAST_MARGIN, bare
from meandyn.results.metrics import TRACE, in_words, show_range, significant
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

Verdict = Literal["meets", "misses", "undecided"]
Target = Mapping[str, float]
UNPROVABLE = "No simulation can confirm 100%. Set a target below it."
_NO_DEMAND, _NO_BURST = "no run asks for a spare, planned work apart", "each run ends before a burst does"
_ALLOWANCE = 1.25
_MOST_FLEET_BOUNDS = 3
# Where swaps take no time the formulas promise 100%, which no stock can keep.
_HIGHEST_DEFAULT = 0.9999


def default_target(model: Model, promised: Answer) -> dict[str, float]:
    """A shortfall of at most 1.25 times the one that the formulas promise."""
    shortfall = 1 - promised.metrics(model, model.least_plan)["fully_working"]
    return {"fully_working": min(max(1 - _ALLOWANCE * shortfall, 0.0), _HIGHEST_DEFAULT)}


def default_target_note(model: Model, target: Target) -> str:
    reason = f"a shortfall of {_ALLOWANCE} times the formulas'."
    if target["fully_working"] == _HIGHEST_DEFAULT:
        reason = "the formulas promise next to no shortfall, so they cannot set one. State your own under [target]."
    advice = " Set target.on_time to judge the deadline." if model.deadlines else ""
    return f"The scenario has no target, so the bar is {describe(target)}: {reason}{advice}"


def judge(experiment: Experiment, target: Target, confidence: float = 0.95) -> Verdict:
    if lacking := unmeasured(experiment, target):
        reason = _NO_DEMAND if bare(lacking[0]) == "fill_rate" else _NO_BURST
        raise InputError(f"target.{lacking[0]}: {reason}; set a horizon, a longer length, or another target")
    if experiment.overloaded:
        return "misses"
    if _is_certain(experiment.model, target) and not experiment.maybe_overloaded:
        return "meets"
    found = [(experiment.estimate(metric, confidence), bound) for metric, bound in target.items()]
    if any(estimate.high < bound for estimate, bound in found):
        return "misses"
    clears = all(estimate.low >= bound for estimate, bound in found)
    return "meets" if clears and not doubt(experiment, target) else "undecided"


def unmeasured(experiment: Experiment, target: Target) -> list[str]:
    return [metric for metric in target if np.isnan(experiment.samples[metric]).all()]


def doubt(experiment: Experiment, target: Target) -> str | None:
    """Why not even an interval above the target would show that it is met."""
    if not is_provable(experiment.model, target):
        return UNPROVABLE
    if not experiment.window.settled:
        return "The fleet had not settled, which flatters the plan; a longer warm-up may decide it."
    if crews := experiment.maybe_overloaded:
        return f"The work of {crews[0].name} is too near its staffed hours to tell whether it keeps up."
    if not is_telling(experiment, target):
        return "Too few shortfalls were seen to trust the interval; more or longer replications may decide it."
    return None


def is_telling(experiment: Experiment, target: Target) -> bool:
    return _is_certain(experiment.model, target) or all(experiment.is_telling(*each) for each in target.items())


def is_provable(model: Model, target: Target) -> bool:
    return _is_certain(model, target) or all(bound < 1 for bound in target.values())


def _is_certain(model: Model, target: Target) -> bool:
    # A stop of no length still ends a mission, and may still find no spare.
    return model.never_down and not {"mission_success", "fill_rate"} & set(map(bare, target))


def lead_metric(model: Model) -> str:
    """The share by which plans are ranked and drawn."""
    if model.leads_by_margin:
        return LEAST_MARGIN
    if model.target:
        return next(iter(model.target))
    if model.deadlines:
        return "on_time"
    sees_a_burst = model.load and not model.upgraded and (model.horizon or math.inf) >= model.load.every
    return "mission_success" if sees_a_burst else "fully_working"


def verdict_in_words(subject: str, verdict: Verdict) -> str:
    """The opening of a sentence that goes on with the target."""
    if verdict == "undecided":
        return f"It is undecided whether {subject} meets"
    return f"{subject.capitalize()} {verdict}"


def describe(target: Target, chance: float | None = None) -> str:
    """Many fleets' bounds are only counted."""
    named = spelt_out(target)
    words = [in_words(metric, percent(target[metric])) for metric in named]
    if len(named) < len(target):
        words.append(f"{len(target) - len(named)} bounds of the fleets' own")
    return " and ".join(words) + (f" (required chance: {percent(chance)})" if chance else "")


def spelt_out(target: Collection[str]) -> list[str]:
    """The metrics that a sentence has room for."""
    general = [metric for metric in target if bare(metric) == metric]
    return list(target) if len(target) - len(general) <= _MOST_FLEET_BOUNDS else general


def percent(bound: float) -> str:
    """As it was written or, if it was worked out, to three digits of its shortfall."""
    shortfall = 1 - bound if round(bound, 10) == bound else significant(1 - bound, 3)
    return f"{100 * (1 - shortfall):.10g}%"


def with_interval(metric: str, estimate: Estimate, bound: float | None = None) -> str:
    if not estimate.high - estimate.low > 1e-9:
        return in_words(metric, estimate.mean)
    mean, low, high = show_range(metric, *estimate, beside=bound)
    return f"{in_words(metric, mean)} (95% interval {low} to {high})"


def pareto_front(costs: Sequence[float], gains: Sequence[float]) -> list[bool]:
    """True for each point that no other beats on both cost and gain."""
    front, best = [False] * len(costs), -math.inf
    for index in sorted(range(len(costs)), key=lambda index: (costs[index], -gains[index])):
        if gains[index] > best + TRACE:
            front[index], best = True, gains[index]
    return front
