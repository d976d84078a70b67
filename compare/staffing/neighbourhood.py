"""The plans next to the best one: one more or one fewer of something, or one thing traded for another."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations, product

import numpy as np

from compare.staffing.curves import LossCurves
from compare.staffing.effort import FEW_SHELVES
from compare.staffing.problem import Problem
from meandyn.corrected.sensitivity import sensitivity
from meandyn.model.resources import Crew, Plan, Resource, moved
from meandyn.values.distributions import Floats

Move = dict[Resource, int]
# Only so many of the dearest crews and pools are traded, and only so many of the dearest shelves are varied.
_MOST_TRADED, _MOST_SHELVES_VARIED = 4, 30
# Above so many positions times crews and pools, solving every move takes too long, and the moves are screened.
_LARGE = 100
# Screening may overstate a harm, or understate a gain, by this factor.
_SCREENING_ERROR = 3.0
# The moves that pass may have so many positions in all.
_MOST_POSITIONS_SOLVED = 1500


def is_large(problem: Problem) -> bool:
    """Tell whether solving each neighbour by the corrected method would take too long."""
    return len(problem.model.positions) * len(problem.servers) > _LARGE


def other_crews(curves: LossCurves, best: Plan, previous: Plan) -> Iterator[Plan]:
    """Yield the last move again at twice the step, then the best plan itself, and then its neighbours."""
    problem = curves.problem
    if previous != best:
        steps = zip(best, previous, problem.least, strict=True)
        yield tuple(max(now + 2 * (now - before), least) for now, before, least in steps)
    yield best
    moves = [move for move in _moves(problem, problem.servers) if problem.is_possible(_after(best, move))]
    if is_large(problem) and curves.steady_state:
        moves = _screened(curves, best, moves)
    for move in moves:
        yield _after(best, move)


def other_stocks(problem: Problem, best: Plan) -> Iterator[Plan]:
    """Yield the plan with one spare more or fewer. Where there are few shelves, also trade one spare for another."""
    if len(problem.shelves) > _MOST_SHELVES_VARIED:
        return
    for move in _moves(problem, problem.shelves):
        is_wanted = len(move) == 1 or len(problem.shelves) <= FEW_SHELVES
        if is_wanted and problem.is_possible(plan := _after(best, move)):
            yield plan


def first_order_change(curves: LossCurves, plan: Plan, server: Resource, step: int) -> Floats | None:
    """Estimate what a step adds to each position's each kind of loss. None if the urgent work could not be done."""
    if curves.steady_state is None:
        return None
    growth = sensitivity(curves.steady_state.network, server, step)
    if growth is None:
        return None
    return curves.at(plan) * growth[:, [0, 0, 1]]


def _moves(problem: Problem, resources: Sequence[Resource]) -> Iterator[Move]:
    dearest = sorted(resources, key=lambda resource: -problem.prices[resource.number])
    for step, resource in product((-1, 1), dearest):
        yield {resource: step}
    # A dear one may pay for two cheap ones, and two cheap ones for a dear one.
    for (fewer, more), (giver, taker) in product([(1, 1), (1, 2), (2, 1)], permutations(dearest[:_MOST_TRADED], 2)):
        yield {giver: -fewer, taker: more}


def _after(plan: Plan, move: Move) -> Plan:
    for resource, step in move.items():
        plan = moved(plan, resource, step)
    return plan


def _screened(curves: LossCurves, best: Plan, moves: list[Move]) -> list[Move]:
    """Keep the moves that may pay by a first-order estimate. All the steps that seem to pay go first, as one move."""
    problem, multipliers = curves.problem, _shadow_prices(curves, best)
    expected, hopeful_steps = dict[tuple[Resource, int], float](), set[tuple[Resource, int]]()
    for server, step in product(problem.servers, (-1, 1)):
        harm, wage = _harm(curves, best, server, step, multipliers), step * _wage(problem, server)
        expected[server, step] = wage + harm
        if wage + harm * _SCREENING_ERROR**step <= 0:
            hopeful_steps.add((server, step))

    def steps(move: Move) -> list[tuple[Resource, int]]:
        return [(server, int(np.sign(step))) for server, step in move.items() for _ in range(abs(step))]

    hopeful = [move for move in moves if hopeful_steps.issuperset(steps(move))]
    hopeful.sort(key=lambda move: sum(expected[step] for step in steps(move)))
    together = {s: step for move in hopeful for s, step in move.items() if len(move) == 1 and expected[s, step] < 0}
    most = max(_MOST_POSITIONS_SOLVED // len(problem.model.positions), 3)
    return [together, *hopeful][:most]


def _wage(problem: Problem, server: Resource) -> float:
    """With no prices at all, a person counts for more than any number of spares, which have a token price."""
    if problem.is_priced:
        return problem.prices[server.number]
    return 1.0 if isinstance(server, Crew) else problem.token_price


def _harm(curves: LossCurves, best: Plan, server: Resource, step: int, multipliers: Floats) -> float:
    """Estimate what a step adds to the running costs, and to the losses at their shadow prices. Slack is free."""
    problem, change = curves.problem, first_order_change(curves, best, server, step)
    if change is None:
        return math.inf
    added = problem.criteria.by_position(change).sum(axis=1)
    slack = np.maximum(_limits(problem) - curves.losses(best), 0)
    beyond_slack = np.maximum(added - slack, 0) if step < 0 else added
    return float(multipliers @ beyond_slack + (change * problem.running_costs).sum())


def _shadow_prices(curves: LossCurves, best: Plan) -> Floats:
    """Price each criterion's loss by the spare that removes it most cheaply. One with no limit is free."""
    problem, now = curves.problem, curves.losses(best)
    prices = np.full(len(now), problem.price(best) * 1e6 + 1)
    for shelf in problem.shelves:
        gains = now - curves.losses(moved(best, shelf, 1))
        prices = np.minimum(prices, (shelf.price or problem.token_price) / np.maximum(gains, 1e-100))
    return np.where(np.isfinite(_limits(problem)), prices, 0.0)


def _limits(problem: Problem) -> Floats:
    return problem.lead_limits if problem.model.prices.limits_spending else problem.target_limits
