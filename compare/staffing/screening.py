"""Which crews and pools are worth an outlook with one more or one fewer, where outlooks are slow to work out."""

from itertools import product

import numpy as np

from compare.staffing.outlook import Outlook
from compare.staffing.problem import Problem
from meandyn.corrected.sensitivity import sensitivity
from meandyn.model.resources import Plan, Resource, moved
from meandyn.values.distributions import Floats

# The first look may overstate a harm, or understate a gain, by this factor.
_BENEFIT_OF_THE_DOUBT = 3.0
# An aim counts when its loss is this share of that allowed.
_TIGHT = 0.7
# The positions, summed over all outlooks, that one round of changes may take.
_AFFORDABLE = 1500


def promising_teams(problem: Problem, outlook: Outlook, best: Plan, allowed: Floats) -> list[Plan]:
    """First all the changes at once that seem to pay, and then the likeliest, each by itself."""
    prices, losses = _prices_of_losses(problem, outlook, best), outlook.losses(best)
    changes: list[tuple[float, Resource, int]] = []
    for team, step in product(problem.teams, (-1, 1)):
        added = first_look(outlook, best, team, step) if best[team.number] + step >= problem.fewest(team) else None
        if added is not None:
            harms, wage = problem.aims.shares(added).sum(axis=1), step * problem.prices[team.number]
            counts = losses + np.maximum(harms, 0) > _TIGHT * allowed
            harm = float(harms[counts] @ prices[counts] + (added * problem.running_costs).sum())
            if harm * _BENEFIT_OF_THE_DOUBT**step + wage <= 0:
                changes.append((harm + wage, team, step))
    changes.sort(key=lambda change: change[0])
    together = best
    for cost, team, step in changes:
        if cost < 0 and together[team.number] == best[team.number]:
            together = moved(together, team, step)
    plans = dict.fromkeys([together, *(moved(best, team, step) for _, team, step in changes)])
    return [plan for plan in plans if plan != best][: max(_AFFORDABLE // len(problem.model.positions), 3)]


def first_look(outlook: Outlook, plan: Plan, team: Resource, step: int) -> Floats | None:
    """What the change adds to each position's each kind of loss. None if the team could not do its urgent work."""
    growth = sensitivity(outlook.settled.network, team, step) if outlook.settled else None
    return None if growth is None else outlook.prospects.at(plan) * growth[:, [0, 0, 1]]


def _prices_of_losses(problem: Problem, outlook: Outlook, best: Plan) -> Floats:
    """For each aim, what it costs to gain a little by the spare that is the best value."""
    prices, now = np.full(len(problem.aims), problem.price(best) * 1e6 + 1), outlook.losses(best)
    plan = np.array(best, dtype=np.int64)
    for shelf in problem.shelves:
        plan[shelf.number] += 1
        prices = np.minimum(prices, (shelf.price or problem.token) / np.maximum(now - outlook.losses(plan), 1e-100))
        plan[shelf.number] -= 1
    return prices
