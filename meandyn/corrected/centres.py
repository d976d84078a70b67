"""A centre's shelf and the sites that order from it.

The parts away from the centre are a loop like any other. Beyond its stock they are orders that wait, and each of
those is a given site's by that site's share of the orders. VARI-METRIC keeps the mean and variance of that number;
this keeps its whole distribution, and lets a site that runs short order less.
"""

import math
from copy import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from meandyn.corrected import weights
from meandyn.corrected.circuits import Circuit
from meandyn.corrected.damping import Damper
from meandyn.corrected.loops import Loop
from meandyn.corrected.pooling import at_the_centre, routes_to_the_centre
from meandyn.corrected.shortages import shortage
from meandyn.corrected.work import Work
from meandyn.model.model import Model
from meandyn.model.resources import Shelf
from meandyn.values.distributions import Floats

# Far less than any chance that matters.
_NEGLIGIBLE = 1e-16
# Of the parts away, some always move, or the chain would end.
_LEAST_MOVING = 0.05
# A flow that follows by shorter steps lags so far behind that two sites pass a shortage to and fro.
_LEAST_STEP = 0.5


@dataclass(eq=False)
class CentreLoop(Loop):
    """Its arrays are by the centre's *plight*: 0 with a part on the shelf, and else 1 + the orders that wait."""

    orders: Floats = field(default_factory=lambda: np.ones(1))
    """An hour."""
    stalled: Floats = field(default_factory=lambda: np.zeros(1))
    """Parts that stay in their slots under `wait` until a spare has come, beyond those that do so anyway."""

    def plights(self, stocks: Floats, length: int) -> NDArray[np.intp]:
        return np.clip(np.arange(length) - stocks + 1, 0, len(self.orders) - 1).astype(np.intp)

    def removal_rates(self, stocks: Floats, length: int) -> Floats:
        return self.orders[self.plights(stocks, length)]

    def returns_at(self, stocks: Floats, length: int) -> Floats:
        return np.interp(self._on_their_way(stocks, length), np.arange(length), self.return_rates(length))

    def _on_their_way(self, stocks: Floats, length: int) -> Floats:
        away = np.arange(length)
        moving = np.maximum(away - self.stalled[self.plights(stocks, length)], np.minimum(away, _LEAST_MOVING))
        return np.asarray(np.maximum.accumulate(moving, axis=1))

    def _source(self) -> Floats:
        if not self.stalled.any():
            return super()._source()
        moving = self._on_their_way(np.array([[self.stock]]), len(self.logs))
        chances = weights.on_whole_counts(weights.chances(self.logs)[np.newaxis], moving, math.ceil(moving.max()) + 2)
        return np.asarray(weights.log(chances[0]) - self.on_the_way(chances.shape[1]))


