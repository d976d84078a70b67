"""A loop is one closed chain of the network: parts leave their slots, pass through delays and queues, and come back.

It is the machine-repair model with spares (Gross and Harris 1998). With z parts in the pipeline and S spares, z - S of
the M slots lack a part, and only the others can fail. So z is a birth-and-death chain:

    removals(z) = (M - max(z - S, 0)) / think time        returns(z) = G(z - 1) / G(z)

G are the normalising constants of the delays and queues together, by convolution (Buzen 1973). Their ratio is the rate
of the flow-equivalent server (Chandy, Herzog and Woo 1975). A delay enters with Poisson weights whatever its
distribution (Palm 1938), and each queue with the weights that it last gave its `Visit`.

With rush orders no removal enters at an empty shelf, which makes it Erlang's loss system.

That is exact for a product-form network. The corrections for second trips, deferred planned swaps, slots that wait for
a courier, and the variance of the turnaround are our own approximations.

An argument called `stocks` is a column of stock levels, and the result then has a row for each. So the same code serves
the plan's own stock and the backorder curves.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from meandyn.corrected import weights
from meandyn.corrected.relaxation import UnderRelaxation
from meandyn.model.resources import Crew, Pool
from meandyn.values.distributions import Floats

# These hours stand in for no time at all, which keeps the weights of a loop finite.
INSTANT = 1e-12
# This sets how fast the variance of service times stops mattering as idle servers are added. It is empirical.
_VARIABILITY_DECAY = 0.35
# A loop follows this many times the states that the centre's backorders fill, so that its last tenth can be empty.
_HEADROOM = 1.2
# At most this share of the slots is taken to wait for a courier on average, so that some are left to divide by.
_MAX_SHARE_WAITING = 0.9


def variability_factor(for_one_server: float, utilisation: Floats | float, servers: Floats | float) -> Floats:
    """Return the mean wait over what it would be with exponential service times.

    For one server that is (1 + cv^2) / 2, by Pollaczek and Khinchine. The Allen-Cunneen formula (Allen 1990) uses the
    same factor for any number. We move it towards 1 as idle servers are added.
    """
    decay = _VARIABILITY_DECAY * np.maximum(1 - utilisation, 0) * (np.sqrt(servers) - 1)
    return np.asarray(1 + (for_one_server - 1) / (1 + decay))


def flow_equivalent_rates(log_constants: Floats) -> Floats:
    """Return G(z - 1) / G(z) along the last axis, which is the rate at which parts come back when z are moving."""
    rates = np.zeros(log_constants.shape)
    rates[..., 1:] = np.exp(np.minimum(log_constants[..., :-1] - log_constants[..., 1:], weights.MAX_LOG_RATE))
    return rates


@dataclass(eq=False)
class Visit:
    """A visit is all that one loop asks of one crew or pool. The queue fills in the fields from `log_weights` on."""

    resource: Crew | Pool
    rank: int
    jobs: float
    """The visit ratio: jobs for each removal."""
    service_time: float
    """The mean hours for which a job keeps a person or an item."""
    second_moment: float
    """The mean of that time's square."""
    in_slot: bool = False
    """Whether the part is still in its slot, which is then down whatever the shelf holds."""
    log_weights: Floats | None = None
    """The weights of the number of the loop's parts here, at unit rate. None if no job waits."""
    wait: float = 0.0
    wait_variance: float = 0.0
    head_of_line_wait: float = 0.0
    """The wait of a job that goes ahead of all others of its priority."""
    preempted_time: float = 0.0
    """The hours for which a job is displaced by more urgent ones."""
    overdispersion: float = 0.0
    """How far the variance of the number here exceeds that of independent parts, over the square of its mean."""

    def clear_waits(self) -> None:
        """Record that no job waits here."""
        self.log_weights = None
        self.wait = self.wait_variance = self.head_of_line_wait = self.preempted_time = self.overdispersion = 0.0

    @property
    def service_demand(self) -> float:
        """Return the hours in service for each removal. A pool has none, as the part does not go with its item."""
        return self.jobs * self.service_time if isinstance(self.resource, Crew) else 0.0

    @property
    def residence_time(self) -> float:
        """Return the hours here for each removal, waiting or in service."""
        return self.service_demand + self.jobs * self.wait


