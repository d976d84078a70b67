"""The goals of the best plan that a budget buys, and of the best spares to buy on top of today's stock."""

import math
from collections.abc import Iterator

from compare.staffing.effort import SURROGATE_ONLY, Effort
from compare.staffing.evaluator import CONFIDENCE
from compare.staffing.goals.base import BaseGoal
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.resources import Plan
from meandyn.results.costs import outlay
from sim.experiments.estimates import Estimate, student
from sim.experiments.experiment import Experiment

# A start that is too dear has its crews and pools cut by this factor, again and again.
_CUT = 0.9
# A plan must lessen the loss by this share to count as better, so that what is free is not bought without end.
_LEAST_GAIN = 1e-3
# The margin for noise in the running costs buys nothing, so sampling goes on until it is this share of the budget.
_LARGEST_MARGIN = 2e-3
# A plan that lessens the loss by this share is tried even if it leaves no such margin.
_LARGE_GAIN = 0.05
# Stocks are chosen again after each run has corrected the running costs, so many times at most.
_MOST_CORRECTIONS = 4
# A plan that costs exactly the budget is within it.
_ROUNDING = 1 + 1e-10


class Budget(BaseGoal):
    """A plan is feasible if its outlay fits and its crews keep up, and better if its leading metric is higher."""

    @property
    def limit(self) -> float:
        """The most that a plan may take."""
        return (self.problem.model.prices.budget or 0.0) * _ROUNDING

    def starts(self, plan: Plan, effort: Effort) -> Iterator[Plan]:
        problem = self.problem
        yield plan
        while True:
            yield from self.stockings(plan, plan, effort)
            if problem.with_least_spares(plan) == problem.least:
                break
            plan = tuple(max(math.floor(_CUT * size), least) for size, least in zip(plan, problem.least, strict=True))

    def stockings(self, crews: Plan, best: Plan, effort: Effort) -> Iterator[Plan]:
        problem, bare = self.problem, self.problem.with_least_spares(crews)
        if effort is not SURROGATE_ONLY and not problem.cost_is_known and not self.surrogate.covers(best):
            # Only a run shows what other crews cost, as where wages stop when an upgrade ends.
            self.evaluator.run(crews)
        if effort is self.efforts[-1]:
            yield from self._at_the_limit(crews, best)
        for _ in range(_MOST_CORRECTIONS):
            price = self.limit - self._running_cost(crews, best).high
            plan = self.surrogate.best_within(crews, price) if problem.price(bare) <= price else None
            yield bare if plan is None else plan
            if plan is None or price == self.limit - self._running_cost(crews, best).high:
                return

    def is_feasible(self, plan: Plan, effort: Effort) -> bool:
        if effort is SURROGATE_ONLY:
            return self._may_fit(plan, plan)
        return self._violation(plan, effort) == (0.0, 0.0)

    def improves(self, plan: Plan, best: Plan, effort: Effort) -> bool:
        if not self.is_feasible(best, effort):
            return effort is not SURROGATE_ONLY and self._violation(plan, effort) < self._violation(best, effort)
        is_own = plan == self.problem.own_plan and effort is not SURROGATE_ONLY
        if not is_own and not self._may_fit(plan, best):
            return False
        return self._is_better(plan, best, effort) and self.is_feasible(plan, effort)

    def is_at_the_limit(self, run: Experiment) -> bool:
        """Tell whether the run leaves it open if its plan fits."""
        spent = self._outlay(run, CONFIDENCE)
        return spent.low <= self.limit < spent.high and not run.maybe_overloaded

    def _at_the_limit(self, crews: Plan, best: Plan) -> Iterator[Plan]:
        """Yield the stocks that fit with no margin for the noise in the running costs, if they would gain much."""
        plan = self.surrogate.best_within(crews, self.limit - self._running_cost(crews, best).mean)
        if plan is not None and self._loss(plan) < (1 - _LARGE_GAIN) * self._loss(best):
            yield plan

    def _is_better(self, plan: Plan, best: Plan, effort: Effort) -> bool:
        surrogate = self.surrogate
        if all(size <= has for size, has in zip(plan, best, strict=True)):
            return False
        to_beat = (1 - _LEAST_GAIN) * self._loss(best) - self.problem.least_gain
        is_favoured = surrogate.covers(plan) and self._loss(plan) < to_beat
        if effort is SURROGATE_ONLY:
            return is_favoured
        error = surrogate.error_between(plan, best)
        if plan != self.problem.own_plan and self._loss(plan) * math.exp(-error) >= max(to_beat, math.ulp(0)):
            return False
        if surrogate.covers(plan):
            return self._wins(plan, best, effort, is_favoured)
        return self._wins(plan, best, effort, is_favoured=True) and self._is_ahead_or_cheaper(plan, best, effort)

    def _is_ahead_or_cheaper(self, plan: Plan, best: Plan, effort: Effort) -> bool:
        """Break a tie that the surrogate cannot. A larger crew may end an upgrade sooner, and so cost less."""
        gain = self._simulated_gain(plan, best, effort)
        if gain is None or gain.mean < 0:
            return False
        if gain.low > 0:
            return True
        tolerance = _LARGEST_MARGIN * self.limit
        saving = self.evaluator.gain(plan, best, lambda run: -outlay(run.samples), tolerance, effort)
        return saving is not None and saving.low > tolerance

    def _loss(self, plan: Plan) -> float:
        """Give the surrogate's leading loss. Of several, that is the one furthest past its limit."""
        limits = self.problem.lead_limits
        excess = self.surrogate.curves(plan).losses(plan) - limits
        return float(excess.max() + limits[limits < math.inf].max())

    def _simulated_gain(self, plan: Plan, best: Plan, effort: Effort) -> Estimate | None:
        problem, run = self.problem, self.evaluator.run(best)
        assert run is not None
        shortfall = 1 - run.estimate(problem.metric).mean
        if problem.metric == LEAST_MARGIN:
            shortfall = 1 - max(problem.target.values()) - min(run.estimate(LEAST_MARGIN).mean, 0.0)
        tolerance = effort.resolution * shortfall
        return self.evaluator.gain(plan, best, lambda each: each.values(problem.metric), tolerance, effort)

    def _outlay(self, run: Experiment, confidence: float) -> Estimate:
        return student(outlay(run.samples), confidence)

    def _running_cost(self, plan: Plan, best: Plan) -> Estimate:
        """Estimate the outlay beyond the budgeted cost, from the latest run with the plan's crews, or the best's."""
        problem = self.problem
        for crews in (plan, best):
            for run in reversed(self.evaluator.runs.values()):
                if run and problem.servers_of(run.plan) == problem.servers_of(crews):
                    known = self.surrogate.budgeted_cost(run.plan)
                    return Estimate(*(end - known for end in self._outlay(run, CONFIDENCE)))
        return Estimate(0.0, 0.0, 0.0)

    def _may_fit(self, plan: Plan, best: Plan) -> bool:
        return self.surrogate.budgeted_cost(plan) + self._running_cost(plan, best).low <= self.limit

    def _violation(self, plan: Plan, effort: Effort) -> tuple[float, float]:
        """Simulate by how much the crews' loads may exceed their hours, and the outlay the limit (Deb, 2000)."""
        while run := self.evaluator.run(plan):
            spent = self._outlay(run, CONFIDENCE)
            is_close_call = spent.mean <= self.limit < spent.high
            is_close_call |= any(load.low < 1 <= load.high for load in run.loads.values())
            has_wide_margin = spent.low <= self.limit and spent.half_width > _LARGEST_MARGIN * self.limit
            wanted = self.efforts[-1] if is_close_call else self.efforts[1]
            if not (is_close_call or has_wide_margin) or not self.evaluator.sample_more(run, wanted):
                self._calibrate(plan)
                overload = sum(run.loads[crew].high for crew in run.maybe_overloaded)
                return overload, max(spent.high - self.limit, 0.0)
        return math.inf, math.inf

    def _is_borne_out(self, run: Experiment) -> bool:
        return self._outlay(run, 0.95).high <= self.limit and not run.maybe_overloaded


class Purchases(Budget):
    """The limit is on the price of new spares alone. The problem keeps the people, and no stock falls below today's."""

    @property
    def limit(self) -> float:
        return (self.problem.price_of_today + (self.problem.model.prices.purchases or 0.0)) * _ROUNDING

    def _outlay(self, run: Experiment, confidence: float) -> Estimate:
        price = self.problem.price(run.plan)
        return Estimate(price, price, price)
