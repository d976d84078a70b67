"""What lies around a chosen plan: one more or one fewer of each resource, and what other money would buy."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from compare.judging.neighbours import neighbour
from compare.judging.targets import pareto_front
from compare.staffing.losses import loss, share_at
from compare.staffing.screening import first_look
from compare.staffing.search import Search
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.resources import Plan, Resource, moved
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

# With more shelves, their margins are worked out; only those of crews and pools are simulated.
_MOST_SHELVES_SIMULATED = 12
# The frontier's plans are meant to have these multiples of the chosen plan's shortfall.
_SHORTFALLS = (4, 2.8, 2, 1.4, 0.7, 0.5, 0.35, 0.25)
# Nor does it go on to plans that cost this many times as much.
_FARTHEST = 2
# A side run takes at least so many replications, pilots included. All of a kind may take so many close calls' effort.
_SIDE_RUN, _AFFORDABLE = 10, 2


class Surroundings:
    def __init__(self, search: Search, confirmed: Experiment) -> None:
        self._search, self._problem, self._planner, self._run = search, search.problem, search.planner, confirmed
        self._outlook = search.planner.outlook(confirmed.plan)
        self._losses = self._outlook.losses(confirmed.plan)
        self._means = {
            name: confirmed.estimate(name).mean for name in (self._problem.metric, "cost", *self._problem.target)
        }

    def margins(self) -> pd.DataFrame:
        """What one more, and one fewer, of each resource changes, paired with the plan itself."""
        problem, plan, rows = self._problem, self._run.plan, []
        many = self._planner.trusted and len(problem.shelves) > _MOST_SHELVES_SIMULATED
        worked_out: set[Resource] = set(problem.shelves if many else ())
        if many and self._is_too_long(2 * len(problem.teams)):
            worked_out |= set(problem.teams)
        events = self._search.trials.fine.events / max(8 * (len(problem.free) - len(worked_out)), 50)
        for done, resource in enumerate(problem.free):
            self._run.runner.settings.report("Trying one more and one fewer", done, len(problem.free))
            for step in (1, -1) if problem.is_possible(moved(plan, resource, -1)) else (1,):
                if resource in worked_out:
                    rows.append((resource.key, step, *self._worked_out(resource, step)))
                elif resource in problem.teams or resource in problem.shelves or not many:
                    rows.append((resource.key, step, *self._simulated(moved(plan, resource, step), events)))
        return pd.DataFrame(rows, columns=["resource", "change", *Estimate._fields, "cost", "method"])

    def trace_frontier(self) -> list[tuple[Plan, float, float]]:
        """Simulate the efficient plans around the chosen one. If that is too long, return their costs and metrics."""
        plans = self._efficient_plans() if self._planner.trusted else iter(())
        if not self._is_too_long(len(_SHORTFALLS)):
            for plan in plans:
                self._search.trials.run_of(plan)
            return []
        cost, mean = self._means["cost"], self._means[self._problem.metric]
        return [(p, cost + self._extra_cost(p), mean + self._gain(self._planner.outlook(p).losses(p))) for p in plans]

    def _is_too_long(self, runs: int) -> bool:
        events = runs * _SIDE_RUN * self._run.window.events
        return self._planner.is_large and events > _AFFORDABLE * self._search.trials.fine.events

    def _efficient_plans(self) -> Iterator[Plan]:
        planner, chosen = self._planner, self._run.plan
        own = np.where(np.isfinite(self._problem.lead), self._losses, math.inf)
        for done, multiple in enumerate(_SHORTFALLS):
            self._run.runner.settings.report("Tracing the frontier", done, len(_SHORTFALLS))
            outlooks = planner.outlooks_near(chosen, -1 if multiple > 1 else 1)
            plans = list(filter(None, (outlook.cheapest(multiple * own) for outlook in outlooks)))
            if plans and planner.cost(plan := min(plans, key=planner.rank)) <= _FARTHEST * planner.cost(chosen):
                yield plan

    def _simulated(self, plan: Plan, events: float) -> tuple[float, float, float, float, str]:
        if (rival := neighbour(self._run, plan, events)) and not rival.overloaded:
            gain, cost = (rival.difference(self._run, name) for name in (self._problem.metric, "cost"))
            return *gain, cost.mean, "simulation"
        return np.nan, np.nan, np.nan, np.nan, "simulation"

    def _worked_out(self, resource: Resource, step: int) -> tuple[float, float, float, float, str]:
        problem, plan = self._problem, self._run.plan
        if resource not in problem.teams:
            rival = moved(plan, resource, step)
            return self._gain(self._outlook.losses(rival)), np.nan, np.nan, self._extra_cost(rival), "corrected"
        if (added := first_look(self._outlook, plan, resource, step)) is None:
            return np.nan, np.nan, np.nan, np.nan, "rough"
        cost = step * problem.prices[resource.number] + float((added * problem.running_costs).sum())
        return self._gain(self._losses + problem.aims.shares(added).sum(axis=1)), np.nan, np.nan, cost, "rough"

    def _extra_cost(self, plan: Plan) -> float:
        return self._planner.cost(plan) - self._planner.cost(self._run.plan)

    def _gain(self, losses: Floats) -> float:
        """In the leading metric, if the losses as worked out were these."""
        problem, model, before, after = self._problem, self._problem.model, [], []
        for metric in problem.target if problem.metric == LEAST_MARGIN else [problem.metric]:
            mean, bound, aim = self._means[metric], problem.target.get(metric, 0.0), problem.aims.of(metric)
            before.append(mean - bound)
            after.append(share_at(model, metric, loss(model, metric, mean) + losses[aim] - self._losses[aim]) - bound)
        return min(after) - min(before)


def frontier(
    search: Search, others: list[Experiment | None], worked_out: list[tuple[Plan, float, float]]
) -> pd.DataFrame:
    """The plans that no other beats on both cost and the leading metric. Those only worked out have no interval."""
    problem = search.problem
    found = {plan: (cost, Estimate(mean, np.nan, np.nan)) for plan, cost, mean in worked_out if problem.keeps_up(plan)}
    for run in filter(None, (*search.trials.settled_runs(), *others)):
        is_allowed = all(run.plan[kept.number] == size for kept, size in problem.kept.items())
        if run.window.settled and not run.overloaded and is_allowed and (run.plan != problem.ample or run in others):
            found[run.plan] = run.estimate("cost").mean, run.estimate(problem.metric)
    rows = [
        (cost, *problem.size(plan), *ends, *(plan[r.number] for r in problem.free))
        for plan, (cost, ends) in found.items()
    ]
    table = pd.DataFrame(rows, columns=["cost", "people", "spares", *Estimate._fields, *(r.key for r in problem.free)])
    outlay = table["cost"] if problem.priced else table["people"] + table["spares"] / (table["spares"].max() + 1)
    table = table.assign(outlay=outlay).loc[pareto_front(outlay.tolist(), table["mean"].tolist())]
    return table.sort_values("outlay").drop(columns="outlay").reset_index(drop=True)
