"""A closed loop: parts leave their slots, pass through delays and queues, and come back.

With z parts away and S spares, z - S slots are short of one, and only the others can fail. So z is a birth-and-death
chain. The rate at which parts come back follows from the weights of the counts in each delay and queue.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from meandyn.corrected import weights
from meandyn.corrected.damping import Damper
from meandyn.model.resources import Crew, Pool
from meandyn.values.distributions import Floats

# A loop is followed until the last tenth of its counts holds less than this chance.
_NEGLIGIBLE = 1e-12
# How fast the spread of job times stops mattering as idle servers are added. Empirical.
_POOLING = 0.35
# Keeps the weights of a loop finite when its work takes no time.
INSTANT = 1e-12
# The logarithm of a rate that is past any real one, and still a float.
_STEEPEST = 200.0


def variability(for_one_server: float, load: Floats | float, servers: Floats | float) -> Floats:
    """Waits over what they would be with exponential times; (1 + cv^2) / 2 for one server, and nearer 1 for many."""
    return np.asarray(1 + (for_one_server - 1) / (1 + _POOLING * np.maximum(1 - load, 0) * (np.sqrt(servers) - 1)))


def rates_of_return(logs: Floats) -> Floats:
    """From the weights of the number of parts on their way, along the last axis."""
    rates = np.zeros(logs.shape)
    rates[..., 1:] = np.exp(np.minimum(logs[..., :-1] - logs[..., 1:], _STEEPEST))
    return rates


@dataclass(eq=False)
class Visit:
    """All that one loop asks of one crew or pool. The queue fills in what comes of it."""

    resource: Crew | Pool
    rank: int
    jobs: float
    """For each removal."""
    hours: float
    """The mean time for which a job keeps a person or an item."""
    square: float
    """The mean of that time's square."""
    in_slot: bool = False
    """The part is still in its slot, which is down whatever the shelf holds."""
    counts: Floats | None = None
    """The weights of the number of parts here, at one removal an hour. None if no job waits."""
    wait: float = 0.0
    wait_variance: float = 0.0
    wait_in_front: float = 0.0
    """Of a job that goes ahead of all others of its priority."""
    paused: float = 0.0
    """Hours for which a job is displaced by more urgent ones."""
    bunching: float = 0.0
    """How far the variance of the number here exceeds that of independent parts, over the square of its mean."""

    def clear(self) -> None:
        self.counts, self.bunching = None, 0.0
        self.wait = self.wait_variance = self.wait_in_front = self.paused = 0.0

    @property
    def stay(self) -> float:
        """Hours in hand for each removal. A pool's item is away for longer, but the part does not go with it."""
        return self.jobs * self.hours if isinstance(self.resource, Crew) else 0.0


@dataclass(frozen=True)
class Holding:
    """What it does to a loop that planned swaps wait for a spare. Each is a factor, in a column by stock."""

    stocked: Floats
    """On removals while there are spares."""
    empty: Floats
    """On removals while there are none, all unplanned."""
    backlog: Floats
    """On the removals that take the last spare, for the swaps that then take each one as it comes back."""
    overdue: Floats
    """On unplanned removals with an empty shelf, against those with a stocked one."""


