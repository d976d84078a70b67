"""The surrogate: the corrected method's prediction for any plan, calibrated by simulation and with an error bound.

Each simulated plan is a *calibration point*. Its *residual* is the logarithm of its simulated loss over the corrected
method's. A prediction takes over the residuals of the two points that say most about the plan (a multiplicative
correction: Haftka, 1991). Its error bound is such a point's noise, plus an allowance that grows with distance.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from compare.staffing.allocation import best_stocks, cheapest_stocks
from compare.staffing.curves import LossCurves, loss_curves
from compare.staffing.losses import loss
from compare.staffing.problem import Problem
from meandyn.corrected.coverage import CORRECTED
from meandyn.dynamics.coverage import FORMULAS
from meandyn.model.names import bare
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats

# Stocks change the crews' loads, so curves are solved again for stocks beyond this distance.
_FAR = 0.3
# This share of a bound's loss is added to losses before their logarithm is taken, as a run may have seen none.
_OFFSET = 0.1
# A crew with this load may be taken for overloaded where it could leave planned work undone.
_SATURATED = 0.98


class Observation(NamedTuple):
    """What a simulation has shown of a plan: a loss for each metric of the goal, and the high end of its interval."""

    losses: Floats
    highs: Floats


class Prediction(NamedTuple):
    """For each metric of the goal: the loss that is expected, and the least that it can be within the error bound."""

    losses: Floats
    lows: Floats


class Surrogate:
    """It keeps one set of loss curves for each choice of crews and pools, and the calibration points."""

    # Curves are solved so many times at most for one choice of stocks.
    _most_solutions = 3

    def __init__(self, problem: Problem) -> None:
        self.problem, self.metrics = problem, problem.goal_metrics
        self.observations: dict[Plan, Observation] = {}
        self._criteria = [problem.criteria.of(metric) for metric in self.metrics]
        bounds = [loss(problem.model, metric, problem.target.get(metric, 1.0)) for metric in self.metrics]
        self._offsets = _OFFSET * np.array(bounds) + problem.least_gain
        # The corrected method may have this share of a change in loss wrong, beside any error that it has shown.
        self._model_error = CORRECTED.error(problem.model)
        self._curves: dict[Plan, LossCurves] = {}
        self._solutions = Counter[Plan]()

    def curves(self, plan: Plan) -> LossCurves:
        """Return the loss curves for the plan's crews and pools. New ones are solved at the plan's stocks."""
        servers = self.problem.servers_of(plan)
        if servers not in self._curves:
            self._curves[servers] = self._solve(plan)
        return self._curves[servers]

    def is_solved(self, plan: Plan) -> bool:
        """Tell whether the curves for the plan's crews and pools are at hand."""
        return self.problem.servers_of(plan) in self._curves

    def covers(self, plan: Plan) -> bool:
        """Tell whether the corrected method can predict the plan. If not, its curves only put the spares in order."""
        steady_state = self.curves(plan).steady_state
        if steady_state is None or "restored_in_time" in map(bare, self.metrics):
            return False
        is_saturated = any(queue.utilisation > _SATURATED for queue in steady_state.network.queues)
        return FORMULAS.is_exact(self.problem.model) or not is_saturated

    def losses(self, plan: Plan) -> Floats:
        """Give the corrected method's own loss for each metric of the goal, with no calibration."""
        return np.asarray(self.curves(plan).losses(plan)[self._criteria])

    def cost(self, plan: Plan) -> float:
        """Predict the part of the cost that differs between plans."""
        if self.problem.cost_is_known:
            return self.problem.price(plan)
        return self.problem.price(plan) + self.curves(plan).running_cost(plan)

    def budgeted_cost(self, plan: Plan) -> float:
        """Predict the part of the outlay that the stocks decide: the plan's price, and its rush orders."""
        costs = self.problem.budgeted_costs
        return self.problem.price(plan) + (float((self.curves(plan).at(plan) * costs).sum()) if costs.any() else 0.0)

    def predict(self, plan: Plan) -> Prediction:
        """Predict the plan's losses from the calibration points."""
        residuals, error_bounds = self._calibration(plan)
        expected = (self.losses(plan) + self._offsets) * np.exp(residuals)
        if not self.covers(plan):
            error_bounds = np.full_like(error_bounds, math.inf)
        return Prediction(expected - self._offsets, expected * np.exp(-error_bounds) - self._offsets)

    def error_between(self, plan: Plan, other: Plan) -> float:
        """Bound the error in the difference between two plans' losses, as a share of those losses."""
        if not (self.covers(plan) and self.covers(other)):
            return math.inf
        return float(self._allowance(plan, other).max())

    def distance(self, plan: Plan, other: Plan) -> Floats:
        """For each metric, find the share of the loss that changes, position by position, between two plans.

        The stocks change first and then the crews, so that the one cannot hide the other. The most is 1.
        """
        start = self.curves(plan).by_position(plan)[self._criteria]
        halfway = self.curves(plan).by_position(other)[self._criteria]
        end = self.curves(other).by_position(other)[self._criteria]
        changed = (abs(halfway - start) + abs(end - halfway)).sum(axis=1)
        larger = np.maximum(start.sum(axis=1), end.sum(axis=1)) + self._offsets
        return np.asarray(np.minimum(changed / larger, 1.0))

    def cheapest(self, crews: Plan, limits: Floats, calibrated: bool = True) -> Plan | None:
        """Find the cheapest stocks beside these crews and pools whose predicted losses are within the limits."""
        plan: Plan | None = crews
        # The calibration depends on the stocks, so the first choice is made again from where it led.
        for _ in range(2 if calibrated and self.observations else 1):
            if plan is not None:
                residuals = self._calibration(plan)[0] if calibrated else 0.0
                own_limits = (limits + self._offsets) / np.exp(residuals) - self._offsets
                by_criterion = self.problem.criteria.limits(self.metrics, own_limits)
                plan = self._solved_near(crews, lambda curves, most=by_criterion: self._cheapest(curves, most))
        return plan

    def best_within(self, crews: Plan, price: float) -> Plan | None:
        """Find the best stocks beside these crews and pools for at most this price of the whole plan."""
        return self._solved_near(crews, lambda curves: best_stocks(curves, price, self.problem.lead_limits))

    def _solve(self, plan: Plan) -> LossCurves:
        solved = (curves.steady_state for curves in reversed(self._curves.values()))
        return loss_curves(self.problem, plan, near=next(filter(None, solved), None))

    def _cheapest(self, curves: LossCurves, limits: Floats) -> Plan | None:
        return cheapest_stocks(curves, limits)

    def _solved_near(self, crews: Plan, choose: Callable[..., Plan | None]) -> Plan | None:
        """Choose stocks from the curves. If they are far from those that the curves were solved at, solve again."""
        servers = self.problem.servers_of(crews)
        while (plan := choose(self.curves(crews))) is not None:
            curves = self.curves(crews)
            self._solutions[servers] += 1
            if self._solutions[servers] >= self._most_solutions or self.distance(plan, curves.plan).max() <= _FAR:
                # Residuals are measured against these curves, so they stay as they are once there are any.
                self._solutions[servers] = self._most_solutions if self.observations else 0
                break
            self._curves[servers] = self._solve(plan)
        return plan

    def _calibration(self, plan: Plan) -> tuple[Floats, Floats]:
        """Give each metric's residual and error bound at the plan, both as logarithms."""
        if not self.observations:
            return np.zeros(len(self.metrics)), np.full(len(self.metrics), self._model_error)
        residuals = np.array([self._residual(point) for point in self.observations])
        bounds = np.array([self._noise(point) + self._allowance(plan, point) for point in self.observations]) + 1e-9
        nearest = np.argsort(bounds, axis=0, kind="stable")[:2]
        residuals, bounds = np.take_along_axis(residuals, nearest, 0), np.take_along_axis(bounds, nearest, 0)
        return np.average(residuals, axis=0, weights=bounds**-2), bounds[0]

    def _residual(self, point: Plan) -> Floats:
        return np.asarray(
            np.log((self.observations[point].losses + self._offsets) / (self.losses(point) + self._offsets))
        )

    def _noise(self, point: Plan) -> Floats:
        losses, highs = self.observations[point]
        return np.asarray(np.log((highs + self._offsets) / (losses + self._offsets)))

    def _allowance(self, plan: Plan, point: Plan) -> Floats:
        """Bound the change in the residual from a point to the plan. Other crews may undo all that it has shown."""
        shown = np.zeros(len(self.metrics))
        if point in self.observations:
            shown = np.maximum(abs(self._residual(point)) - self._noise(point), 0)
        distance = self.distance(plan, point)
        if self.problem.servers_of(plan) == self.problem.servers_of(point):
            return np.asarray((self._model_error + shown) * distance)
        return np.asarray(self._model_error * distance + shown)
