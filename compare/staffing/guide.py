"""Quick queueing estimates that tell the search which plans to try first.

Each part's trips and repairs are taken as birth-death processes, served by whatever capacity the
other parts leave. The estimates only order the candidates; the simulation judges them.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.special import gammaincc, gammaln

from compare.staffing.problem import Plan, Problem, moved
from meandyn.model.positions import Position, Version
from meandyn.model.resources import Resource

_LONGEST_TAIL = 20_000
_LONGEST_LINE = 1_500


@dataclass
class _Stage:
    """A part's trips, or its repairs."""

    slots: int
    rate: float
    rank: int
    weight: float
    """What one slot down adds to the shortfall."""
    hours: float = 0.0
    loads: dict[int, float] = field(default_factory=dict)
    """What it asks of each crew and pool."""
    stock: int | None = None


class Guide:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._totals = problem.promise.totals / problem.promise.totals[problem.model.books.hours]
        stages = [
            stage for p in problem.model.positions for version in p.versions for stage in self._stages_of(p, version)
        ]
        self._stages = [stage for stage in stages if stage.rate > 0 and stage.hours > 0]
        self._stage_of = {stage.stock: index for index, stage in enumerate(self._stages)}
        self._down = cache(self._slots_down)
        self._rivalry = cache(self._load_up_to)
        cheapest = min((price for price in problem.prices if price), default=1.0)
        self.weights = [price or cheapest / 1000 for price in problem.prices]

    def shortfall(self, plan: Plan) -> float:
        sizes = self._problem.whole(plan)
        return sum(
            self._stage_shortfall(index, sizes, 0 if stage.stock is None else int(sizes[stage.stock]))
            for index, stage in enumerate(self._stages)
        )

    def cost(self, plan: Plan) -> float:
        problem, costs = self._problem, self._problem.model.prices
        per_shortfall = problem.model.units * problem.hours * (costs.downtime or costs.degraded)
        return problem.price(plan) + per_shortfall * self.shortfall(plan)

    def restocked(self, plan: Plan, direction: int, held: int | None) -> Iterator[Plan]:
        """Add spares one by one where they gain most for their price, or take them where they lose least."""
        problem, sizes = self._problem, self._problem.whole(plan)

        def entry(index: int) -> tuple[float, int]:
            stage, lower = self._stage_of.get(problem.free[index].number), plan[index] + min(direction, 0)
            gain = (
                0.0
                if stage is None
                else self._stage_shortfall(stage, sizes, lower) - self._stage_shortfall(stage, sizes, lower + 1)
            )
            return -direction * (max(gain, 0.0) + 1e-15 / (lower + 1)) / self.weights[index], index

        queue = [
            entry(index)
            for index in problem.stocks
            if index != held and plan[index] + direction >= problem.least[index]
        ]
        heapq.heapify(queue)
        for _ in range(_LONGEST_LINE):
            if not queue:
                return
            index = heapq.heappop(queue)[1]
            plan = moved(plan, index, direction)
            yield plan
            if plan[index] + direction >= problem.least[index]:
                heapq.heappush(queue, entry(index))

    def _stages_of(self, position: Position, version: Version) -> list[_Stage]:
        totals, exchange, rank = self._totals, position.exchange, version.steps[0].rank
        rate, weight = totals[position.removals], self._importance(position) / self._problem.model.units
        repairs = _Stage(position.slots, rate, rank, weight, stock=exchange.shelf.number if exchange else None)
        for step in version.steps:
            repairs.hours += totals[step.present] / (rate or 1)
            self._claim(repairs, step.crew, totals[step.present])
            self._claim(repairs, step.pool, totals[step.present])
        if not exchange:
            return [repairs]
        trips = _Stage(position.slots, rate, rank, weight, hours=totals[exchange.failed] / (rate or 1))
        self._claim(trips, exchange.trip.crew, totals[exchange.failed])
        repairs.hours += trips.hours
        return [repairs, trips]

    def _importance(self, position: Position) -> float:
        costs = self._problem.model.prices
        if position.essential or "fully_working" in self._problem.target:
            return 1.0
        return max(costs.degraded / (costs.downtime or costs.degraded or 1), 0.001)

    def _claim(self, stage: _Stage, resource: Resource | None, parts: float) -> None:
        if resource:
            stage.loads[resource.number] = stage.loads.get(resource.number, 0.0) + parts

    def _load_up_to(self, key: int, rank: int) -> tuple[float, float, float]:
        """The factor from parts present to a resource's need, and the need of more urgent and of equal jobs."""
        claims = [(stage.rank, stage.loads[key]) for stage in self._stages if key in stage.loads]
        factor = self._problem.needs[key] / (sum(load for _, load in claims) or 1)
        ahead, equal = (sum(load for other, load in claims if np.sign(other - rank) == sign) for sign in (-1, 0))
        return factor, factor * ahead, factor * equal

    def _stage_shortfall(self, index: int, sizes: tuple[float, ...], spares: int) -> float:
        stage = self._stages[index]
        return stage.weight * self._down(index, tuple(int(sizes[key]) for key in stage.loads), spares)

    def _slots_down(self, index: int, sizes: tuple[int, ...], spares: int) -> float:
        stage, capacity = self._stages[index], np.inf
        hours = stage.hours
        for (key, parts), size in zip(stage.loads.items(), sizes, strict=True):
            factor, ahead, equal = self._rivalry(key, stage.rank)
            if (own := factor * parts) > 0:
                left = max(size - ahead, 0.02 * size)
                capacity = min(capacity, stage.rate * max((left - equal + own) / own, left / equal))
                others = min(ahead + equal - own, 0.97 * size)
                hours += own / stage.rate * _delay_in_service_times(others, size)
        away = np.arange(1, spares + min(stage.slots, _LONGEST_TAIL) + 1)
        short = np.maximum(away - spares, 0)
        arrivals = stage.rate * (1 - np.maximum(short - 1, 0) / stage.slots)
        weights = np.cumsum(np.log(arrivals / np.minimum(away / hours, capacity)))
        top = max(weights.max(), 0.0)
        chances = np.exp(weights - top)
        return float(chances @ short / (chances.sum() + np.exp(-top)))


def _delay_in_service_times(load: float, size: int) -> float:
    """Erlang's mean wait."""
    if load <= 0:
        return 0.0
    blocked = np.exp(size * np.log(load) - load - gammaln(size + 1)) / gammaincc(size + 1, load)
    return float(blocked / (1 - load / size * (1 - blocked)) / (size - load))


class Line:
    """The plans reached from one by changing only its spares. Position 0 is the plan itself."""

    def __init__(self, guide: Guide, plan: Plan, held: int | None = None) -> None:
        self._plans = {direction: [plan] for direction in (-1, 1)}
        self._more = {direction: guide.restocked(plan, direction, held) for direction in (-1, 1)}

    def at(self, position: int) -> Plan | None:
        direction = -1 if position < 0 else 1
        plans = self._plans[direction]
        while len(plans) <= abs(position) and (plan := next(self._more[direction], None)) is not None:
            plans.append(plan)
        return plans[abs(position)] if abs(position) < len(plans) else None