@dataclass(frozen=True)
class DeferralFactors:
    """These factors adjust a loop's removals for planned swaps that wait for a spare. Each is a column by stock."""

    stocked: Floats
    """On removals while there are spares."""
    empty: Floats
    """On removals while there are none, all of which are unplanned."""
    last_spare: Floats
    """On the removals that take the last spare, for the deferred swaps that then take each one as it comes back."""
    unplanned: Floats
    """On unplanned removals with an empty shelf, against those with a stocked one."""


@dataclass(eq=False)
class Loop:
    """A loop holds the birth-and-death chain of one pipeline. Its times are in hours for each removal."""

    slots: int
    stock: int
    visits: list[Visit]

    # The stock point sets these.
    delay: float = 0.0
    """The part of the turnaround that needs no crew."""
    think_time: float = 1.0
    """The time that a slot spends outside the loop: working, or down for a reason that another loop counts."""
    turnaround_variance: float | None = None
    """That of a spare's time away, queues apart. It is set only under `wait`, where at most `stock` parts move."""
    second_trips: Floats | float = 0.0
    """Their number for each removal: one value, or a column by stock."""
    crowding: float = 0.0
    """How far second trips hold up first ones, and so slow the removals while the shelf is empty, from 0 to 1."""
    deferral: DeferralFactors | None = None
    rushed: float = 0.0
    """The share of the removals at an empty shelf that are rushed in, and so are lost to the loop."""

    # The centre sets these.
    centre_backorders: Floats | None = None
    """The weights of the number of this loop's orders that wait at the centre, at unit rate."""
    centre_wait: float = 0.0

    # These are the solution.
    throughput: float = 0.0
    """Removals an hour."""
    length: int = 0
    """The number of states that are followed. The chain is truncated there."""
    is_too_short: bool = False
    """Whether the truncation cuts off more than a negligible tail."""
    log_weights: Floats = field(default_factory=lambda: np.zeros(1))
    """The weights of the number in the pipeline."""
    returns: Floats = field(default_factory=lambda: np.zeros(1))
    """The rate at which parts come back, by the number in the pipeline."""
    relaxation: UnderRelaxation = field(default_factory=UnderRelaxation)

    @property
    def turnaround(self) -> float:
        """Return the mean time that a part spends in the pipeline."""
        return self.unqueued_turnaround + self.centre_wait + sum(visit.jobs * visit.wait for visit in self.visits)

    @property
    def unqueued_turnaround(self) -> float:
        """Return the turnaround without the waits in queues and at the centre."""
        return self._plain_delay + sum(visit.service_demand for visit in self.visits)

    @property
    def own_pipeline(self) -> float:
        """Return the mean number in the pipeline, without the orders that wait at the centre."""
        return self.throughput * (self.turnaround - self.centre_wait)

    @property
    def costly_states(self) -> int:
        """Return the states beyond those of a short loop, which takes next to no time."""
        return max(self.length - weights.SHORT, 0)

    @property
    def _plain_delay(self) -> float:
        return max(self.delay + sum(visit.jobs * visit.preempted_time for visit in self.visits), INSTANT)

    def load(self, visit: Visit) -> float:
        """Return the people, or items, that the visit keeps busy."""
        return self.throughput * visit.jobs * visit.service_time

    def start_from(self, other: "Loop") -> None:
        """Take over the solution of the same loop under another plan."""
        self.think_time, self.delay, self.throughput = other.think_time, other.delay, other.throughput
        self.centre_backorders, self.centre_wait = other.centre_backorders, other.centre_wait
        self.crowding, self.second_trips, self.rushed = other.crowding, other.second_trips, other.rushed
        last_state = int(np.flatnonzero(weights.normalise(other.log_weights) > weights.NEGLIGIBLE**2)[-1])
        self.length = min(other.length, weights.poisson_length(last_state))
        for visit, old in zip(self.visits, other.visits, strict=True):
            vars(visit).update(vars(old))

    def update(self, think_time: float) -> None:
        """Move towards this think time, and solve the chain."""
        # A stock point's loops each count the others' time as think time, and can pass a backlog to and fro.
        if self.length:
            think_time = math.exp(self.relaxation.step(math.log(self.think_time), math.log(think_time)))
        self.think_time = think_time
        all_slots_working = self.slots / think_time
        all_parts_moving = (self.slots + self.stock) / (think_time + self.turnaround)
        self.choose_length(min(all_slots_working, all_parts_moving))
        self.solve()

    def choose_length(self, first_throughput: float) -> None:
        """Choose where to truncate the chain: at first by a guess at the throughput, and then further out if needed."""
        if not self.length:
            self.throughput = first_throughput
            self.length = weights.poisson_length(self.throughput * self.turnaround)
        elif self.is_too_short:
            self.length *= 2
        self.length = min(self.length, self.slots + self.stock + 1)
        weights.require_tractable(self.length)

    def set_centre_backorders(self, probabilities: Floats) -> None:
        """Add to the pipeline the orders that wait at the centre, given the probability of each number of them."""
        self.centre_backorders = weights.at_unit_rate(probabilities, self.throughput)
        self.centre_wait = float(probabilities @ np.arange(len(probabilities))) / self.throughput
        filled = np.flatnonzero(probabilities > weights.NEGLIGIBLE)[-1] + 1
        self.length = max(self.length, int(_HEADROOM * filled) + weights.poisson_length(self.own_pipeline) // 2)

    def solve(self) -> None:
        """Find the distribution of the pipeline and the throughput, at the plan's stock."""
        stocks = np.array([[self.stock]])
        removals = self.removal_rates(stocks, self.length)
        returns = self.return_rates(stocks, self.length)
        self.log_weights = self.stationary_weights(stocks, removals, returns)[0]
        self._removals, self.returns = removals[0], returns[0]
        probabilities = weights.normalise(self.log_weights)
        self.throughput = float(probabilities @ self._removals)
        is_truncated = self.length <= self.slots + self.stock
        last_tenth = probabilities[-self.length // 10 :]
        self.is_too_short = is_truncated and bool(last_tenth.sum() > weights.NEGLIGIBLE)

    def as_rows(self) -> tuple[Floats, Floats, Floats]:
        """Return the stock, weights and return rates in the form that several stocks have, with a row each."""
        return np.array([[self.stock]]), self.log_weights[np.newaxis], self.returns[np.newaxis]

    def removal_rates(self, stocks: Floats, length: int) -> Floats:
        """Return the chain's birth rates, by the number in the pipeline."""
        excess = np.arange(length) - stocks
        working = np.maximum(self.slots - np.maximum(excess, 0), 0)
        if factors := self.deferral:
            at_last_spare = factors.stocked * factors.last_spare
            working = working * np.select([excess >= 0, excess == -1], [factors.empty, at_last_spare], factors.stocked)
        if self.rushed:
            working = working * np.where(excess >= 0, 1 - self.rushed, 1.0)
        return np.asarray(working * (self.crowding_factor(excess >= 0) / self.think_time))

    def crowding_factor(self, is_empty: NDArray[np.bool_] | bool) -> Floats | float:
        """Return the factor on removals by which crowding moves some from an empty shelf to a stocked one."""
        if not self.crowding:
            return 1.0
        return 1 / (1 + self.crowding * (is_empty - self.second_trips) / (1 + self.second_trips))

    def return_rates(self, stocks: Floats, length: int) -> Floats:
        """Return the chain's death rates, by the number in the pipeline."""
        moving = self._moving(stocks, length)
        return self._rates_by_number_moving(int(moving.max()) + 1)[moving]

    def return_rates_at_other_stocks(self, stocks: Floats, length: int) -> Floats:
        """Return the death rates for stocks that the queues were not solved for.

        Where waits are erratic the rate drops as slots go down. That drop belongs to the backorders, not to the number
        in the pipeline, so it is moved along with the stock.
        """
        moving = self._moving(stocks, length)
        rates = self._rates_by_number_moving(int(moving.max()) + 1)
        without_drop = np.concatenate([rates[: self.stock], np.maximum.accumulate(rates[self.stock :])])
        drop = np.divide(rates, without_drop, out=np.ones(len(rates)), where=without_drop > 0)
        with_same_backorders = np.clip(moving - stocks + self.stock, 0, len(rates) - 1).astype(int)
        returns = without_drop[moving] * drop[with_same_backorders]
        if self.turnaround_variance is None:
            return np.asarray(returns)
        # Far below the plan's stock the weights are only extrapolated, but no spare is faster than with no queue.
        capped = np.minimum(returns, stocks / self.unqueued_turnaround)
        return np.asarray(np.where(stocks < self.stock, capped, returns))

    def stationary_weights(self, stocks: Floats, removals: Floats, returns: Floats) -> Floats:
        """Return the weights of the number in the pipeline, by detailed balance."""
        if self.turnaround_variance is not None:
            # The spares are servers whose service time is a turnaround. As in a diffusion approximation, adding the
            # same to both rates changes the variance of their queue and leaves its drift.
            variance = self.turnaround_variance + sum(visit.jobs * visit.wait_variance for visit in self.visits)
            utilisation = self.throughput * self.turnaround / stocks
            factor = variability_factor((1 + variance / self.turnaround**2) / 2, utilisation, stocks)
            is_empty = np.arange(removals.shape[1]) >= stocks
            added = np.where(is_empty, (factor - 1) * np.minimum(removals, returns), 0.0)
            removals, returns = removals + added, returns + added
        logs = np.zeros(removals.shape)
        logs[:, 1:] = (weights.log(removals[:, :-1]) - weights.log(returns[:, 1:])).cumsum(axis=1)
        return logs

    def normalising_constants(self, length: int, without: Visit | None = None) -> Floats:
        """Return G, the weights of the number of parts in all the delays and queues together, at unit rate."""
        visits = [visit for visit in self.visits if visit is not without]
        delay = self._plain_delay + sum(visit.service_demand for visit in visits if visit.log_weights is None)
        # A loop that is nothing but one queue, as the couriers' is, has no part anywhere else.
        has_no_delay = delay == INSTANT and self.centre_backorders is None
        is_one_queue = has_no_delay and len(self.visits) == 1 and self.visits[0].log_weights is not None
        logs = weights.poisson(delay, 1 if is_one_queue else length)
        for visit in visits:
            if visit.log_weights is not None:
                here = weights.extend_geometrically(visit.log_weights, length) + self._in_slot_factor(visit, length)
                logs = weights.convolve(logs, here, length, self.throughput)
        if self.centre_backorders is not None:
            logs = weights.convolve(logs, self.centre_backorders, length, self.throughput)
        return logs

    def complement_weights(self, visit: Visit) -> Floats:
        """Return the weight of all the rest of the loop, for each number of parts at this visit.

        The ratio of one to the one before is the rate at which removals come, so it is all that a queue needs to know.
        """
        source = self._source_weights()
        elsewhere = self.normalising_constants(len(source), without=visit)
        return weights.correlate(source, elsewhere, self.throughput) + self._in_slot_factor(visit, len(source))

    def _source_weights(self) -> Floats:
        """Return the weight of the slots and the shelf, for each number of parts that are moving."""
        source = weights.running_product(weights.log(self._removals))
        if self.turnaround_variance is not None and self.stock < self.length:
            # Under `wait`, all the states with an empty shelf have the same number moving.
            empty = weights.log_sum(self.log_weights[self.stock :]) - self.log_weights[self.stock - 1]
            source = source[: self.stock + 1]
            source[-1] = source[-2] + empty + math.log(self.returns[self.stock])
        return source

    def _moving(self, stocks: Floats, length: int) -> NDArray[np.intp]:
        """Return how many of the parts in the pipeline move. Under `wait` the rest stay in their slots."""
        pipeline = np.arange(length)[np.newaxis]
        if self.turnaround_variance is None:
            return pipeline
        return np.minimum(pipeline, stocks).astype(np.intp)

    def _rates_by_number_moving(self, length: int) -> Floats:
        return flow_equivalent_rates(self.normalising_constants(length))

    def _in_slot_factor(self, visit: Visit, length: int) -> Floats | float:
        """Allow for slots that wait for a courier and so cannot fail. The think time covers only their mean number."""
        if not visit.in_slot:
            return 0.0
        mean_waiting = min(self.throughput * visit.residence_time, _MAX_SHARE_WAITING * self.slots)
        return weights.running_product(weights.log((self.slots - np.arange(length)) / (self.slots - mean_waiting)))
