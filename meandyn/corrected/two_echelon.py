"""Two echelons with one-for-one replenishment: a centre's shelf, and the sites that order from it.

These are METRIC's depot and bases (Sherbrooke 1968). The centre's pipeline is a loop like any other. Beyond its stock
it holds backorders, which are orders that wait. Each is a given base's with that base's share of the orders, so the
base's number is binomial (Graves 1985), and it is added to the base's own pipeline. METRIC keeps only the mean of that
number, and VARI-METRIC (Sherbrooke 1986) its variance too. Here the whole distribution is kept.

Three things are our own. A base that runs short orders less. Under `wait`, a failed part cannot leave for the centre
until a spare has come. And the fleets at the centre itself are a base with one dummy spare, which is away while the
centre's shelf is empty.

Arrays are by the centre's *state*: 0 with a part on its shelf, and otherwise 1 + its backorders.
"""

import math
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meandyn.corrected import weights
from meandyn.corrected.aggregation import at_the_centre, routes_to_the_centre
from meandyn.corrected.backorders import backorders_of
from meandyn.corrected.demand import Demand
from meandyn.corrected.loops import Loop
from meandyn.corrected.relaxation import UnderRelaxation
from meandyn.corrected.stock_points import StockPoint
from meandyn.dynamics.formulas import erlang_loss
from meandyn.model.model import Model
from meandyn.model.resources import Shelf
from meandyn.values.distributions import Floats

# Every route keeps this share, at the rounding of a float, so that the centre has the same visits in every iteration.
_MIN_ROUTE_SHARE = 1e-16
# Of the parts in the pipeline this many always move, or the chain would never come back.
_MIN_MOVING = 0.05
# An order rate that follows by shorter steps lags so far behind that two sites pass a shortage to and fro.
_MIN_RELAXATION = 0.5


class Orders(NamedTuple):
    """These say how the bases order in each state of the centre."""

    splits: list[Floats]
    """For each base, a row for each state with the probability of each number of its orders waiting."""
    rates_by_base: Floats
    rates: Floats
    """The orders an hour of all bases."""
    always_stalled: float
    """The failed parts that stay in their slots under `wait` even while the centre has stock."""
    stalled: Floats
    """Those that do so beyond that number."""


@dataclass(eq=False)
class CentreLoop(Loop):
    """A centre's loop has the bases' orders for its removals, and its stalled parts do not move."""

    orders: Orders = field(init=False)

    def states(self, stocks: Floats, length: int) -> NDArray[np.intp]:
        """Return the centre's state at each number in the pipeline."""
        return np.clip(np.arange(length) - stocks + 1, 0, len(self.orders.rates) - 1).astype(np.intp)

    def removal_rates(self, stocks: Floats, length: int) -> Floats:
        """Return the orders an hour, by the number in the pipeline."""
        return self.orders.rates[self.states(stocks, length)]

    def return_rates(self, stocks: Floats, length: int) -> Floats:
        """Return the rate at which parts come back, by the number in the pipeline."""
        return np.interp(self._mean_moving(stocks, length), np.arange(length), self._rates_by_number_moving(length))

    def _mean_moving(self, stocks: Floats, length: int) -> Floats:
        pipeline = np.arange(length)
        moving = pipeline - self.orders.stalled[self.states(stocks, length)]
        moving = np.maximum(moving, np.minimum(pipeline, _MIN_MOVING))
        return np.asarray(np.maximum.accumulate(moving, axis=1))

    def _source_weights(self) -> Floats:
        if not self.orders.stalled.any():
            return super()._source_weights()
        moving = self._mean_moving(np.array([[self.stock]]), len(self.log_weights))
        length = math.ceil(moving.max()) + 2
        probabilities = weights.bin_linearly(weights.normalise(self.log_weights)[np.newaxis], moving, length)[0]
        return np.asarray(weights.log(probabilities) - self.normalising_constants(length))


