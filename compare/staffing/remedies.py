"""The few changes to a plan that gain most for their price, each tried by simulation."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from compare.staffing.allocation import cheapest_stocks
from compare.staffing.curves import LossCurves, loss_curves
from compare.staffing.effort import OVERHEAD
from compare.staffing.evaluator import paired_run
from compare.staffing.problem import Problem
from meandyn.model.resources import Plan, Resource, Shelf, moved
from meandyn.results.metrics import TRACE, counted, significant
from meandyn.results.words import resource_words
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment
from sim.workers.executors import Runner

COLUMNS = ["remedy", *Estimate._fields, "cost", "staffing"]
_MOST_SERVERS, _MOST_SHELVES, _MOST_SHOWN = 4, 3, 5
# A remedy by spares takes this share of what unlimited spares would gain. The rest comes ever dearer.
_BULK_OF_THE_GAIN = 0.8
# Of the cap on work, for each remedy.
_WORK_SHARE = 1 / 300


@contextmanager
def trying(run: Experiment) -> Iterator["WhatIf"]:
    """Try changes to a run's plan. They are many and no verdict rests on them, so the fast engine simulates them."""
    with Runner(replace(run.runner.settings, engine="fast", may_switch=False)) as runner:
        yield WhatIf(run, runner)


class WhatIf:
    """Changes to one plan, each simulated beside it on the same seeds."""

    def __init__(self, run: Experiment, runner: Runner) -> None:
        # A remedy may add people, whatever the scenario would have a search spend money on.
        model = replace(run.model, prices=replace(run.model.prices, purchases=None))
        self._problem, self._events = Problem(model), _WORK_SHARE * runner.settings.work_cap
        self._baseline = Experiment(run.model, run.plan, runner, run.window, run.seed)
        count = min(max(self._events / (run.window.events + OVERHEAD), 8), max(4 * run.replications, 200))
        self._baseline.extend_to(runner.settings.replications or math.ceil(count))

    def ceiling(self, metric: str) -> Estimate | None:
        """Simulate what ample resources give."""
        ample = paired_run(self._baseline, tuple(map(max, self._problem.ample, self._baseline.plan)), self._events)
        return ample.estimate(metric) if ample else None

    def remedies(self, metric: str, waiting: "pd.Series[float]") -> pd.DataFrame:
        """List those with a clear gain, the best value first. `waiting` has the slots that wait for each key."""
        problem, baseline, now, rows = self._problem, self._baseline, self._baseline.plan, []
        plans = [*_with_more_people(problem, now, waiting), *_with_more_spares(problem, now, metric)]
        for done, plan in enumerate(plans):
            baseline.runner.settings.report("Trying remedies", done, len(plans))
            run = paired_run(baseline, plan, self._events)
            if run and (gain := run.difference(baseline, metric)).low > TRACE:
                added = [resource for resource in problem.free if plan[resource.number] != now[resource.number]]
                staffing = {resource.key: plan[resource.number] for resource in added}
                rows.append((_in_words(added, sum(plan) - sum(now)), *gain, self._extra_price(run), staffing))
        rows.sort(key=lambda row: (row[4] / row[1], -row[1]))
        return pd.DataFrame(rows[:_MOST_SHOWN], columns=COLUMNS)

    def _extra_price(self, run: Experiment) -> float:
        """Take wages and spares from the runs, as a larger crew may end an upgrade sooner, and so be paid less."""
        priced = [name for name in ("cost.wages", "cost.spares") if name in run.samples]
        return significant(sum(run.difference(self._baseline, name).mean for name in priced), 12)


def _with_more_people(problem: Problem, plan: Plan, waiting: "pd.Series[float]") -> Iterator[Plan]:
    """Add one to each of the crews and pools most waited for, or to a large one enough to count."""
    servers = sorted(problem.servers, key=lambda each: (each not in problem.model.upgrade_crews, -waiting[each.key]))
    for server in servers[:_MOST_SERVERS]:
        need = problem.needs[server.number]
        yield moved(plan, server, max(math.ceil(need) - plan[server.number], round(math.sqrt(need) / 4), 1))


def _with_more_spares(problem: Problem, plan: Plan, metric: str) -> Iterator[Plan]:
    """Add to each of the shelves that gain most for the money; and, where there are many, to all at once."""
    curves, criterion, options = loss_curves(problem, plan), problem.criteria.of(metric), []
    for shelf in problem.shelves:
        gains = _gains_along(curves, shelf, criterion)
        if gains[-1] > TRACE:
            more = int(np.argmax(gains >= _BULK_OF_THE_GAIN * gains[-1]))
            options.append((more * shelf.price / gains[more], -gains[more], moved(plan, shelf, more)))
    yield from (option[-1] for option in sorted(options)[:_MOST_SHELVES])
    if len(options) > _MOST_SHELVES:
        now, least = curves.losses(plan)[criterion], curves.least_losses[criterion]
        limits = problem.criteria.limits([metric], [now - _BULK_OF_THE_GAIN * (now - least)])
        if everywhere := cheapest_stocks(curves, limits, floor=plan):
            yield everywhere


def _gains_along(curves: LossCurves, shelf: Shelf, criterion: int) -> Floats:
    """Work out what 0, 1, 2 and more further spares on this shelf alone would gain."""
    problem, losses = curves.problem, np.zeros(1)
    weights = problem.criteria.weights(np.eye(len(problem.criteria.groups))[criterion])
    for position in problem.model.parts[shelf.name]:
        centre, own = problem.shelves_of[position]
        table = curves.tables[position.number] @ weights[position.number]
        stocks = [int(curves.plan[each.number]) if each else 0 for each in (centre, own)]
        row, column = np.minimum(stocks, np.subtract(table.shape, 1))
        if shelf is centre:
            losses = losses + table[row:, column]
        elif shelf is own:
            losses = losses + table[row, column:]
    return np.asarray(losses[0] - losses)


def _in_words(added: list[Resource], count: float) -> str:
    first, count = added[0], int(count)
    if len(added) > 1:
        return f"{count:,} more spares, of {counted(len({shelf.name for shelf in added}), 'part')}"
    if first.table == "crews":
        return f"{counted(count, 'more person', 'more people')} in {first.name}"
    if first.table == "pools":
        return f"{counted(count, 'more item')} in {first.name}"
    return f"{counted(count, 'more spare')} of {resource_words(first.key)}"
