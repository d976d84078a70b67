"""The plans worth trying next, given the best so far.

A move changes a crew, a pool or one stock, and then lets the other stocks make up for it: the
money for one repairer may buy a hundred spares.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from compare.staffing.guide import Guide, Line
from compare.staffing.problem import Plan, Problem, moved

_MOST_TRADERS = 4


@dataclass(frozen=True)
class Probe:
    plan: Plan
    line: Line
    position: int


def probes(problem: Problem, guide: Guide, best: Plan, least_saving: float) -> list[Probe]:
    """The most promising first."""
    now, found = guide.shortfall(best), dict[Plan, Probe]()
    budget = (
        problem.rank(best)
        if not least_saving or not problem.price(best)
        else (problem.price(best) * (1 - least_saving), 0, 0)
    )
    for start, held in _moves(problem, guide, best):
        line = Line(guide, start, held)
        reach = _reach(guide, line, now)
        positions = [_last(line, lambda plan: problem.rank(plan) < budget, reach)]
        if not problem.cost_is_known:
            worse = _last(line, lambda plan: guide.shortfall(plan) > now, reach)
            positions += [0, None if worse is None else worse + 1, _cheapest(guide, line, reach)]
        for position in positions:
            if position is not None and (plan := line.at(position)) is not None and plan != best:
                found.setdefault(plan, Probe(plan, line, position))

    def promise(probe: Probe) -> tuple[float, ...]:
        shortfall = guide.shortfall(probe.plan)
        if problem.cost_is_known:
            return (shortfall,)
        return bool(problem.target) and shortfall > 1.5 * now, guide.cost(probe.plan)

    return sorted(found.values(), key=promise)


def _moves(problem: Problem, guide: Guide, best: Plan) -> Iterator[tuple[Plan, int | None]]:
    """Each changed plan, and the stock that must then stay as it is."""
    ample = problem.ample()
    yield best, None
    for index, size in enumerate(best):
        strides = {1, math.ceil(math.sqrt(size) / 4) or 1, max((size - 2 * problem.analytic[index]) // 2, 1)}
        for step in sorted(sign * stride for stride in strides for sign in (-1, 1)):
            if problem.least[index] <= size + step and (step < 0 or size + step <= ample[index]):
                yield moved(best, index, step), index
    teams = [index for index in range(len(best)) if index not in problem.stocks and ample[index]]

    def worth(index: int, step: int) -> float:
        return (guide.shortfall(moved(best, index, step)) - guide.shortfall(best)) / guide.weights[index]

    givers = sorted(
        (index for index in teams if best[index] > problem.least[index]), key=lambda index: worth(index, -1)
    )
    takers = sorted(teams, key=lambda index: worth(index, +1))
    for giver in givers[:_MOST_TRADERS]:
        for taker in takers[:_MOST_TRADERS]:
            # A dear person may pay for two cheap ones, and two cheap ones for a dear one.
            for fewer, more in ((1, 1), (1, 2), (2, 1)) if giver != taker else ():
                if best[giver] - fewer >= problem.least[giver]:
                    yield moved(moved(best, giver, -fewer), taker, more), None


def _reach(guide: Guide, line: Line, scale: float) -> int:
    """A position past which more spares do next to nothing. Plans out there are slow to simulate."""
    position = 4
    while (near := line.at(position // 2)) and (far := line.at(position)):
        if guide.shortfall(near) - guide.shortfall(far) < 0.003 * scale:
            break
        position *= 2
    return position


def _last(line: Line, holds: Callable[[Plan], bool], reach: int) -> int | None:
    """The highest position that exists and at which something holds that is lost as spares are added."""
    position = 0
    while position < reach and (plan := line.at(position + 1)) is not None and holds(plan):
        position += 1
    while (plan := line.at(position)) is not None and not holds(plan):
        position -= 1
    return None if plan is None else position


def _cheapest(guide: Guide, line: Line, reach: int) -> int:
    position = 0
    for step in (1, -1):
        while position < reach and (here := line.at(position)) and (there := line.at(position + step)):
            if guide.cost(there) >= guide.cost(here):
                break
            position += step
    return position