class Centre(StockPoint):
    """A centre is a stock point with no slots of its own, whose removals are its bases' orders.

    `solve_orders` takes the place of `solve`, as a centre has no units whose share down could be worked out.
    """

    pipeline: CentreLoop

    def __init__(self, demand: Demand, shelf: Shelf, stock: int, bases: list[StockPoint]) -> None:
        super().__init__(demand, stock)
        self.shelf, self.bases = shelf, bases
        self.collects, self.planned_share = False, 0.0
        most_orders = sum(base.position.slots + base.pipeline.stock for base in bases)
        self.pipeline = CentreLoop(most_orders, stock, demand.repair_visits())
        self.loops = [self.pipeline]
        self.order_rates = np.zeros(0)
        """Each base's mean orders an hour."""
        self.relaxations = [UnderRelaxation(_MIN_RELAXATION) for _ in bases]

    def start_from(self, other: StockPoint) -> None:
        """Take over the solution of the same centre under another plan."""
        assert isinstance(other, Centre)
        super().start_from(other)
        self.order_rates = other.order_rates

    def solve_orders(self) -> None:
        """Solve the centre with the bases as they last were, and give each base its share of the backorders."""
        loop = self.pipeline
        self._update_order_rates()
        total_rate = self.order_rates.sum()
        loop.choose_length(total_rate)
        loop.orders = self._orders(loop.length - loop.stock)
        not_yet_sent = sum(rate * _order_lead(base) for rate, base in zip(self.order_rates, self.bases, strict=True))
        loop.delay = self._pipeline_delay() + (not_yet_sent + loop.orders.always_stalled) / total_rate
        loop.solve()
        self._update_backorders()
        by_base = self.backorders_by_base(loop, np.array([[loop.stock]]), loop.length)
        for base, probabilities in zip(self.bases, by_base, strict=True):
            base.pipeline.set_centre_backorders(probabilities[0])

    def loop_up_to(self, backorders: int) -> CentreLoop:
        """Return a copy of the loop that knows the bases' orders up to so many backorders."""
        loop = copy(self.pipeline)
        loop.orders = self._orders(backorders)
        return loop

    def backorders_by_base(self, loop: CentreLoop, stocks: Floats, length: int) -> list[Floats]:
        """Return, for each base, the probability of each number of its orders waiting, in a row for each stock."""
        orders, bases = loop.orders, len(self.bases)
        # Each base has a chain of its own, in which it orders at its mean rate. Its own loop slows it as it runs short.
        rates = np.maximum(orders.rates - orders.rates_by_base, 0.0) + self._waiting_rates()[:, np.newaxis]
        rates[:, 0] = orders.rates[0]
        returns = np.tile(loop.return_rates(stocks, length), (bases, 1))
        removals = rates[:, loop.states(stocks, length)].reshape(returns.shape)
        all_stocks = np.tile(stocks, (bases, 1))
        logs = loop.stationary_weights(all_stocks, removals, returns)
        # The state is the number of backorders that there would be with one spare fewer.
        one_more_slot = Loop(loop.slots + 1, loop.stock, [], throughput=self.pipeline.throughput)
        states = backorders_of(one_more_slot, all_stocks - 1, logs, returns, self.weekly_pipeline(), 0.0).distribution()
        states = weights.lump_tail(states, len(orders.rates)).reshape(bases, len(stocks), -1)
        by_base = zip(self.bases, states, orders.splits, strict=True)
        return [_for_its_loop(base, rows @ split) for base, rows, split in by_base]

    def _waiting_rates(self) -> Floats:
        """Return the mean rate of each base's orders at an empty centre. The fleets there may rush parts in instead."""
        kept = [1.0 if base.position.supply else 1 - base.pipeline.rushed for base in self.bases]
        return np.asarray(self.order_rates * kept)

    def _orders(self, backorders: int) -> Orders:
        splits, rates, stalled = [], [], np.zeros(max(backorders, 0) + 2)
        waiting = self._waiting_rates()
        for base, share in zip(self.bases, waiting / waiting.sum(), strict=True):
            split = binomial_split(len(stalled), share, has_dummy_spare=not base.position.supply)
            removals, own_backorders = _base_given_orders_waiting(base, split.shape[1])
            splits.append(split)
            rates.append(base.demand.ordered_share * (split @ removals))
            if not base.collects:
                stalled += base.demand.ordered_share * (split @ own_backorders)
        return Orders(splits, np.array(rates), np.sum(rates, axis=0), float(stalled[0]), stalled - stalled[0])

    def _update_order_rates(self) -> None:
        rates = np.array([max(b.pipeline.throughput * b.demand.ordered_share, weights.TINY) for b in self.bases])
        if len(self.order_rates):
            moves = zip(self.relaxations, np.log(self.order_rates), np.log(rates), strict=True)
            rates = np.exp([relaxation.step(old, new) for relaxation, old, new in moves])
        self.order_rates = rates
        self.demand = self.demand.with_route_shares(_route_shares([base.demand for base in self.bases], rates))
        self._refresh_visits()


