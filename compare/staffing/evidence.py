"""What stands behind a chosen plan: fresh seeds, its neighbours, and what other money would buy."""

import math

import numpy as np
import pandas as pd

from compare.judging.neighbours import neighbour
from compare.judging.targets import pareto_front
from compare.staffing.losses import FILL_RATE, KINDS, kind_of
from compare.staffing.planner import moved
from compare.staffing.search import Search
from compare.staffing.trials import CONFIRMATION_EFFORTS
from meandyn.model.resources import Plan, Resource
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import MOST_REPLICATIONS, Experiment
from sim.experiments.warmup import FIRST_REPLICATIONS

_SEED_STRIDE = 1_000_003
# A confirmation is sized for a margin of this many of its own half-widths.
_HALF_WIDTHS = 1.8
# With more shelves, their margins are worked out; only those of crews and pools are simulated.
_MOST_SHELVES_SIMULATED = 12
# The frontier's plans are meant to have these multiples of the chosen plan's shortfall.
_SHORTFALLS = (4, 2.8, 2, 1.4, 0.7, 0.5, 0.35, 0.25)
# Nor does it go on to plans that cost this many times as much.
_FARTHEST = 2


def confirmation(search: Search, attempt: int) -> Experiment:
    """One run on seeds that the search never saw. Its size is set beforehand: peeking would spoil the 95%."""
    searched, runner, settings = search.basis(), search.trials.runner, search.trials.runner.settings
    assert searched and search.best is not None
    ratios = [1.0, searched.excess(settings.precision)]
    for metric, bound in search.problem.target.items():
        found = searched.estimate(metric)
        # The search stops looking as soon as a plan seems to hold, which flatters it: take off a standard error.
        seen = abs(found.mean - bound) - found.half_width / 2
        margin = seen if searched.plan == search.best else search.trials.margin(searched, metric)
        ratios.append(_HALF_WIDTHS * found.half_width / max(margin, 1e-12))
    affordable = min(CONFIRMATION_EFFORTS * search.trials.fine.events / searched.window.events, MOST_REPLICATIONS)
    wanted = max(min(searched.replications * max(ratios) ** 2, affordable), 2 * FIRST_REPLICATIONS)
    window, count = (
        (searched.window, settings.replications) if settings.replications else search.trials.thrifty(searched, wanted)
    )
    run = Experiment(searched.model, search.best, runner, window, settings.seed + attempt * _SEED_STRIDE)
    run.extend_to(count, "Confirming on fresh seeds")
    return run


def margins(search: Search, confirmed: Experiment) -> pd.DataFrame:
    """What one more, and one fewer, of each resource changes, paired with the plan itself."""
    problem, plan, rows = search.problem, confirmed.plan, []
    many = search.planner.trusted and problem.metric in KINDS and len(problem.shelves) > _MOST_SHELVES_SIMULATED
    simulated = [resource for resource in problem.free if not (many and resource in problem.shelves)]
    events = search.trials.fine.events / max(8 * len(simulated), 50)
    for done, resource in enumerate(problem.free):
        confirmed.runner.settings.report("Trying one more and one fewer", done, len(problem.free))
        for step in (1, -1) if plan[resource.number] > problem.least[resource.number] else (1,):
            if resource not in simulated:
                rows.append((resource.key, step, *_worked_out(search, confirmed, resource, step), "corrected"))
            elif rival := neighbour(confirmed, moved(plan, resource, step), events):
                gain, cost = (rival.difference(confirmed, name) for name in (problem.metric, "cost"))
                rows.append((resource.key, step, *gain, cost.mean, "simulation"))
            else:
                rows.append((resource.key, step, np.nan, np.nan, np.nan, np.nan, "simulation"))
    return pd.DataFrame(rows, columns=["resource", "change", *Estimate._fields, "cost", "method"])


def _worked_out(search: Search, confirmed: Experiment, shelf: Resource, step: int) -> tuple[float, ...]:
    plan, rival, metric = confirmed.plan, moved(confirmed.plan, shelf, step), search.problem.metric
    outlook = search.planner.outlook(plan)
    gain = (outlook.losses(plan) - outlook.losses(rival))[kind_of(metric)]
    cost = search.planner.cost(rival) - search.planner.cost(plan)
    change = gain if kind_of(metric) == FILL_RATE else confirmed.estimate(metric).mean * math.expm1(gain)
    return change, np.nan, np.nan, cost


def trace_frontier(search: Search, confirmed: Experiment) -> None:
    """Simulate the efficient plans for larger and smaller shortfalls than the chosen one's."""
    planner, problem, chosen = search.planner, search.problem, confirmed.plan
    kind, own = kind_of(problem.metric), planner.outlook(chosen).losses(chosen)
    for done, multiple in enumerate(_SHORTFALLS if planner.trusted else ()):
        confirmed.runner.settings.report("Tracing the frontier", done, len(_SHORTFALLS))
        allowed = np.full(len(KINDS), math.inf)
        allowed[kind] = multiple * own[kind]
        nearby = [chosen, *(moved(chosen, team, -1 if multiple > 1 else 1) for team in problem.teams)]
        teams = [plan for plan in nearby if problem.is_possible(plan)]
        plans = list(filter(None, (planner.outlook(plan).cheapest(allowed) for plan in teams)))
        if plans and planner.cost(plan := min(plans, key=planner.rank)) <= _FARTHEST * planner.cost(chosen):
            search.trials.run_of(plan)


def frontier(search: Search, *others: Experiment | None) -> pd.DataFrame:
    """The plans simulated that no other beats on both cost and the leading metric."""
    problem, ample = search.problem, search.problem.ample()
    runs: dict[Plan, Experiment] = {run.plan: run for run in search.trials.settled_runs() if run.plan != ample}
    for run in filter(None, others):
        if run.window.settled and all(run.plan[kept.number] == size for kept, size in problem.kept.items()):
            runs[run.plan] = run
    rows = [
        (
            run.estimate("cost").mean,
            *problem.size(plan),
            *run.estimate(problem.metric),
            *(plan[r.number] for r in problem.free),
        )
        for plan, run in runs.items()
    ]
    table = pd.DataFrame(rows, columns=["cost", "people", "spares", *Estimate._fields, *(r.key for r in problem.free)])
    outlay = table["cost"] if problem.priced else table["people"] + table["spares"] / (table["spares"].max() + 1)
    table = table.assign(outlay=outlay).loc[pareto_front(outlay.tolist(), table["mean"].tolist())]
    return table.sort_values("outlay").drop(columns="outlay").reset_index(drop=True)
