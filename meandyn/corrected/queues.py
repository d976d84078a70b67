"""A crew or a pool, as the loops that share it see it: a chance of waiting, and a random wait.

The longer the wait, the more slots are down and the fewer jobs come. Each loop says by how much, and that gives the
density of the wait. From it each loop gets back the weights of the number of its own parts here.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit, gammaln, pdtr, roots_legendre

from meandyn.corrected import weights
from meandyn.corrected.loops import Loop, Visit, variability
from meandyn.model.resources import Crew, Pool
from meandyn.values.distributions import Floats

# Chances below exp(-this) are lost in a float's rounding beside 1.
_DEPTH = 36.0
# The share of a crew that is left to the less urgent jobs even when the urgent ones would take it all.
_LEAST_FREE = 1e-6
# Counts beyond what a loop can hold today, which it could with more spares.
_MARGIN = 16
# Enough for a smooth density, and as many as the longest queues are worth.
_FEWEST_NODES, _MOST_NODES = 48, 144
# Each widens the window fourfold or narrows it at least twofold, so this many span every time that is allowed.
_WINDOW_TRIES = 100
# Other work that is too much for a crew is cut to this share of the time that more urgent jobs leave free.
_MOST_TAKEN = 0.999


@dataclass(eq=False)
class Level:
    """The jobs of one priority."""

    visits: list[tuple[Loop, Visit]]
    other: Visit | None = None
    """The crew's other work, if it has this priority."""
    other_load: float = 0.0
    """The people that it keeps busy."""
    full: float = 0.0
    """The chance that these and more urgent jobs keep everyone busy."""
    window: tuple[float, float] | None = None
    """The shortest and longest waits that matter."""

    @property
    def load(self) -> float:
        """The people, or items, that its jobs keep busy."""
        return self.other_load + sum(loop.load(visit) for loop, visit in self.visits)


class _Demand:
    """One loop's jobs at the queue."""

    def __init__(self, loop: Loop, visit: Visit, size: int) -> None:
        self.loop, self.visit, self.rate, self.size = loop, visit, loop.throughput, size
        self.load = loop.load(visit)
        self.response = loop.response(visit)
        self.in_hand = weights.poisson(visit.stay, min(size + 1, len(self.response)))

    def occupied(self) -> Floats:
        """The weights of the number of people or items that it would keep with no wait, to one more than there are."""
        if isinstance(self.visit.resource, Crew):
            response = self.response[: self.size + 2]
            return weights.poisson(self.visit.stay, len(response)) + response
        load = self.visit.jobs * self.visit.hours * math.exp(min(self.response[1] - self.response[0], 100))
        length = min(self.size + 2, weights.reach(load))
        weights.require_few(length)
        return weights.poisson(load, length)

    def share_with(self, others: float, own_level: float) -> None:
        """Set the weights of its number in hand while someone is idle, and while nobody is.

        `others` is the other loops' load. With the chance 1 - `own_level` it is less urgent jobs that fill the crew.
        """
        left = self.size - np.arange(len(self.in_hand))
        others = max(others, weights.TINY)
        room = np.where(left > 0, pdtr(np.maximum(left - 1, 0), others), 0.0)
        self.idle = self._scaled(self.in_hand + weights.log(room))
        full = self._scaled(self.in_hand + left * math.log(others) - gammaln(left + 1))
        self.busy = np.logaddexp(full + weights.log(own_level), self.idle + weights.log(1 - own_level))
        if isinstance(self.visit.resource, Pool):
            self.idle = self.busy = self._scaled(np.zeros(1))
        self.queued_response = weights.average_over(self.response, self.busy, self.rate)

    def weight_of(self, waits: Floats) -> Floats:
        """The logarithm of the loop's whole weight at each wait. Its slope is the rate of its jobs at that wait."""
        return weights.total(self._arrivals(waits, len(self.response)) + self.queued_response)

    def receive(self, chance: float, waits: Floats, mixture: Floats, mean: float, square: float) -> None:
        visit, held = self.visit, len(self.response)
        length = held + _MARGIN
        queued = weights.total(self._arrivals(waits, length) + mixture[:, np.newaxis], axis=0)
        counts = self._scaled(weights.convolve(self.busy, queued, length, _throughput(queued, self.queued_response)))
        counts += weights.log(chance)
        if chance < 1:
            counts[: len(self.idle)] = np.logaddexp(counts[: len(self.idle)], self.idle + math.log1p(-chance))
        if visit.counts is not None and sum(other.resource is visit.resource for other in self.loop.visits) > 1:
            # The loop's trips and repairs each answer the other's last wait here, so both go only half way.
            counts = np.logaddexp(counts, self._scaled(weights.extended(visit.counts, length))) - math.log(2)
        chances, numbers = weights.chances(counts[:held] + self.response), np.arange(held)
        present, pairs = float(chances @ numbers), float(chances @ (numbers * (numbers - 1)))
        visit.bunching = max(pairs / max(present**2, weights.TINY) - 1 + 1 / self.loop.slots, 0.0)
        visit.counts, self.loop.throughput = counts, _throughput(counts, self.response)
        visit.wait = max(present / self.loop.throughput - visit.stay, 0.0) / visit.jobs
        visit.wait_variance = visit.wait * max(square / mean - visit.wait, 0.0)

    def _arrivals(self, waits: Floats, length: int) -> Floats:
        return np.log(waits)[:, np.newaxis] * np.arange(length) + weights.poisson(self.visit.jobs, length)

    def _scaled(self, counts: Floats) -> Floats:
        shared = min(len(counts), len(self.response))
        return counts - weights.total(counts[:shared] + self.response[:shared])


