"""A plan that meets the target with a required chance.

The search is run in a world where every input is worse by the same number of its deviations, the *caution*. The least
caution whose plan is sure enough is found by interpolation, and that plan is then trimmed.
"""

import math
from dataclasses import replace

from scipy.special import ndtri

from compare.assurance.survey import surveying
from compare.judging.targets import judge
from compare.staffing.problem import Problem
from compare.staffing.search import SLIGHT, Search
from meandyn.errors import UpgradeStalls
from meandyn.model.resources import Plan, moved
from meandyn.model.uncertainty import Uncertainty
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import run_together
from sim.workers.executors import Runner

_MOST_SEARCHES, _LEAST_CAUTION, _MOST_CAUTION = 8, 0.25, 4.0
# For each unit of caution the shortfall allowed is cut by this share too, which tells where the ranges are narrow.
_TIGHTENING = 0.03
# A plan whose chance is this near to the aim, in standard normal numbers, is near enough; and so are two cautions.
_NEAR = 0.08
# The aim is this many times the room that its interval needs, so that fresh seeds are likely to agree.
_ROOM = 1.4
# The positions, summed over the plans, that trimming may try.
_TRIMMING, _MOST_TRIMS = 400, 20
# Of the cap on work, for a plan's run at the best guess.
_WORK_SHARE = 1 / 30
# The best guess is the median world, so a plan that misses its target there has no better chance than this.
_EVEN_ODDS = 0.5


class Hedging:
    def __init__(self, uncertainty: Uncertainty, problem: Problem, runner: Runner) -> None:
        self._uncertainty, self._problem, self._runner = uncertainty, problem, runner
        self._required = uncertainty.required or 0.0
        self.chances: dict[Plan, Estimate] = {}
        self._costs: dict[Plan, float] = {}
        self._refuted: set[Plan] = set()
        self._tried: dict[float, Plan | None] = {}
        """By caution. None where no plan meets the target in that world."""

    def best(self) -> Plan | None:
        """The cheapest so far that is sure enough."""
        return min(filter(self._is_sure, self.chances), key=self._rank, default=None)

    def search(self, start: Plan, chance: Estimate) -> None:
        """`start` is the plan for the best guess, which is not sure enough."""
        self._tried[0.0], self.chances[start] = start, chance
        self._refuted.add(start)
        if self._is_sure(self._problem.ample):
            self._find_caution()
            if self.best() == self._problem.ample:
                # No world has led to a plan. Any with a plain reserve is better than one with no limit.
                any(map(self._is_sure, self._problem.ever_larger()))
            self._trim()

    def reject(self, plan: Plan, chance: Estimate) -> None:
        """Fresh seeds did not bear it out."""
        self.chances[plan] = chance
        self._refuted.add(plan)
        self._find_caution()

    def _find_caution(self) -> None:
        for _ in range(_MOST_SEARCHES):
            if (caution := self._next_caution()) is None:
                return
            plan = self._tried[caution] = self._plan_for(caution)
            if plan and self._is_sure(plan) and self._surplus(plan) < _NEAR:
                return

    def _next_caution(self) -> float | None:
        enough = [caution for caution, plan in self._tried.items() if plan is None or self._is_sure(plan)]
        high = min(enough, default=math.inf)
        low = max(caution for caution in self._tried if caution < high)
        below, above = self._tried[low], self._tried.get(high)
        assert below
        lacking = max(-self._surplus(below), _NEAR)
        if high == math.inf:
            # With one input a step in caution is as large a step in the chance, and with more it is a larger one.
            step = lacking / min(len(self._uncertainty.inputs), 9) ** 0.5
            return None if low >= _MOST_CAUTION else min(low + max(step, low, _LEAST_CAUTION), _MOST_CAUTION)
        share = lacking / (lacking + self._surplus(above)) if above else 0.5
        return None if high - low < _NEAR / 2 else low + (high - low) * min(max(share, 0.25), 0.75)

    def _plan_for(self, caution: float) -> Plan | None:
        problem, allowed = self._problem, 1 - _TIGHTENING * caution
        target = {metric: 1 - allowed * (1 - bound) for metric, bound in problem.target.items()}
        model = replace(self._uncertainty.model_in(self._uncertainty.adverse(caution)), target=target)
        return Search(problem.for_model(model), self._runner).sketch()

    def _trim(self) -> None:
        """A world that is worse in everything loads the crews more than any likely one does.

        One pass is enough: what a plan cannot spare, a smaller plan cannot either.
        """
        problem, prices, best = self._problem, self._problem.prices, self.best()
        if best is None or best == problem.ample:
            return
        most = len(self.chances) + min(max(_TRIMMING // len(problem.model.positions), 2), _MOST_TRIMS)
        dear = [r for r in (*problem.teams, *problem.shelves) if prices[r.number] >= SLIGHT * problem.price(best)]
        for resource in sorted(dear, key=lambda each: -prices[each.number]):
            while len(self.chances) < most and self._may_replace(smaller := moved(best, resource, -1), best):
                best = smaller

    def _may_replace(self, plan: Plan, best: Plan) -> bool:
        return self._problem.is_possible(plan) and self._is_sure(plan) and self._rank(plan) < self._rank(best)

    def _rank(self, plan: Plan) -> tuple[float, float, float]:
        return self._problem.rank(plan, None if self._problem.cost_is_known else self._costs[plan])

    def _is_sure(self, plan: Plan) -> bool:
        return plan not in self._refuted and self._surplus(plan) >= 0

    def _surplus(self, plan: Plan) -> float:
        """By how much its chance clears the one required, with room for its interval, in standard normal numbers."""
        if plan not in self.chances:
            self.chances[plan] = self._chance_of(plan)
        mean, low, _ = self.chances[plan]
        return float(ndtri(min(max(mean - _ROOM * (mean - low), 1e-3), 1 - 1e-3)) - ndtri(self._required))

    def _chance_of(self, plan: Plan) -> Estimate:
        settings, problem = self._runner.settings, self._problem
        settings.report("Looking for a plan that is sure enough", len(self.chances))
        with Runner(replace(settings, work_share=_WORK_SHARE * settings.work_share, progress=None)) as runner:
            try:
                (run,) = run_together([(problem.model, plan)], runner)
            except UpgradeStalls:
                return Estimate(0.0, 0.0, 0.0)
            self._costs[plan] = run.estimate("cost").mean
            if run.maybe_overloaded:
                return Estimate(0.0, 0.0, 0.0)
            if self._required > _EVEN_ODDS and judge(run, problem.target) == "misses":
                return Estimate(0.0, 0.0, _EVEN_ODDS)
            with surveying(self._uncertainty, run, problem.target) as survey:
                return survey.chance()
