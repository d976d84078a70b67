"""The efficient frontier: what other money would buy than the chosen plan's."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from compare.judging.targets import pareto_front
from compare.staffing.allocation import cheapest_stocks
from compare.staffing.evaluator import Evaluator
from compare.staffing.neighbourhood import is_large
from compare.staffing.one_more_or_fewer import are_too_long, predicted_gain
from compare.staffing.problem import Problem
from compare.staffing.surrogate import Surrogate
from meandyn.model.resources import Plan, moved
from meandyn.results.costs import outlay
from meandyn.results.words import metric_name
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

# The plans are meant to have these multiples of the chosen plan's shortfall, and to cost at most so many times as much.
_SHORTFALLS, _FARTHEST = (4, 2.8, 2, 1.4, 0.7, 0.5, 0.35, 0.25), 2


class Point(NamedTuple):
    """A plan's cost and leading metric. One that was only predicted has no run, and no interval."""

    cost: float
    delivery: Estimate
    run: Experiment | None = None


def efficient_points(surrogate: Surrogate, evaluator: Evaluator, chosen: Experiment) -> dict[Plan, Point]:
    """Simulate the efficient plans around the chosen one. Where that would take too long, predict them."""
    metric, points = evaluator.problem.metric, dict[Plan, Point]()
    if not surrogate.covers(chosen.plan):
        return points
    for plan in _efficient_plans(surrogate, chosen):
        if not are_too_long(evaluator, chosen, runs=len(_SHORTFALLS)):
            evaluator.run(plan)
            continue
        cost = chosen.estimate("cost").mean + surrogate.cost(plan) - surrogate.cost(chosen.plan)
        gain = predicted_gain(surrogate, chosen, surrogate.curves(plan).losses(plan))
        points[plan] = Point(cost, Estimate(chosen.estimate(metric).mean + gain, np.nan, np.nan))
    return points


def _efficient_plans(surrogate: Surrogate, chosen: Experiment) -> Iterator[Plan]:
    problem, plan = surrogate.problem, chosen.plan
    own_losses = np.where(np.isfinite(problem.lead_limits), surrogate.curves(plan).losses(plan), math.inf)
    for done, multiple in enumerate(_SHORTFALLS):
        chosen.runner.settings.report("Tracing the frontier", done, len(_SHORTFALLS))
        step = -1 if multiple > 1 else 1
        others = filter(problem.is_possible, (moved(plan, server, step) for server in problem.servers))
        crews = [plan, *(other for other in others if surrogate.is_solved(other) or not is_large(problem))]
        stocked = (cheapest_stocks(surrogate.curves(each), multiple * own_losses) for each in crews)
        found = min(filter(None, stocked), key=lambda each: (surrogate.cost(each), problem.size(each)), default=None)
        if found and surrogate.cost(found) <= _FARTHEST * surrogate.cost(plan):
            yield found


def frontier(
    problem: Problem,
    runs: Iterable[Experiment | None],
    predicted: Mapping[Plan, Point],
    chosen: Experiment | None,
    needs_a_chance: bool,
) -> pd.DataFrame:
    """Tabulate the chosen plan, and those that no other beats on both cost and the leading metric."""
    points = dict(predicted)
    for run in filter(None, [*runs, chosen]):
        is_open = problem.is_possible(run.plan) and all(run.plan[r.number] == size for r, size in problem.kept.items())
        if run is chosen or (is_open and run.window.settled and not run.overloaded and run.plan != problem.ample):
            points[run.plan] = Point(run.estimate("cost").mean, run.estimate(problem.metric), run)
    plans = sorted(points, key=lambda plan: (points[plan].cost, problem.size(plan)))
    # With no prices, plans are ranked by their people and then their spares.
    ranks = [points[plan].cost if problem.is_priced else place for place, plan in enumerate(plans)]
    is_efficient = pareto_front(ranks, [points[plan].delivery.mean for plan in plans])
    cheaper = plans[: plans.index(chosen.plan)] if chosen else []
    rows = []
    for plan, is_shown in zip(plans, is_efficient, strict=True):
        if is_shown or (chosen and plan == chosen.plan):
            point, sizes = points[plan], (plan[resource.number] for resource in problem.free)
            reason = _why_not(problem, point, chosen, needs_a_chance) if chosen and plan in cheaper else ""
            rows.append((point.cost, *problem.size(plan), *point.delivery, *sizes, reason))
    keys = [resource.key for resource in problem.free]
    return pd.DataFrame(rows, columns=["cost", "people", "spares", *Estimate._fields, *keys, "why_not"])


def _why_not(problem: Problem, point: Point, chosen: Experiment, needs_a_chance: bool) -> str:
    """Explain why a cheaper plan was not chosen, if it seems to deliver as much, or all that the target asks."""
    run, own = point.run, chosen.estimate(problem.metric).mean
    has_target = bool(problem.target) and not problem.model.prices.limits_spending
    enough = min(own, problem.target.get(problem.metric, 0.0)) if has_target else own
    if point.delivery.mean < enough:
        return ""
    if run is None:
        return "It was only worked out, and differs from the proposal by less than that method's error."
    if run.maybe_overloaded:
        return f"The crew {run.maybe_overloaded[0].name} may not keep up with its work."
    if (budget := problem.model.prices.budget) is not None and outlay(run.samples).mean() > budget:
        return "It takes more than the budget, which leaves out the cost of downtime."
    if has_target and (missed := [name for name, b in problem.target.items() if run.estimate(name).mean < b]):
        return f"It falls short of the target in {metric_name(missed[0])}."
    if has_target and needs_a_chance:
        return "It holds at the best guess, but was not shown to have the chance required."
    if has_target and any(run.estimate(name).low < bound for name, bound in problem.target.items()):
        return "It is too near the target to call."
    return "Its lead is from a short run, and may be luck. To be sure, validate that plan."
