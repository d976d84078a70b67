"""What any stocks would deliver beside given crews and pools, by the corrected method."""

import math
from contextlib import suppress

import numpy as np
from scipy.special import bdtr, pdtrc

from compare.staffing.losses import FILL_RATE, FULLY_WORKING, KINDS, OPERABLE, kind_of
from compare.staffing.problem import Problem
from compare.staffing.stocking import Spares, Stocks
from meandyn.corrected.solving import Settled, settle
from meandyn.errors import MethodUnavailable
from meandyn.model.positions import Position
from meandyn.model.resources import Plan, Shelf
from meandyn.values.distributions import Floats

# A curve ends where the last quarter of the spares beyond the need gains less than this share of the shortfall allowed.
_SLIGHT_GAIN = 1e-3
# Spares with no price are taken to cost this share of the cheapest thing that has one.
_TOKEN_PRICE = 1e-6


class Outlook:
    def __init__(self, problem: Problem, plan: Plan, held: Shelf | None, start: Settled | None) -> None:
        """It is most accurate near the plan's own stocks. That of the `held` shelf stays as it is."""
        self._problem, self.plan = problem, plan
        self.settled = None
        """None where the corrected method has no answer; then nothing is taken to queue."""
        with suppress(MethodUnavailable):
            self.settled = settle(problem.model, plan, start)
        self._ample = problem.ample()
        self._token = _TOKEN_PRICE * min(filter(None, problem.prices), default=1.0)
        totals, model = problem.promise.totals, problem.model
        self._demand = sum(totals[p.exchange.asked] for p in model.positions if p.exchange) / totals[model.books.hours]
        self._curves = {position: self._curve(position) for position in problem.model.positions}
        free = set(problem.shelves) - {held}
        self._stocked = [(p, p.exchange.shelf) for p in self._curves if p.exchange and p.exchange.shelf in free]
        self._least = np.array([problem.least[shelf.number] for _, shelf in self._stocked], dtype=np.int64)
        self._outlays = {position: self._outlay(position) for position in self._curves}

    def losses(self, plan: Plan) -> Floats:
        """One of each kind."""
        losses: Floats = np.sum([curve[_stock(p, curve, plan)] for p, curve in self._curves.items()], axis=0)
        return losses

    def distance(self, plan: Plan, other: Plan) -> float:
        """The share of the other's loss that is not the same in both, part by part, for the kinds that count."""
        moved = sum(
            abs(curve[_stock(p, curve, plan)] - curve[_stock(p, curve, other)]) for p, curve in self._curves.items()
        )
        kinds = [kind_of(metric) for metric in self._problem.target] or [FULLY_WORKING]
        return float(np.max((moved / np.maximum(self.losses(other), 1e-12))[kinds]))

    def cost(self, plan: Plan) -> float:
        """Leaving out what no plan changes much."""
        model, prices = self._problem.model, self._problem.prices
        teams = sum(prices[team.number] * plan[team.number] for team in (*model.crews, *model.pools))
        return teams + sum(float(outlay[_stock(p, outlay, plan)]) for p, outlay in self._outlays.items())

    def cheapest(self, allowed: Floats, at_least: Plan | None = None) -> Plan | None:
        """With at most these losses. None if no stocks are enough."""
        outlays = [self._outlays[position] for position, _ in self._stocked]
        stocks: Stocks | None = np.array(
            [
                at_least[shelf.number] if at_least else least + np.argmin(outlay[least:])
                for (_, shelf), least, outlay in zip(self._stocked, self._least, outlays, strict=True)
            ],
            dtype=np.int64,
        )
        for kind in range(len(KINDS)):
            if stocks is not None and allowed[kind] < math.inf:
                wanted = self.losses(self._with(stocks))[kind] - allowed[kind]
                stocks = Spares(list(self.losses_by_shelf(kind).values()), outlays, stocks).gaining(wanted)
        return None if stocks is None else self._with(stocks)

    def within(self, price: float, kind: int) -> Plan | None:
        """The least loss of this kind for less than the price."""
        left, losses = price - self._problem.price(self._with(self._least)), list(self.losses_by_shelf(kind).values())
        prices = [
            (shelf.price or self._token) * np.arange(len(self._curves[p]), dtype=float) for p, shelf in self._stocked
        ]
        return (
            self._with(Spares(losses, prices, self._least, self._problem.least_gain).within(left))
            if left >= 0
            else None
        )

    def losses_by_shelf(self, kind: int) -> dict[Shelf, Floats]:
        """Of the shelves to be chosen: the loss of this kind that each stock leaves."""
        return {shelf: self._curves[position][:, kind] for position, shelf in self._stocked}

    def _with(self, stocks: Stocks) -> Plan:
        plan = list(self.plan)
        for (_, shelf), stock in zip(self._stocked, stocks.tolist(), strict=True):
            plan[shelf.number] = stock
        return tuple(plan)

    def _curve(self, position: Position) -> Floats:
        """The position's losses: a row for each stock that is worth considering, and a column for each kind."""
        if not position.exchange:
            return self._losses_up_to(position, 0)
        problem, shelf = self._problem, position.exchange.shelf.number
        allowed = 1 - max(problem.target.values(), default=0.99)
        slight, need = _SLIGHT_GAIN * allowed / len(problem.model.positions), math.ceil(problem.needs[shelf])
        reserve = max(8 * math.isqrt(need) + 8, int(self.plan[shelf]) - need + 2)
        while True:
            curve = self._losses_up_to(position, need + reserve)
            if max(curve[need + reserve * 3 // 4] - curve[-1]) < slight or need + reserve >= self._ample[shelf]:
                return curve
            reserve *= 3

    def _losses_up_to(self, position: Position, most: int) -> Floats:
        losses, problem = np.zeros((most + 1, len(KINDS))), self._problem
        if self.settled:
            down = self.settled.shares_inoperable(position, most), self.settled.shares_down(position, most)
            losses[:, [OPERABLE, FULLY_WORKING]] = -np.log1p(-np.minimum(np.column_stack(down), 1 - 1e-12))
            losses[:, FILL_RATE] = self.settled.stockouts(position, most) / (self._demand or 1.0)
        elif exchange := position.exchange:
            # By Palm's theorem the parts away are Poisson, and each further spare saves the chance of its being needed.
            savings = pdtrc(np.arange(most + 1), problem.needs[exchange.shelf.number])
            losses[:, FULLY_WORKING] = np.cumsum(savings[::-1])[::-1] / position.fleet.units
            working = np.maximum(1 - losses[:, FULLY_WORKING] / position.count, 0)
            if position.essential:
                stopped = bdtr(position.needed - 1, position.count, working)
                losses[:, OPERABLE] = losses[:, FULLY_WORKING] if position.needed == position.count else stopped
            demand = problem.promise.totals[exchange.asked] / problem.promise.totals[problem.model.books.hours]
            losses[:, FILL_RATE] = np.append(1.0, savings[:-1]) * demand / (self._demand or 1.0)
        return losses

    def _outlay(self, position: Position) -> Floats:
        """At each stock: its price, the downtime that it leaves, and second trips."""
        problem, curve, prices = self._problem, self._curves[position], self._problem.model.prices
        hourly = prices.downtime * curve[:, OPERABLE] + prices.degraded * (curve[:, FULLY_WORKING] - curve[:, OPERABLE])
        outlay: Floats = hourly * position.fleet.units * problem.hours
        if exchange := position.exchange:
            outlay += np.arange(len(curve)) * (exchange.shelf.price or self._token)
            if not exchange.waits:
                outlay += curve[:, FILL_RATE] * self._demand * problem.hours * exchange.trip.cost
        return outlay


def _stock(position: Position, curve: Floats, plan: Plan) -> int:
    """Or the curve's last, past which nothing changes."""
    return min(int(plan[position.exchange.shelf.number]), len(curve) - 1) if position.exchange else 0