class _OtherDemand:
    """A crew's other work at the queue: a Poisson stream, which comes at the same rate however long it waits."""

    def __init__(self, visit: Visit, load: float, size: int) -> None:
        self.visit, self.load, self.size = visit, load, size

    @property
    def rate(self) -> float:
        return self.load / self.visit.hours

    def occupied(self) -> Floats:
        weights.require_few(length := min(self.size + 2, weights.reach(self.load)))
        return weights.poisson(self.load, length)

    def weight_of(self, waits: Floats) -> Floats:
        return self.rate * waits


def _throughput(counts: Floats, response: Floats) -> float:
    held = len(response)
    ratio = weights.total(counts[: held - 1] + response[1:]) - weights.total(counts[:held] + response)
    return math.exp(min(max(float(ratio), -200), 200))


class Queue:
    def __init__(self, resource: Crew | Pool, size: int, visits: list[tuple[Loop, Visit]], other: Visit | None) -> None:
        self.resource, self.size = resource, size
        self.preempts = isinstance(resource, Crew) and resource.preempts
        self._other_load = resource.other_load if isinstance(resource, Crew) else 0.0
        levels = {other.rank: Level([], other)} if other else {}
        for loop, visit in visits:
            levels.setdefault(visit.rank, Level([])).visits.append((loop, visit))
        self.levels = [levels[rank] for rank in sorted(levels)]

    @property
    def load(self) -> float:
        """The share of its people or items that is busy."""
        return sum(level.load for level in self.levels) / self.size

    def resume(self, other: "Queue") -> None:
        for level, old in zip(self.levels, other.levels, strict=True):
            level.full, level.window = old.full, old.window

    def settle(self) -> None:
        """Take the levels from the most urgent down, each with the share of the time that those above leave free."""
        demands = self._demands()
        occupied = self._occupied(demands)
        everyone = [demand for same in demands for demand in same]
        urgent: list[_Demand | _OtherDemand] = []
        free, full_above, found = 1.0, 0.0, []
        for level, same, odds in zip(self.levels, demands, occupied, strict=True):
            urgent += same
            if (odds if self.preempts else occupied[-1]) < -_DEPTH:
                level.full = 0.0
                for demand in same:
                    demand.visit.clear()
                continue
            load, all_full = sum(demand.load for demand in urgent), self.levels[-1].full
            own_level = min(level.full / all_full, 1.0) if all_full and not self.preempts else 1.0
            for demand in same:
                if isinstance(demand, _Demand):
                    demand.share_with(load - demand.load, own_level)
                else:
                    demand.load = min(demand.load, _MOST_TAKEN * free * self.size)
            wait = _Wait(level, same, free, self._residual(urgent if self.preempts else everyone))
            level.full = float(expit(odds + wait.log_area))
            if self.preempts:
                own = sum(demand.load for demand in same)
                displaced = min(max(level.full - full_above, 0) * (load - own) / (own * self.size), 1.0) / free
                for demand in same:
                    demand.visit.paused = displaced * demand.visit.hours
            free, full_above = math.exp(-min(max(wait.log_area, 0.0), -math.log(_LEAST_FREE))), level.full
            found.append((level, wait))
        for level, wait in found:
            wait.hand_out(level.full if self.preempts else self.levels[-1].full)

    def _demands(self) -> list[list[_Demand | _OtherDemand]]:
        demands: list[list[_Demand | _OtherDemand]] = []
        left = float(self.size)
        for level in self.levels:
            demands.append([_Demand(loop, visit, self.size) for loop, visit in level.visits])
            if level.other:
                level.other_load = min(self._other_load, _MOST_TAKEN * max(left, _LEAST_FREE))
                demands[-1].append(_OtherDemand(level.other, level.other_load, self.size))
            left -= level.load
        return demands

    def _occupied(self, demands: list[list[_Demand | _OtherDemand]]) -> list[float]:
        """Down to each level, the log odds of everyone being busy with no job waiting, against someone being idle."""
        counts, odds = np.zeros(1), []
        for same in demands:
            for demand in same:
                counts = weights.convolve(counts, demand.occupied(), self.size + 2)
            can_wait = len(counts) > self.size + 1
            odds.append(float(counts[-2] - weights.total(counts[:-2])) if can_wait else -math.inf)
        return odds

    def _residual(self, demands: list[_Demand | _OtherDemand]) -> float:
        """The mean time until a person comes free, when all are busy."""
        jobs = sum(demand.rate * demand.visit.jobs for demand in demands)
        squares = sum(demand.rate * demand.visit.jobs * demand.visit.square for demand in demands)
        load = sum(demand.load for demand in demands)
        spread = variability(jobs / load * squares / load / 2, load / self.size, self.size)
        return load / jobs / self.size * float(spread)


