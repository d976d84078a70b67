"""The few changes to a plan that gain most for their price, each tried by simulation."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from compare.judging.neighbours import OVERHEAD, neighbour
from compare.staffing.outlook import Outlook, settled_or_none
from compare.staffing.problem import Problem
from meandyn.model.resources import Plan, Resource, moved
from meandyn.results.metrics import TRACE, counted
from meandyn.results.words import resource_words
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment
from sim.workers.executors import Runner

COLUMNS = ["remedy", *Estimate._fields, "cost", "staffing"]
_MOST_TEAMS, _MOST_SHELVES, _MOST_SHOWN = 4, 3, 5
# A remedy by spares takes this share of what unlimited spares would gain. The rest comes ever dearer.
_BULK_OF_THE_GAIN = 0.8
# Of the cap on work, for each remedy.
_WORK_SHARE = 1 / 300


@contextmanager
def trying(run: Experiment) -> Iterator["WhatIf"]:
    """The trials are many and no verdict rests on them, so the fast engine makes them, and their baseline."""
    with Runner(replace(run.runner.settings, engine="fast", may_switch=False)) as runner:
        yield WhatIf(run, runner)


class WhatIf:
    def __init__(self, run: Experiment, runner: Runner) -> None:
        self._problem, self._events = Problem(run.model), _WORK_SHARE * runner.settings.work_cap
        self._baseline = Experiment(run.model, run.plan, runner, run.window, run.seed)
        count = min(max(self._events / (run.window.events + OVERHEAD), 8), max(4 * run.replications, 200))
        self._baseline.extend_to(runner.settings.replications or math.ceil(count))

    def ceiling(self, metric: str) -> Estimate | None:
        """What ample resources give."""
        ample = neighbour(self._baseline, tuple(map(max, self._problem.ample, self._baseline.plan)), self._events)
        return ample.estimate(metric) if ample else None

    def remedies(self, metric: str, waiting: "pd.Series[float]") -> pd.DataFrame:
        """Those with a clear gain, the best value first. `waiting` has the slots that wait for each staffing key."""
        problem, baseline, now, rows = self._problem, self._baseline, self._baseline.plan, []
        plans = [*_with_more_people(problem, now, waiting), *_with_more_spares(problem, now, problem.aims.of(metric))]
        for done, plan in enumerate(plans):
            baseline.runner.settings.report("Trying remedies", done, len(plans))
            rival = neighbour(baseline, plan, self._events)
            if rival and (gain := rival.difference(baseline, metric)).low > TRACE:
                added = [resource for resource in problem.free if plan[resource.number] != now[resource.number]]
                staffing, price = {r.key: plan[r.number] for r in added}, problem.price(plan) - problem.price(now)
                if problem.wages_vary:
                    price = rival.difference(baseline, "cost.wages").mean
                    price += sum(r.price * (plan[r.number] - now[r.number]) for r in added if r.table != "crews")
                rows.append((_in_words(added, sum(plan) - sum(now)), *gain, price, staffing))
        rows.sort(key=lambda row: (row[4] / row[1], -row[1]))
        return pd.DataFrame(rows[:_MOST_SHOWN], columns=COLUMNS)


def _with_more_people(problem: Problem, plan: Plan, waiting: "pd.Series[float]") -> Iterator[Plan]:
    """One more, or in a large crew or pool enough more to count."""
    teams = sorted(problem.teams, key=lambda team: (team not in problem.model.upgrade_crews, -waiting[team.key]))
    for team in teams[:_MOST_TEAMS]:
        need = problem.needs[team.number]
        yield moved(plan, team, max(math.ceil(need) - plan[team.number], round(math.sqrt(need) / 4), 1))


def _with_more_spares(problem: Problem, plan: Plan, aim: int) -> Iterator[Plan]:
    """On the shelves that gain most for the money; and, where there are many, on all at once."""
    outlook = Outlook(problem, plan, None, settled_or_none(problem, plan))
    now, offers = outlook.losses(plan)[aim], []
    for shelf in problem.shelves:
        gains = outlook.gains_along(shelf, aim)
        if gains[-1] > TRACE:
            more = int(np.argmax(gains >= _BULK_OF_THE_GAIN * gains[-1]))
            offers.append((more * shelf.price / gains[more], -gains[more], moved(plan, shelf, more)))
    yield from (offer[-1] for offer in sorted(offers)[:_MOST_SHELVES])
    allowed = problem.aims.only(aim, now - _BULK_OF_THE_GAIN * (now - outlook.losses(problem.ample)[aim]))
    if len(offers) > _MOST_SHELVES and (everywhere := outlook.cheapest(allowed, at_least=plan)):
        yield everywhere


def _in_words(added: list[Resource], count: float) -> str:
    first, count = added[0], int(count)
    if len(added) > 1:
        return f"{count:,} more spares, of {counted(len({shelf.name for shelf in added}), 'part')}"
    if first.table == "crews":
        return f"{counted(count, 'more person', 'more people')} in {first.name}"
    if first.table == "pools":
        return f"{counted(count, 'more item')} in {first.name}"
    return f"{counted(count, 'more spare')} of {resource_words(first.key)}"
