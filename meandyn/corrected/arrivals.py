"""The streams of jobs at a queue: a closed one for each loop, and an open one for a crew's other work.

A closed stream slows down as its jobs wait, because more of its slots are then down. The queue learns by how much from
Z(w), the loop's whole weight if its jobs wait for w hours. The slope of ln Z(w) is the rate of jobs at that wait.

In return the loop gets the weights of the number of its own parts at the queue. Those that wait are the ones that came
during a wait, as in the distributional form of Little's law (Haji and Newell 1971). Using that law in a closed network
is our own approximation.
"""

import math

import numpy as np
from scipy.special import gammaln, pdtr

from meandyn.corrected import weights
from meandyn.corrected.loops import Loop, Visit
from meandyn.model.resources import Crew, Pool
from meandyn.values.distributions import Floats

# A visit's weights go this many counts beyond what its loop holds today, for the curves at higher stocks.
_EXTRA_STATES = 16


class ClosedArrivals:
    """These are the jobs that one loop brings to a queue with so many servers."""

    def __init__(self, loop: Loop, visit: Visit, servers: int) -> None:
        self.loop, self.visit, self.servers = loop, visit, servers
        self.rate = loop.throughput
        """Removals an hour."""
        self.load = loop.load(visit)
        self.complement = loop.complement_weights(visit)
        self._in_service = weights.poisson(visit.service_demand, min(servers + 1, len(self.complement)))

    def busy_server_weights(self) -> Floats:
        """Return the weights of the number of servers that it would keep with no wait, to one more than there are."""
        if isinstance(self.visit.resource, Crew):
            complement = self.complement[: self.servers + 2]
            return weights.poisson(self.visit.service_demand, len(complement)) + complement
        # The part does not go with a pool's item, so the items away do not slow the removals.
        rate = math.exp(min(self.complement[1] - self.complement[0], weights.MAX_LOG_RATE / 2))
        return _poisson_servers(self.visit.jobs * self.visit.service_time * rate, self.servers)

    def share_servers(self, other_load: float, own_class_share: float) -> None:
        """Set the weights of its number in service while a server is idle, and while none is.

        `other_load` is that of the other streams of this and more urgent classes. With the probability
        1 - `own_class_share`, it is less urgent jobs that keep the last servers busy.
        """
        if isinstance(self.visit.resource, Pool):
            self._while_idle = self._while_busy = self._normalised(np.zeros(1))
        else:
            left = self.servers - np.arange(len(self._in_service))
            other_load = max(other_load, weights.TINY)
            others_leave_one = np.where(left > 0, pdtr(np.maximum(left - 1, 0), other_load), 0.0)
            self._while_idle = self._normalised(self._in_service + weights.log(others_leave_one))
            others_take_all = self._normalised(self._in_service + left * math.log(other_load) - gammaln(left + 1))
            self._while_busy = np.logaddexp(
                others_take_all + weights.log(own_class_share), self._while_idle + weights.log(1 - own_class_share)
            )
        self.complement_by_waiting = weights.correlate(self.complement, self._while_busy, self.rate)
        """The weight of the rest of the loop and of its parts in service, for each number that wait."""

    def log_weight_at(self, waits: Floats) -> Floats:
        """Return ln Z(w) at each wait."""
        return weights.log_sum(self._arrivals_during(waits, len(self.complement)) + self.complement_by_waiting)

    def record_waits(self, probability: float, waits: Floats, mixture: Floats, mean: float, square: float) -> None:
        """Fill in the visit, and update the loop's throughput.

        A job waits with this `probability`. If it does, its wait has this `mean` and mean `square`. `mixture` has the
        weight of each of the `waits`, without this stream's own Z(w).
        """
        visit = self.visit
        record_number_here(self.loop, visit, self._weights_of_number_here(probability, waits, mixture), self.complement)
        visit.wait_variance = visit.wait * max(square / mean - visit.wait, 0.0)

    def _weights_of_number_here(self, probability: float, waits: Floats, mixture: Floats) -> Floats:
        visit, length = self.visit, len(self.complement) + _EXTRA_STATES
        waiting = weights.log_sum(self._arrivals_during(waits, length) + mixture[:, np.newaxis], axis=0)
        rate = _throughput(waiting, self.complement_by_waiting)
        logs = self._normalised(weights.convolve(self._while_busy, waiting, length, rate))
        logs += weights.log(probability)
        if probability < 1:
            idle = self._while_idle + math.log1p(-probability)
            logs[: len(idle)] = np.logaddexp(logs[: len(idle)], idle)
        visits_twice = sum(other.resource is visit.resource for other in self.loop.visits) > 1
        if visits_twice and visit.log_weights is not None:
            # The loop's trips and repairs each answer the other's last wait here, so both go only half way.
            last = self._normalised(weights.extend_geometrically(visit.log_weights, length))
            logs = np.logaddexp(logs, last) - math.log(2)
        return logs

    def _arrivals_during(self, waits: Floats, length: int) -> Floats:
        """Return the Poisson weights of the number of jobs that come, at unit rate, in a row for each wait."""
        return np.log(waits)[:, np.newaxis] * np.arange(length) + weights.poisson(self.visit.jobs, length)

    def _normalised(self, logs: Floats) -> Floats:
        """Scale weights so that, times the complement's, they sum to 1."""
        shared = min(len(logs), len(self.complement))
        return logs - weights.log_sum(logs[:shared] + self.complement[:shared])


class OpenArrivals:
    """These are a crew's other work: a Poisson stream, which comes at the same rate however long it waits."""

    def __init__(self, visit: Visit, load: float, servers: int) -> None:
        self.visit, self.load, self.servers = visit, load, servers

    @property
    def rate(self) -> float:
        """Return the jobs an hour."""
        return self.load / self.visit.service_time

    def busy_server_weights(self) -> Floats:
        """Return the weights of the number of servers that it would keep with no wait, to one more than there are."""
        return _poisson_servers(self.load, self.servers)

    def log_weight_at(self, waits: Floats) -> Floats:
        """Return ln Z(w) at each wait."""
        return self.rate * waits


Arrivals = ClosedArrivals | OpenArrivals


def record_number_here(loop: Loop, visit: Visit, logs: Floats, complement: Floats) -> None:
    """Give the visit these weights of the number of its parts, with the mean wait and the throughput that follow."""
    probabilities, numbers = weights.normalise(logs[: len(complement)] + complement), np.arange(len(complement))
    present = float(probabilities @ numbers)
    pairs = float(probabilities @ (numbers * (numbers - 1)))
    visit.log_weights = logs
    visit.overdispersion = max(pairs / max(present**2, weights.TINY) - 1 + 1 / loop.slots, 0.0)
    loop.throughput = _throughput(logs, complement)
    # Little's law gives the mean wait.
    visit.wait = max(present / loop.throughput - visit.service_demand, 0.0) / visit.jobs


def _poisson_servers(load: float, servers: int) -> Floats:
    length = min(servers + 2, weights.poisson_length(load))
    weights.require_tractable(length)
    return weights.poisson(load, length)


def _throughput(logs: Floats, complement: Floats) -> float:
    """Return a loop's removals an hour, as a ratio of normalising constants, from the weights at one visit."""
    length = len(complement)
    ratio = weights.log_sum(logs[: length - 1] + complement[1:]) - weights.log_sum(logs[:length] + complement)
    return math.exp(min(max(float(ratio), -weights.MAX_LOG_RATE), weights.MAX_LOG_RATE))
