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
from meandyn.scenario.schema import versions
from meandyn.scenario.versions import Version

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
    loads: dict[str, float] = field(default_factory=dict)
    """What it asks of each crew and pool."""
    stock: str | None = None


class Guide:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._totals = {name: total / problem.promise.totals["hours"] for name, total in problem.promise.totals.items()}
        stages = [stage for version in versions(problem.scenario) for stage in self._stages_of(version)]
        self._stages = [stage for stage in stages if stage.rate > 0 and stage.hours > 0]
        self._stage_of = {stage.stock: index for index, stage in enumerate(self._stages)}
        self._down = cache(self._slots_down)
        self._rivalry = cache(self._load_up_to)
        cheapest = min((price for price in problem.prices if price), default=1.0)
        self.weights = [price or cheapest / 1000 for price in problem.prices]

    def shortfall(self, plan: Plan) -> float:
        sizes = self._problem.staffing(plan)
        return sum(
            self._stage_shortfall(index, sizes, sizes.get(stage.stock or "", 0))
            for index, stage in enumerate(self._stages)
        )

    def cost(self, plan: Plan) -> float:
        problem, costs = self._problem, self._problem.scenario.costs
        per_shortfall = problem.scenario.units * problem.hours * (costs.downtime or costs.degraded)
        return problem.price(plan) + per_shortfall * self.shortfall(plan)

    def restocked(self, plan: Plan, direction: int, held: int | None) -> Iterator[Plan]:
        """Add spares one by one where they gain most for their price, or take them where they lose least."""
        problem, sizes = self._problem, self._problem.staffing(plan)

        def entry(index: int) -> tuple[float, int]:
            stage, lower = self._stage_of.get(problem.keys[index]), plan[index] + min(direction, 0)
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

    def _stages_of(self, version: Version) -> list[_Stage]:
        scenario, part, totals = self._problem.scenario, version.part, self._totals
        slots, weight = scenario.units * part.count, self._importance(version) / scenario.units
        rate = totals[f"parts.{version.name}.removals"]
        repairs = _Stage(slots, rate, version.rank, weight, stock=f"{version.key}.spares" if part.exchanged else None)
        for way in version.ways:
            for step, state in zip(way.steps, way.states, strict=True):
                repairs.hours += totals[state] / (rate or 1)
                self._claim(repairs, f"crews.{step.crew}.size", totals[state])
                self._claim(repairs, f"pools.{step.pool}.spares", totals[state])
        if not part.exchanged:
            return [repairs]
        on_trips = totals[f"{version.key}.failed"]
        trips = _Stage(slots, rate, version.rank, weight, hours=on_trips / (rate or 1))
        self._claim(trips, f"crews.{part.trip.crew}.size", on_trips)
        repairs.hours += trips.hours
        return [repairs, trips]

    def _importance(self, version: Version) -> float:
        costs = self._problem.scenario.costs
        if version.part.essential or "fully_working" in self._problem.target:
            return 1.0
        return max(costs.degraded / (costs.downtime or costs.degraded or 1), 0.001)

    def _claim(self, stage: _Stage, key: str, parts: float) -> None:
        if key in self._problem.needs:
            stage.loads[key] = stage.loads.get(key, 0.0) + parts

    def _load_up_to(self, key: str, rank: int) -> tuple[float, float, float]:
        """The factor from parts present to a resource's need, and the need of more urgent and of equal jobs."""
        claims = [(stage.rank, stage.loads[key]) for stage in self._stages if key in stage.loads]
        factor = self._problem.needs[key] / (sum(load for _, load in claims) or 1)
        ahead, equal = (sum(load for other, load in claims if np.sign(other - rank) == sign) for sign in (-1, 0))
        return factor, factor * ahead, factor * equal

    def _stage_shortfall(self, index: int, sizes: dict[str, int], spares: int) -> float:
        stage = self._stages[index]
        return stage.weight * self._down(index, tuple(sizes[key] for key in stage.loads), spares)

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