@dataclass(eq=False)
class Loop:
    slots: int
    stock: int
    visits: list[Visit]
    delay: float = 0.0
    """Hours for each removal that need no crew."""
    outside: float = 1.0
    """Hours between a slot's leaving the loop and its coming back."""
    cycle_variance: float | None = None
    """Of the time a spare is away, queues apart. Only where work waits for a spare, so at most `stock` parts move."""
    throughput: float = 0.0
    length: int = 0
    """How many counts are followed."""
    grows: bool = False
    logs: Floats = field(default_factory=lambda: np.zeros(1))
    """The weights of the number of parts away."""
    returns: Floats = field(default_factory=lambda: np.zeros(1))
    """The rate at which parts come back, by the number away."""
    damper: Damper = field(default_factory=Damper)
    throttle: float = 0.0
    """How far second trips crowd out first ones, and so slow the removals while the shelf is empty; from 0 to 1."""
    second_trips: Floats | float = 0.0
    """For each removal: one number, or a column with one for each stock."""
    holding: Holding | None = None
    owed: Floats | None = None
    """The weights of the number of its orders that wait at the centre, at one removal an hour."""
    owed_hours: float = 0.0
    """That wait, for each removal."""

    @property
    def least_cycle(self) -> float:
        return self._plain_delay + sum(visit.stay for visit in self.visits)

    @property
    def cycle(self) -> float:
        return self.least_cycle + self.owed_hours + sum(visit.jobs * visit.wait for visit in self.visits)

    @property
    def _plain_delay(self) -> float:
        return max(self.delay + sum(visit.jobs * visit.paused for visit in self.visits), INSTANT)

    def load(self, visit: Visit) -> float:
        """The people, or items, that the visit keeps busy."""
        return self.throughput * visit.jobs * visit.hours

    def resume(self, other: "Loop") -> None:
        """Start from where the same loop settled under another plan."""
        self.outside, self.delay, self.owed, self.owed_hours = other.outside, other.delay, other.owed, other.owed_hours
        self.throughput, self.throttle, self.second_trips = other.throughput, other.throttle, other.second_trips
        self.length = min(
            other.length, weights.reach(int(np.flatnonzero(weights.chances(other.logs) > _NEGLIGIBLE**2)[-1]))
        )
        for visit, old in zip(self.visits, other.visits, strict=True):
            vars(visit).update(vars(old))

    def settle(self, outside: float) -> None:
        # A position's two loops each count the other's time as outside, and can pass a backlog to and fro.
        if self.length:
            outside = math.exp(self.damper.towards(math.log(self.outside), math.log(outside)))
        self.outside = outside
        self.set_length(min(self.slots / self.outside, (self.slots + self.stock) / (self.outside + self.cycle)))
        self.solve()

    def set_length(self, first_throughput: float) -> None:
        if not self.length:
            self.throughput = first_throughput
            self.length = weights.reach(self.throughput * self.cycle)
        elif self.grows:
            self.length *= 2
        self.length = min(self.length, self.slots + self.stock + 1)
        weights.require_few(self.length)

    def owe(self, chances: Floats, rate: float) -> None:
        """With these chances of each number of orders waiting at the centre, at this rate of removals."""
        held = np.flatnonzero(chances > _NEGLIGIBLE)[-1] + 1
        self.owed, self.owed_hours = (
            weights.at_one_an_hour(chances, rate),
            float(chances @ np.arange(len(chances))) / rate,
        )
        self.length = max(self.length, int(1.2 * held) + weights.reach(rate * (self.cycle - self.owed_hours)) // 2)

    def solve(self) -> None:
        stocks = np.array([[self.stock]])
        self._removals = self.removal_rates(stocks, self.length)[0]
        self.returns = self.returns_at(stocks, self.length)[0]
        self.logs = self.chain(stocks, self._removals[np.newaxis], self.returns[np.newaxis])[0]
        chances = weights.chances(self.logs)
        self.throughput = float(chances @ self._removals)
        is_cut = self.length <= self.slots + self.stock
        self.grows = is_cut and bool(chances[-self.length // 10 :].sum() > _NEGLIGIBLE)

    def as_rows(self) -> tuple[Floats, Floats, Floats]:
        """Its stock, weights and return rates, in the form that several stocks have."""
        return np.array([[self.stock]]), self.logs[np.newaxis], self.returns[np.newaxis]

    def returns_at(self, stocks: Floats, length: int) -> Floats:
        moving = self._moving(stocks, length)
        return self.return_rates(int(moving.max()) + 1)[moving]

    def returns_with(self, stocks: Floats, length: int) -> Floats:
        """The rate at which parts would come back, for each of a column of stocks and each number away.

        Where waits are erratic the rate sags as slots go down. That sag belongs to the shortage, not to the number
        away, so it moves with the stock.
        """
        moving = self._moving(stocks, length)
        rates = self.return_rates(int(moving.max()) + 1)
        best = np.concatenate([rates[: self.stock], np.maximum.accumulate(rates[self.stock :])])
        sag = np.divide(rates, best, out=np.ones(len(rates)), where=best > 0)
        returns = best[moving] * sag[np.clip(moving - stocks + self.stock, 0, len(rates) - 1).astype(int)]
        if self.cycle_variance is None:
            return np.asarray(returns)
        # Far below the plan's stock the weights are only extrapolated, but no spare is faster than with no queue.
        return np.asarray(np.where(stocks < self.stock, np.minimum(returns, stocks / self.least_cycle), returns))

    def return_rates(self, length: int) -> Floats:
        return rates_of_return(self.on_the_way(length))

    def removal_rates(self, stocks: Floats, length: int) -> Floats:
        excess = np.arange(length) - stocks
        working = np.maximum(self.slots - np.maximum(excess, 0), 0)
        if held := self.holding:
            working = working * np.select(
                [excess >= 0, excess == -1], [held.empty, held.stocked * held.backlog], held.stocked
            )
        return np.asarray(working * (self.pace(excess >= 0) / self.outside))

    def pace(self, is_empty: NDArray[np.bool_] | bool) -> Floats | float:
        """Of removals with a full or an empty shelf. The throttle moves them from one to the other, and loses none."""
        if not self.throttle:
            return 1.0
        return 1 / (1 + self.throttle * (is_empty - self.second_trips) / (1 + self.second_trips))

    def _moving(self, stocks: Floats, length: int) -> NDArray[np.intp]:
        """How many of the parts away are on their way."""
        away = np.arange(length)[np.newaxis]
        return away if self.cycle_variance is None else np.minimum(away, stocks).astype(np.intp)

    def chain(self, stocks: Floats, ups: Floats, downs: Floats) -> Floats:
        """The weights of the number away from the rates of removals and returns, in a row for each stock."""
        if self.cycle_variance is not None:
            # The spares are servers whose time is a cycle. Adding the same to both rates changes the
            # spread of their queue, and leaves its drift.
            variance = self.cycle_variance + sum(visit.jobs * visit.wait_variance for visit in self.visits)
            load = self.throughput * self.cycle / stocks
            excess = variability((1 + variance / self.cycle**2) / 2, load, stocks) - 1
            noise = np.where(np.arange(ups.shape[1]) >= stocks, excess * np.minimum(ups, downs), 0.0)
            ups, downs = ups + noise, downs + noise
        logs = np.zeros(ups.shape)
        logs[:, 1:] = (weights.log(ups[:, :-1]) - weights.log(downs[:, 1:])).cumsum(axis=1)
        return logs

    def response(self, visit: Visit) -> Floats:
        """What the rest of the loop makes of each number of parts at this visit: their weight is multiplied by it."""
        source = self._source()
        response = weights.average_over(source, self.on_the_way(len(source), without=visit), self.throughput)
        return response + self._slots_left(visit, len(source))

    def _source(self) -> Floats:
        """What the slots make of each number of parts on their way."""
        source = weights.running_product(weights.log(self._removals))
        if self.cycle_variance is not None and self.stock < self.length:
            # All the states with an empty shelf have the same parts on their way.
            empty = weights.total(self.logs[self.stock :]) - self.logs[self.stock - 1]
            source = source[: self.stock + 1]
            source[-1] = source[-2] + empty + math.log(self.returns[self.stock])
        return source

    def on_the_way(self, length: int, without: Visit | None = None) -> Floats:
        """The weights of the number of parts in all the delays and queues together, at one removal an hour."""
        others = [visit for visit in self.visits if visit is not without]
        unqueued = sum(visit.stay for visit in others if visit.counts is None)
        delay = self._plain_delay + unqueued
        # A loop that is nothing but one queue, as the couriers' is, has no part anywhere else.
        is_bare = delay == INSTANT and self.owed is None and len(self.visits) == 1 and self.visits[0].counts is not None
        logs = weights.poisson(delay, 1 if is_bare else length)
        for visit in others:
            if visit.counts is not None:
                counts = weights.extended(visit.counts, length) + self._slots_left(visit, length)
                logs = weights.convolve(logs, counts, length, self.throughput)
        return logs if self.owed is None else weights.convolve(logs, self.owed, length, self.throughput)

    def _slots_left(self, visit: Visit, length: int) -> Floats | float:
        """A slot that waits for a courier cannot fail. `outside` allows for their mean number; this, for the rest."""
        if not visit.in_slot:
            return 0.0
        usual = min(self.throughput * (visit.stay + visit.jobs * visit.wait), 0.9 * self.slots)
        return weights.running_product(weights.log((self.slots - np.arange(length)) / (self.slots - usual)))