class _Wait:
    """The density of one level's wait, given that a job waits.

    Its logarithm has the slope (load at that wait - free) free / residual: it falls as the crew gains on its work.
    """

    def __init__(self, level: Level, demands: list[_Demand | _OtherDemand], free: float, residual: float) -> None:
        self._demands, self._free, self._pace = demands, free, free / residual
        self._closed = [demand for demand in demands if isinstance(demand, _Demand)]
        low, high = level.window or (0.0, 2 * _DEPTH / (self._pace * free))
        for _ in range(_WINDOW_TRIES):
            self._evaluate(low, high)
            better = self._better_window(low, high)
            if better is None:
                break
            low, high = better
        level.window = low, high
        at_zero = sum(self._work(demand) * demand.queued_response[0] for demand in self._closed)
        self.log_area = float(weights.total(self._logs + self._widths)) - self._pace * at_zero + math.log(self._pace)

    def hand_out(self, chance: float) -> None:
        chances = weights.chances(self._logs + self._widths)
        mean, square = float(chances @ self._waits), float(chances @ self._waits**2)
        for demand, own in zip(self._demands, self._weights, strict=True):
            if isinstance(demand, _Demand):
                demand.receive(chance, self._waits, self._logs + self._widths - own, mean, square)
                demand.visit.wait_in_front = min(chance / self._pace, demand.visit.wait)

    def _work(self, demand: _Demand | _OtherDemand) -> float:
        return demand.visit.hours / demand.size

    def _evaluate(self, low: float, high: float) -> None:
        """Gauss's nodes, spaced in the root of the wait, since a count's spread grows with the root of its mean."""
        first, last = math.sqrt(low), math.sqrt(high)
        most = max((min(each.rate * each.visit.jobs * high, len(each.response)) for each in self._closed), default=1)
        wanted = 3 * math.sqrt(most) * (1 - first / last)
        places, widths = _nodes(min(_FEWEST_NODES * math.ceil(wanted / _FEWEST_NODES), _MOST_NODES))
        roots = first + (last - first) * places
        self._waits, self._widths = roots**2, np.log(2 * roots * (last - first) * widths)
        self._weights = [demand.weight_of(self._waits) for demand in self._demands]
        work = sum(self._work(demand) * own for demand, own in zip(self._demands, self._weights, strict=True))
        self._logs = self._pace * (work - self._free * self._waits)

    def _better_window(self, low: float, high: float) -> tuple[float, float] | None:
        """None if this one holds all that matters, and little else."""
        waits = np.concatenate([[low], self._waits, [high]])
        kept = np.flatnonzero(self._logs >= self._logs.max() - _DEPTH)
        if kept[-1] == len(self._waits) - 1:
            return low, low + 4 * (high - low)
        if kept[0] == 0 and low > 0:
            return max(high - 4 * (high - low), 0.0), high
        first, last = waits[kept[0]], waits[kept[-1] + 2]
        if last - first > (high - low) / 2:
            return None
        slack = (last - first) / 8
        return max(first - slack, 0.0), last + slack


@cache
def _nodes(count: int) -> tuple[Floats, Floats]:
    places, widths = roots_legendre(count)
    return (places + 1) / 2, widths / 2
