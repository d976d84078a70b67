"""Lower bounds on crews and pools, from the work that must be done. They spare the search hopeless simulations."""

import numpy as np

from compare.judging.targets import Target
from meandyn.dynamics.coverage import FORMULAS
from meandyn.model.model import Model
from meandyn.model.names import bare
from meandyn.model.resources import Crew
from meandyn.values.distributions import Floats


def least_capacity(model: Model, target: Target, needs: Floats, hourly_totals: Floats) -> Floats:
    """For each resource, find the size below which so much work piles up that no stock can meet the target.

    Units that are down fail less, so the work shrinks with the share working. That share is squared to be safe.
    """
    if not FORMULAS.is_exact(model):
        return np.zeros_like(needs)
    other_work = np.array([r.other_load if isinstance(r, Crew) else 0.0 for r in model.resources])
    on_parts = needs - other_work
    on_parts[[pool.number for pool in model.on_demand_pools]] = 0.0
    for_all = _least_share(model, target, {"fully_working"}) ** 2 * on_parts
    essential = _essential_needs(model, on_parts, hourly_totals)
    for_essential = _least_share(model, target, {"fully_working", "operable"}) ** 2 * essential
    return np.asarray(other_work + np.maximum(for_all, for_essential))


def _least_share(model: Model, target: Target, kinds: set[str]) -> float:
    """Find the share of its units that the bounds on these metrics leave working in any fleet."""
    shares = dict.fromkeys(model.fleets, 0.0)
    for metric, bound in target.items():
        if bare(metric) in kinds:
            group = model.group_of(metric)
            for fleet in group.fleets:
                shares[fleet] = max(shares[fleet], 1 - (1 - bound) * group.units / fleet.units)
    return min(shares.values())


def _essential_needs(model: Model, on_parts: Floats, hourly_totals: Floats) -> Floats:
    """Find how much of each need, at least, is for slots that no unit can do without."""
    essential = [p for p in model.positions if p.essential and p.needed == p.count]
    if len(essential) == len(model.positions):
        return on_parts
    needs = np.zeros_like(on_parts)
    for position in essential:
        for crew, hours in position.hours_of_work().items():
            needs[crew.number] += hourly_totals[position.removals] * hours / crew.duty
    return needs
