"""The best stocks beside given crews and pools: the cheapest within limits on the losses, or the best for a price.

With one limit, that is a knapsack. Several limits are relaxed into one weighted sum, whose weights are Lagrange
multipliers. Each round raises the multipliers of the limits that are exceeded, and lowers the others.
"""

from collections.abc import Callable

import numpy as np

from compare.staffing.curves import LossCurves
from compare.staffing.options import StockOptions
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats

# A round multiplies each multiplier by this power of its loss over its limit, with that ratio kept within a factor.
_ROUNDS, _POWER, _LARGEST_RATIO = 8, 0.7, 4.0


def cheapest_stocks(curves: LossCurves, limits: Floats, floor: Plan | None = None) -> Plan | None:
    """Find the cheapest stocks, from `floor` up, with each criterion's loss within its limit, if any."""
    problem, limited = curves.problem, np.flatnonzero(np.isfinite(limits))
    if np.any(limits < curves.least_losses):
        return None
    plan: Plan | None = floor or problem.without_spares(curves.plan)
    assert plan is not None
    if not len(limited):
        return _options(curves, np.zeros(len(limits)), plan).cheapest(np.inf)
    if len(limited) > 1 and problem.model.centres:
        plan = _with_centres_stocked(curves, limits, plan)
    for criterion in limited:
        if plan is not None:
            plan = _options(curves, np.eye(len(limits))[criterion], plan).cheapest(limits[criterion])
    return plan


def best_stocks(curves: LossCurves, price: float, limits: Floats) -> Plan | None:
    """Find the stocks, for at most this price of the whole plan, whose worst loss exceeds its limit by the least."""
    problem, limited = curves.problem, np.isfinite(limits)
    floor = problem.without_spares(curves.plan)
    money = price - problem.price(floor)

    def excess(plan: Plan) -> Floats:
        return np.asarray((curves.losses(plan) - limits)[limited])

    def equally_missed(plan: Plan) -> Floats:
        return np.asarray(limits + excess(plan).mean())

    def choose(multipliers: Floats) -> Plan | None:
        return _options(curves, multipliers, floor).best_within(money)

    found = _with_adjusted_multipliers(curves, limited, choose, equally_missed)
    return min(found, key=lambda plan: excess(plan).max(), default=None)


def _with_centres_stocked(curves: LossCurves, limits: Floats, floor: Plan) -> Plan:
    """Stock the centres for all criteria at once. A spare there serves each, so none would buy enough by itself."""
    limited = np.isfinite(limits)

    def choose(multipliers: Floats) -> Plan | None:
        return _options(curves, multipliers, floor).cheapest(float(multipliers[limited] @ limits[limited]))

    sizes = list(floor)
    for plan in _with_adjusted_multipliers(curves, limited, choose, lambda _: limits)[-1:]:
        for centre in curves.problem.model.centres:
            sizes[centre.number] = plan[centre.number]
    return tuple(sizes)


def _with_adjusted_multipliers(
    curves: LossCurves,
    limited: Floats,
    choose: Callable[[Floats], Plan | None],
    wanted_losses: Callable[[Plan], Floats],
) -> list[Plan]:
    """List each round's choice. Losses are compared by the part of them that spares can remove."""
    found = []
    multipliers = limited * np.array([group.units for group in curves.problem.criteria.groups], dtype=float)
    for _ in range(_ROUNDS if limited.sum() > 1 else 1):
        multipliers /= multipliers.sum()
        if (plan := choose(multipliers)) is None:
            break
        found.append(plan)
        removable = curves.losses(plan) - curves.least_losses
        wanted = np.maximum(wanted_losses(plan) - curves.least_losses, 1e-15)
        multipliers *= np.clip(removable / wanted, 1 / _LARGEST_RATIO, _LARGEST_RATIO) ** _POWER
    return found


def _options(curves: LossCurves, multipliers: Floats, floor: Plan) -> StockOptions:
    return StockOptions(curves, curves.problem.criteria.weights(multipliers), floor)