class Centre(Circuit):
    """It has no slots of its own. Its removals are its claimants' orders."""

    repair: CentreLoop

    def __init__(self, work: Work, shelf: Shelf, stock: int, claimants: list[Circuit]) -> None:
        super().__init__(work, stock)
        self.shelf, self.claimants, self.collects = shelf, claimants, False
        most_orders = sum(claimant.position.slots + claimant.repair.stock for claimant in claimants)
        self.repair = CentreLoop(most_orders, stock, work.repair_visits())
        self.loops, self.unplanned, self.planned = [self.repair], 1.0, 0.0
        self.flows = np.zeros(0)
        """Each claimant's orders an hour."""
        self.flow_dampers = [Damper(_LEAST_STEP) for _ in claimants]

    def resume(self, other: Circuit) -> None:
        assert isinstance(other, Centre)
        super().resume(other)
        self.flows = other.flows

    def settle_orders(self) -> None:
        """With the claimants as they last were. Each gets back the chance of each number of its orders waiting."""
        loop, claimants = self.repair, self.claimants
        self._follow_flows()
        loop.set_length(self.flows.sum())
        loop = self.facing(loop, loop.length - loop.stock)
        self.repair.orders, self.repair.stalled = loop.orders, loop.stalled
        lags = sum(flow * _lag(claimant) for flow, claimant in zip(self.flows, claimants, strict=True))
        self.repair.delay = self._delay() + (lags + self._stalled_anyway) / self.flows.sum()
        self.repair.solve()
        self.found = self.shortage(self.repair, *self.repair.as_rows())
        self.short, self.unfilled = self.found.slots.item(), self.found.unfilled.item()
        stocks = np.array([[self.repair.stock]])
        for claimant, owed in zip(claimants, self.owed(self.repair, stocks, self.repair.length), strict=True):
            claimant.repair.owe(owed[0], claimant.repair.throughput)

    def facing(self, loop: CentreLoop, waiting: int) -> CentreLoop:
        """A copy of the loop that knows how the claimants answer up to so many orders waiting."""
        self._splits, self._rates, stalled = [], [], np.zeros(max(waiting, 0) + 2)
        for claimant, share in zip(self.claimants, self.flows / self.flows.sum(), strict=True):
            split = _split(len(stalled), share, is_home=not claimant.position.supply)
            removals, short = _answers(claimant, split.shape[1])
            self._splits.append(split)
            self._rates.append(claimant.work.ordered * (split @ removals))
            if not claimant.collects:
                stalled += claimant.work.ordered * (split @ short)
        faced, self._stalled_anyway = copy(loop), float(stalled[0])
        faced.orders, faced.stalled = np.sum(self._rates, axis=0), stalled - stalled[0]
        return faced

    def owed(self, loop: CentreLoop, stocks: Floats, length: int) -> list[Floats]:
        """For each claimant and each of a column of stocks, the chance of each number of its orders waiting.

        A claimant's own loop slows its removals as it runs short, so here they go on at their mean rate.
        """
        plights, count = loop.plights(stocks, length), len(self.claimants)
        others = loop.orders - np.array(self._rates)
        rates = np.maximum(others, 0.0) + self.flows[:, np.newaxis]
        rates[:, 0] = loop.orders[0]
        returns, stocks = np.tile(loop.returns_at(stocks, length), (count, 1)), np.tile(stocks, (count, 1))
        logs = loop.chain(stocks, rates[:, plights].reshape(returns.shape), returns)
        # With one spare fewer, the number short is the plight.
        chances = shortage(self._unbounded(loop), stocks - 1, logs, returns, self.swing_away(), 0.0).chances()
        chances = weights.lumped(chances, len(loop.orders)).reshape(count, len(plights), -1)
        return [rows @ split for rows, split in zip(chances, self._splits, strict=True)]

    def _unbounded(self, loop: CentreLoop) -> Loop:
        return Loop(loop.slots + 1, loop.stock, [], throughput=self.repair.throughput)

    def _follow_flows(self) -> None:
        flows = np.array([max(c.repair.throughput * c.work.ordered, weights.TINY) for c in self.claimants])
        if len(self.flows):
            moves = zip(self.flow_dampers, np.log(self.flows), np.log(flows), strict=True)
            flows = np.exp([damper.towards(old, new) for damper, old, new in moves])
        self.flows = flows
        self.work = self.work.with_shares(_route_shares([c.work for c in self.claimants], flows))
        self._refresh_visits()


def centre_work(model: Model, claimants: list[Work]) -> Work:
    flows = np.array([work.position.slots * (work.failures + work.alarms + work.planned) for work in claimants])
    shares = _route_shares(claimants, flows * [work.ordered for work in claimants])
    return Work(model, at_the_centre([work.whole for work in claimants], shares), [])


def _route_shares(claimants: list[Work], flows: Floats) -> list[float]:
    """Of all orders, those whose removed part takes each claimant's each route."""
    return [
        max(flow / flows.sum() * work.shares[place] / work.ordered, _NEGLIGIBLE)
        for work, flow in zip(claimants, flows, strict=True)
        for place in routes_to_the_centre(work.whole)
    ]


def _lag(claimant: Circuit) -> float:
    """Hours from an order until the removed part starts its route. At the centre it is the courier who orders."""
    if claimant.position.supply:
        return claimant.unplanned * claimant.first_trip + claimant.planned * claimant.on_the_road
    return claimant.on_the_road + claimant.work.rhythm.on_shelf


def _split(plights: int, share: float, is_home: bool) -> Floats:
    """For each plight, the chance of each number of a claimant's orders waiting.

    The fleets at the centre have a make-believe spare of their own, which is away while the centre's shelf is empty.
    """
    waiting = weights.binomials(plights - 1, share)
    split = np.zeros((plights, waiting.shape[1] + is_home))
    split[0, 0], split[1:, int(is_home) :] = 1.0, waiting
    return split


def _answers(claimant: Circuit, length: int) -> tuple[Floats, Floats]:
    """For each number of its orders waiting: its removals an hour, and its slots short of a part."""
    loop = claimant.repair
    mean = loop.throughput * (loop.cycle - loop.owed_hours)
    own = weights.chances(weights.poisson(mean, min(weights.reach(mean), loop.slots + loop.stock + 1)))
    away = np.arange(length + len(own) - 1)
    removals = loop.removal_rates(np.array([[loop.stock]]), len(away))[0]
    return np.correlate(removals, own), np.correlate(np.clip(away - loop.stock, 0.0, loop.slots), own)
