"""The goal of the cheapest plan that meets a target. With no target, it is the least cost, downtime included."""

import math
from collections.abc import Iterator

import numpy as np

from compare.judging.targets import Verdict, judge
from compare.staffing.effort import SURROGATE_ONLY, Effort
from compare.staffing.evaluator import Evaluator
from compare.staffing.goals.base import BaseGoal
from compare.staffing.losses import loss
from compare.staffing.surrogate import Surrogate
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

# A plan that saves this share of the cost gets the full effort even if it is too near the target to be confirmed.
LARGE_SAVING = 0.02
# A plan undercuts the best one by at least this share of the cost, unless the surrogate expects it to hold.
_LEAST_UNDERCUT = 1e-3
# A person or place with no price counts for this share of the cost.
_WORTH_OF_UNPAID = 1e-4
# Within this distance of a precise run with the same crews, the prediction is as good as a run of the plan's own.
_CLOSE = 0.15
# After a plan has failed, its stocks are chosen again for these shares of the losses allowed.
_SAFER = (1.0, 0.9, 0.7, 0.5)


class Cheapest(BaseGoal):
    """A plan is feasible if it meets the target with the margin that a confirmation needs. Cheaper is better."""

    def __init__(self, surrogate: Surrogate, evaluator: Evaluator) -> None:
        super().__init__(surrogate, evaluator)
        self.verdicts: dict[Plan, Verdict] = {}
        """The latest verdict on each plan that was simulated."""

    def starts(self, plan: Plan, effort: Effort) -> Iterator[Plan]:
        yield plan
        for share in _SAFER:
            yield from _if_any(self.surrogate.cheapest(plan, share * self._limits(plan, effort)))
        yield from sorted((other for other, verdict in self.verdicts.items() if verdict == "meets"), key=self._rank)
        yield from self.problem.ever_larger()

    def stockings(self, crews: Plan, best: Plan, effort: Effort) -> Iterator[Plan]:
        problem, surrogate = self.problem, self.surrogate
        if not problem.has_capacity(crews) or self._is_dearer_without_spares(crews, best):
            return
        yield from _if_any(surrogate.cheapest(crews, self._limits(crews, effort)))
        if effort is SURROGATE_ONLY:
            return
        # The surrogate may be wrong, so the best stocks for less money are candidates too, and so are those it has.
        undercut = problem.price(best) - max(effort.least_saving, _LEAST_UNDERCUT) * surrogate.cost(best)
        if problem.price(crews) < undercut and problem.servers_of(crews) == problem.servers_of(best):
            yield from _if_any(surrogate.best_within(crews, problem.price(crews)))
        yield from _if_any(surrogate.best_within(crews, undercut))
        yield crews
        if effort is self.efforts[-1] and problem.target:
            yield from self._on_the_bounds(crews, best)

    def is_feasible(self, plan: Plan, effort: Effort, is_large_saving: bool = False) -> bool:
        """The plan's own run decides if it can. Otherwise the prediction does, if a precise run is close to it."""
        if effort is SURROGATE_ONLY:
            return self.surrogate.covers(plan) and self._is_expected_to_hold(plan, effort)
        if is_large_saving or not self._is_predictable(plan, effort):
            self.verdicts[plan] = self._test(plan, effort, is_large_saving)
        verdict = self.verdicts.get(plan, "undecided")
        if verdict != "undecided":
            return verdict == "meets"
        return self._is_predictable(plan, effort) and self._is_expected_to_hold(plan, effort)

    def improves(self, plan: Plan, best: Plan, effort: Effort) -> bool:
        if not self.problem.has_capacity(plan) or not self._may_cost_less(plan, best, effort):
            return False
        is_large_saving = effort is self.efforts[-1] and self.saves_much(plan, best)
        if not self._may_hold(plan, effort, is_large_saving):
            return False
        return self._costs_less(plan, best, effort) and self.is_feasible(plan, effort, is_large_saving)

    def confirm(self, plan: Plan, attempt: int) -> bool:
        is_confirmed = super().confirm(plan, attempt)
        if not is_confirmed:
            self.verdicts.pop(plan, None)
        return is_confirmed

    def best_simulated(self, best: Plan) -> Experiment | None:
        """A plan that was only predicted gives way to the cheapest that has held in a run of its own."""
        held = [plan for plan, verdict in self.verdicts.items() if verdict == "meets"]
        return self.evaluator.runs[min(held, key=self._rank)] if held else None

    def saves_much(self, plan: Plan, best: Plan) -> bool:
        """Tell whether the plan is so much cheaper that the planner should hear of it if it is too near to call."""
        run = self.evaluator.runs.get(best)
        cost = run.estimate("cost").mean if run else self.surrogate.cost(best)
        return self.surrogate.cost(best) - self.surrogate.cost(plan) >= LARGE_SAVING * cost / (1 + LARGE_SAVING) > 0

    def _on_the_bounds(self, crews: Plan, best: Plan) -> Iterator[Plan]:
        """Yield the plans that would save much and only just meet the target, with and without calibration."""
        bounds = self._limits(crews, None)
        for calibrated in (False, True):
            plan = self.surrogate.cheapest(crews, bounds, calibrated)
            if plan is not None and self.saves_much(plan, best):
                yield plan

    def _test(self, plan: Plan, effort: Effort, is_large_saving: bool) -> Verdict:
        verdict = self.evaluator.verdict(plan, effort, give_up_early=not is_large_saving)
        self._calibrate(plan)
        return verdict

    def _limits(self, plan: Plan, effort: Effort | None) -> Floats:
        """Give the most that each metric may lose: at its bound, less the margin for the effort if there is one."""
        target, limits = self.problem.target, np.full(len(self.surrogate.metrics), math.inf)
        run = self._longest_run(plan)
        for place, (metric, bound) in enumerate(target.items()):
            if effort is not None:
                bound = min(bound + self.evaluator.margin(run, metric, self._simulating(effort)), 1.0)
            limits[place] = loss(self.problem.model, metric, bound)
        return limits

    def _simulating(self, effort: Effort) -> Effort:
        """The pass on the surrogate alone keeps the margin of the next pass, which must be able to start from it."""
        return self.efforts[1] if effort is SURROGATE_ONLY else effort

    def _longest_run(self, plan: Plan) -> Experiment | None:
        """Pick the run that shows best how noisy a run of this plan would be."""
        servers_of = self.problem.servers_of
        runs = [run for point in self.surrogate.observations if (run := self.evaluator.runs.get(point))]
        return max(runs, key=lambda run: (servers_of(run.plan) == servers_of(plan), run.work), default=None)

    def _is_expected_to_hold(self, plan: Plan, effort: Effort) -> bool:
        return bool(np.all(self.surrogate.predict(plan).losses <= self._limits(plan, effort)))

    def _may_hold(self, plan: Plan, effort: Effort, is_large_saving: bool) -> bool:
        """Tell whether the plan would hold if the surrogate erred in its favour. The file's own is always tried."""
        for other, verdict in self.verdicts.items():
            if verdict == "misses" and all(size <= has for size, has in zip(plan, other, strict=True)):
                return False
        limits = self._limits(plan, None if is_large_saving else effort)
        return plan == self.problem.own_plan or bool(np.all(self.surrogate.predict(plan).lows <= limits))

    def _is_predictable(self, plan: Plan, effort: Effort) -> bool:
        return self._close_point(plan, effort) is not None

    def _close_point(self, plan: Plan, effort: Effort) -> Plan | None:
        """Find a calibration point from which the plan can be predicted as well as this effort could simulate it."""
        problem, surrogate = self.problem, self.surrogate
        if not problem.target or not surrogate.covers(plan):
            return None
        for point in surrogate.observations:
            is_alike = problem.servers_of(point) == problem.servers_of(plan)
            if is_alike and self._is_precise(point, effort) and surrogate.distance(plan, point).max() < _CLOSE:
                return point
        return None

    def _is_precise(self, point: Plan, effort: Effort) -> bool:
        run = self.evaluator.runs[point]
        return run is not None and not run.maybe_overloaded and self.evaluator.is_precise(run, effort)

    def _pilot(self, plan: Plan) -> Experiment:
        if self.verdicts.get(plan) == "meets":
            return super()._pilot(plan)
        return super()._pilot(self._close_point(plan, self.efforts[-1]) or plan)

    def _is_borne_out(self, run: Experiment) -> bool:
        return judge(run, self.problem.target) == "meets"

    def _rank(self, plan: Plan) -> tuple[float, float, float]:
        """Order plans by cost. A person with no wage is not taken on for next to nothing."""
        unpaid = sum(plan[server.number] for server in self.problem.servers if not server.price)
        return self.surrogate.cost(plan) * (1 + _WORTH_OF_UNPAID * unpaid), *self.problem.size(plan)

    def _is_dearer_without_spares(self, crews: Plan, best: Plan) -> bool:
        """Tell whether the crews and pools alone cost more than the best plan, which needs no curves for them."""
        problem, bare = self.problem, self.problem.with_least_spares(crews)
        is_known = problem.cost_is_known or self.surrogate.covers(best)
        return is_known and (problem.price(bare), *problem.size(bare)) > self._rank(best)

    def _may_cost_less(self, plan: Plan, best: Plan, effort: Effort) -> bool:
        """Tell whether the plan would save enough to be worth its simulation, if the surrogate erred in its favour."""
        problem, surrogate = self.problem, self.surrogate
        if effort is SURROGATE_ONLY or self._is_predictable(plan, effort):
            return self._rank(plan) < self._rank(best)
        saving = self._rank(best)[0] - self._rank(plan)[0]
        if not problem.cost_is_known:
            error = surrogate.error_between(plan, best)
            if math.isinf(error):
                return True
            saving += error * max(surrogate.cost(each) - problem.price(each) for each in (plan, best))
        if saving == 0:
            return problem.size(plan) < problem.size(best)
        return saving > effort.least_saving * surrogate.cost(best)

    def _costs_less(self, plan: Plan, best: Plan, effort: Effort) -> bool:
        if effort is SURROGATE_ONLY or self.problem.cost_is_known or self._is_predictable(plan, effort):
            return True
        is_favoured = self._rank(plan) < self._rank(best)
        if not self.surrogate.covers(plan):
            is_favoured = self.problem.size(plan) < self.problem.size(best) and is_favoured
        return self._wins(plan, best, effort, is_favoured)

    def _simulated_gain(self, plan: Plan, best: Plan, effort: Effort) -> Estimate | None:
        tolerance = effort.resolution * self.surrogate.cost(best) / 10
        return self.evaluator.gain(plan, best, lambda run: -run.values("cost"), tolerance, effort)


def _if_any(plan: Plan | None) -> list[Plan]:
    return [] if plan is None else [plan]