def demand_at_centre(model: Model, bases: list[Demand]) -> Demand:
    """Return a first estimate of a centre's demand, as if all its bases' slots were working."""
    order_rates = np.array([base.position.slots * base.rate_by_age * base.ordered_share for base in bases])
    shares = _route_shares(bases, order_rates)
    return Demand(model, at_the_centre([base.with_all_routes for base in bases], shares), [])


def binomial_split(states: int, share: float, has_dummy_spare: bool) -> Floats:
    """Return the probability of each number of a base's orders waiting, in a row for each state of the centre."""
    own = weights.binomial_table(states - 1, share)
    dummy = int(has_dummy_spare)
    split = np.zeros((states, own.shape[1] + dummy))
    split[0, 0] = 1.0
    split[1:, dummy:] = own
    return split


def _for_its_loop(base: StockPoint, waiting: Floats) -> Floats:
    """Tilt the chances of a dummy spare's being away, so that a loop which loses removals gets them back unchanged."""
    loop = base.pipeline
    if base.position.supply or not loop.rushed:
        return waiting
    entering = loop.throughput * loop.think_time / loop.slots
    return weights.normalise(weights.at_unit_rate(waiting, 1 / entering))


def _route_shares(bases: list[Demand], order_rates: Floats) -> list[float]:
    """Return the share of all orders whose removed part takes each route of each base."""
    return [
        max(rate / order_rates.sum() * base.route_shares[place] / base.ordered_share, _MIN_ROUTE_SHARE)
        for base, rate in zip(bases, order_rates, strict=True)
        for place in routes_to_the_centre(base.with_all_routes)
    ]


def _order_lead(base: StockPoint) -> float:
    """Return the hours from an order until the removed part starts its route."""
    if base.position.supply:
        return base.removal_time
    # At the centre itself it is the courier who takes the spare.
    return base.time_to_route


def _base_given_orders_waiting(base: StockPoint, length: int) -> tuple[Floats, Floats]:
    """Return a base's removals an hour and its expected backorders, for each number of its orders waiting.

    The rest of its pipeline is taken as Poisson. With rush orders, it is cut off where the shelf is empty.
    """
    loop = base.pipeline
    if loop.rushed:
        return _unrushed_orders(loop, length), np.zeros(length)
    mean = loop.own_pipeline
    rest = weights.normalise(weights.poisson(mean, min(weights.poisson_length(mean), loop.slots + loop.stock + 1)))
    pipeline = np.arange(length + len(rest) - 1)
    removals = loop.removal_rates(np.array([[loop.stock]]), len(pipeline))[0]
    backorders = np.clip(pipeline - loop.stock, 0.0, loop.slots)
    return np.correlate(removals, rest), np.correlate(backorders, rest)


def _unrushed_orders(loop: Loop, length: int) -> Floats:
    """Return the removals an hour that a base does not rush, for each number of its orders waiting."""
    rate = loop.slots / loop.think_time
    offered = rate * loop.own_pipeline / loop.throughput
    lost = erlang_loss(offered, np.maximum(loop.stock - np.arange(length), 0))
    return np.asarray(rate * (1 - loop.rushed * lost))
