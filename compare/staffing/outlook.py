"""What any stocks would deliver beside given crews and pools, by the corrected method, and which of them are best."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from compare.staffing.losses import FULLY_WORKING, KINDS
from compare.staffing.offers import Offers
from compare.staffing.problem import Problem
from compare.staffing.prospects import Prospects
from compare.staffing.stocking import Stocks
from meandyn.corrected.method import SteadyState, find_steady_state
from meandyn.errors import MethodUnavailable
from meandyn.model.resources import Plan, Shelf
from meandyn.values.distributions import Floats

# Several aims are met as one weighted sum. Each round moves its weights by this power of how far each aim is off.
_ROUNDS, _PACE, _LONGEST_STEP = 8, 0.7, 4.0


def settled_or_none(problem: Problem, plan: Plan, start: SteadyState | None = None) -> SteadyState | None:
    with suppress(MethodUnavailable):
        return find_steady_state(problem.model, plan, start)
    return None


class Outlook:
    def __init__(self, problem: Problem, plan: Plan, held: Shelf | None, settled: SteadyState | None) -> None:
        """It is most accurate near the plan's own stocks. That of the `held` shelf stays as it is."""
        self._problem, self._aims, self.plan = problem, problem.aims, plan
        self.settled = settled
        """None where the corrected method has no answer; then nothing is taken to queue."""
        self.prospects = Prospects(problem, plan, self.settled)
        self._free = set(problem.shelves) - {held}
        self._least = np.array(problem.bare(plan, held), dtype=np.int64)
        self._cheapest: dict[bytes, Plan | None] = {}

    def losses(self, plan: Plan | Stocks) -> Floats:
        """One for each aim."""
        return np.asarray(self._aims.shares(self.prospects.at(plan)).sum(axis=1))

    def distance(self, plan: Plan, other: Plan) -> float:
        """The share of the other's loss that is not the same in both, part by part, for the aims that count."""
        moved = self._aims.shares(abs(self.prospects.at(plan) - self.prospects.at(other))).sum(axis=1)
        aims = [self._aims.of(metric) for metric in self._problem.target or [KINDS[FULLY_WORKING]]]
        return float(np.max((moved / np.maximum(self.losses(other), 1e-12))[aims]))

    def cost(self, plan: Plan) -> float:
        """Leaving out what no plan changes much."""
        problem = self._problem
        tokens = sum(problem.token * plan[shelf.number] for shelf in problem.model.shelves if not shelf.price)
        return problem.price(plan) + tokens + float((self.prospects.at(plan) * problem.running_costs).sum())

    def cheapest(self, allowed: Floats, at_least: Plan | None = None) -> Plan | None:
        """With at most these losses. None if no stocks are enough."""
        if at_least:
            # A centre's only spare may have been moved out to its sites.
            found = self._meeting(allowed, np.array(at_least, dtype=np.int64))
            return found and tuple(map(max, found, at_least))
        if allowed.tobytes() not in self._cheapest:
            self._cheapest[allowed.tobytes()] = self._meeting(allowed, self._least)
        return self._cheapest[allowed.tobytes()]

    def within(self, price: float, allowed: Floats) -> Plan | None:
        """For less than the price, the losses that exceed those allowed by the least."""
        if (left := price - self._problem.price(_as_plan(self._least))) < 0:
            return None
        found = self._balanced(allowed, self._least, lambda offers, _: offers.within(left), ease=True)
        return _as_plan(min(found, key=lambda stocks: np.max(self.losses(stocks) - allowed)))

    def gains_along(self, shelf: Shelf, aim: int) -> Floats:
        """What 0, 1, 2 and more further spares on this shelf alone would gain."""
        weights, losses = self._aims.blend(np.eye(len(self._aims))[aim]), np.zeros(1)
        for position in self._problem.model.parts[shelf.name]:
            sources = self._problem.sources[position]
            if shelf in sources:
                table = self.prospects.tables[position.number] @ weights[position.number]
                stocks = (
                    min(int(self.plan[s.number]), n - 1) if s else 0 for s, n in zip(sources, table.shape, strict=True)
                )
                row, column = stocks
                losses = losses + (table[row:, column] if shelf is sources[0] else table[row, column:])
        return np.asarray(losses[0] - losses)

    @cached_property
    def _lowest(self) -> Floats:
        """The losses that no stock can mend."""
        stocks, free = self._least.copy(), [shelf.number for shelf in self._free]
        stocks[free] = np.take(self._problem.ample, free)
        return self.losses(stocks)

    def _offers(self, emphasis: Floats, floor: Stocks) -> Offers:
        return Offers(self._problem, self.prospects, self._aims.blend(emphasis), floor, self._free)

    def _meeting(self, allowed: Floats, floor: Stocks) -> Plan | None:
        if np.any(allowed < self._lowest):
            return None
        aims, centres = np.flatnonzero(np.isfinite(allowed)), [shelf.number for shelf in self._problem.model.centres]
        stocks: Stocks | None = floor
        if len(aims) > 1 and centres:
            # A centre's spare serves every aim, so none of them would buy enough by itself.
            balanced = self._balanced(allowed, floor, lambda offers, wanted: offers.gaining(wanted), ease=False)
            if balanced:
                stocks = floor.copy()
                stocks[centres] = np.maximum(balanced[-1][centres], floor[centres])
        for emphasis in np.eye(len(allowed))[aims] if len(aims) else np.zeros((1, len(allowed))):
            if stocks is not None:
                wanted = emphasis[aims] @ (self.losses(stocks) - allowed)[aims]
                stocks = self._offers(emphasis, stocks).gaining(float(wanted))
        return None if stocks is None else _as_plan(stocks)

    def _balanced(
        self, allowed: Floats, floor: Stocks, choose: Callable[[Offers, float], Stocks | None], ease: bool
    ) -> list[Stocks]:
        """The choice under ever better weights. With `ease`, all aims may be missed or beaten by the same amount."""
        aims, found = np.flatnonzero(np.isfinite(allowed)), []
        emphasis, room = np.zeros(len(allowed)), (allowed - self._lowest)[aims]
        emphasis[aims] = [self._aims.groups[aim].units / self._problem.model.units for aim in aims]
        for _ in range(_ROUNDS if len(aims) > 1 else 1):
            wanted = emphasis[aims] @ (self.losses(floor) - allowed)[aims]
            if (stocks := choose(self._offers(emphasis, floor), float(wanted))) is None:
                break
            found.append(stocks)
            mendable = (self.losses(stocks) - self._lowest)[aims]
            goal = room + np.mean(mendable - room) if ease else room
            off = np.clip(mendable / np.maximum(goal, 1e-15), 1 / _LONGEST_STEP, _LONGEST_STEP)
            emphasis[aims] *= off**_PACE
            emphasis /= emphasis.sum()
        return found


def _as_plan(stocks: Stocks) -> Plan:
    return tuple(stocks.tolist())
