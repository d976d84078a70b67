"""What one more, and one fewer, of each resource would change in a chosen plan."""

import numpy as np
import pandas as pd

from compare.staffing.evaluator import Evaluator, paired_run
from compare.staffing.losses import loss, share_at
from compare.staffing.neighbourhood import first_order_change, is_large
from compare.staffing.problem import Problem
from compare.staffing.surrogate import Surrogate
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.resources import Plan, Resource, moved
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

# With more shelves, their margins are predicted; only those of crews and pools are simulated.
_MOST_SHELVES_SIMULATED = 12
# A side run takes at least so many replications, pilots included. All of a kind may take so many fine efforts.
_SIDE_RUN, _AFFORDABLE = 10, 2

_Row = tuple[float, float, float, float, str]


def margins(surrogate: Surrogate, evaluator: Evaluator, chosen: Experiment) -> pd.DataFrame:
    """Tabulate each change in the leading metric and in cost, paired with the run of the chosen plan."""
    problem, rows = evaluator.problem, []
    predicted: set[Resource] = set()
    if surrogate.covers(chosen.plan) and len(problem.shelves) > _MOST_SHELVES_SIMULATED:
        predicted.update(problem.shelves)
        if are_too_long(evaluator, chosen, runs=2 * len(problem.servers)):
            predicted.update(problem.servers)
    resources = [r for r in problem.free if not predicted or r in problem.servers or r in problem.shelves]
    events = evaluator.fine.events / max(8 * (len(resources) - len(predicted)), 50)
    for done, resource in enumerate(resources):
        evaluator.runner.settings.report("Trying one more and one fewer", done, len(resources))
        for step in (1, -1):
            plan = moved(chosen.plan, resource, step)
            if step < 0 and not problem.is_possible(plan):
                continue
            if resource not in predicted:
                row = _simulated(problem, chosen, plan, events)
            elif resource in problem.servers:
                row = _to_first_order(surrogate, chosen, resource, step)
            else:
                row = _predicted(surrogate, chosen, plan)
            rows.append((resource.key, step, *row))
    return pd.DataFrame(rows, columns=["resource", "change", *Estimate._fields, "cost", "method"])


def are_too_long(evaluator: Evaluator, chosen: Experiment, runs: int) -> bool:
    """Tell whether so many short runs of a large fleet would take longer than the search's close calls."""
    events = runs * _SIDE_RUN * chosen.window.events
    return is_large(evaluator.problem) and events > _AFFORDABLE * evaluator.fine.events


def predicted_gain(surrogate: Surrogate, chosen: Experiment, losses: Floats) -> float:
    """Work out the gain in the leading metric if the criteria's losses by the surrogate were these."""
    problem, model = surrogate.problem, chosen.model
    changes = losses - surrogate.curves(chosen.plan).losses(chosen.plan)
    metrics = list(problem.target) if problem.metric == LEAST_MARGIN else [problem.metric]
    before, after = [], []
    for metric in metrics:
        mean, bound = chosen.estimate(metric).mean, problem.target.get(metric, 0.0)
        lost = loss(model, metric, mean) + changes[problem.criteria.of(metric)]
        before.append(mean - bound)
        after.append(share_at(model, metric, lost) - bound)
    return min(after) - min(before)


def _simulated(problem: Problem, chosen: Experiment, plan: Plan, events: float) -> _Row:
    run = paired_run(chosen, plan, events)
    if run is None or run.overloaded:
        return np.nan, np.nan, np.nan, np.nan, "simulation"
    return *run.difference(chosen, problem.metric), run.difference(chosen, "cost").mean, "simulation"


def _predicted(surrogate: Surrogate, chosen: Experiment, plan: Plan) -> _Row:
    gain = predicted_gain(surrogate, chosen, surrogate.curves(plan).losses(plan))
    return gain, np.nan, np.nan, surrogate.cost(plan) - surrogate.cost(chosen.plan), "corrected"


def _to_first_order(surrogate: Surrogate, chosen: Experiment, server: Resource, step: int) -> _Row:
    problem, curves = surrogate.problem, surrogate.curves(chosen.plan)
    change = first_order_change(curves, chosen.plan, server, step)
    if change is None:
        return np.nan, np.nan, np.nan, np.nan, "rough"
    losses = curves.losses(chosen.plan) + problem.criteria.by_position(change).sum(axis=1)
    cost = step * problem.prices[server.number] + float((change * problem.running_costs).sum())
    return predicted_gain(surrogate, chosen, losses), np.nan, np.nan, cost, "rough"
