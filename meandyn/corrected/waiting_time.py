"""The density of the wait of one priority class, given that a job waits. It is our own approximation.

With c servers, r hours until one comes free, and the share e of the time left by more urgent work, the density u obeys

    d ln u / dw = (e / r) (utilisation by this class at the wait w - e)

With a constant utilisation the wait is exponential, as in the M/M/c queue, and has Cobham's (1954) mean. A closed
stream's utilisation falls as the wait grows, so even an overloaded crew has a finite wait. A stream with the service
time s has the utilisation (s / c) d ln Z / dw (see `arrivals`), and so

    ln u(w) = (e / r) (sum over the streams of (s / c) ln Z(w) - e w) + a constant

Integrals over u are by Gauss-Legendre quadrature, on a window that is fitted to the density.
"""

import math
from functools import cache

import numpy as np
from scipy.special import roots_legendre

from meandyn.corrected import weights
from meandyn.corrected.arrivals import Arrivals, ClosedArrivals
from meandyn.values.distributions import Floats

# Probabilities below exp(-this) are lost in a float's rounding beside 1.
LOG_PRECISION = 36.0
# The fewest nodes are enough for a smooth density, and the most are as many as the longest queues are worth.
_MIN_NODES, _MAX_NODES = 48, 144
# Each try widens the window fourfold or narrows it by a third or more, so this many span every time that is allowed.
_WINDOW_TRIES = 100

Window = tuple[float, float]


class WaitingTime:
    """A waiting time holds the density of one class's wait at the nodes of a quadrature."""

    def __init__(self, streams: list[Arrivals], free: float, residual_time: float, window: Window | None) -> None:
        """`free` is e and `residual_time` is r. `window` is a guess at the shortest and longest waits that matter."""
        self._streams, self._free = streams, free
        self._closed = [stream for stream in streams if isinstance(stream, ClosedArrivals)]
        self._service_rate = free / residual_time
        self.window = self._fit_window(window or (0.0, 2 * LOG_PRECISION / (self._service_rate * free)))
        at_zero = sum(_work_per_server(stream) * stream.complement_by_waiting[0] for stream in self._closed)
        integral = float(weights.log_sum(self._log_density + self._log_widths))
        self.log_mass = integral - self._service_rate * at_zero + math.log(self._service_rate)
        """The weight of all the states with every server busy, over that of the one in which no job waits."""

    def record_waits(self, probability: float) -> None:
        """Fill in the visit of each closed stream, given the probability that a job waits."""
        logs = self._log_density + self._log_widths
        probabilities = weights.normalise(logs)
        mean = float(probabilities @ self._waits)
        square = float(probabilities @ self._waits**2)
        for stream, own in zip(self._streams, self._stream_weights, strict=True):
            if isinstance(stream, ClosedArrivals):
                stream.record_waits(probability, self._waits, logs - own, mean, square)
                stream.visit.head_of_line_wait = min(probability / self._service_rate, stream.visit.wait)

    def _fit_window(self, window: Window) -> Window:
        for _ in range(_WINDOW_TRIES):
            self._evaluate(*window)
            better = self._better_window(*window)
            if better is None:
                break
            window = better
        return window

    def _evaluate(self, low: float, high: float) -> None:
        """Work out the density at nodes that are spaced in the root of the wait, as the spread of a count is."""
        first, last = math.sqrt(low), math.sqrt(high)
        arrivals = (min(each.rate * each.visit.jobs * high, len(each.complement)) for each in self._closed)
        wanted = 3 * math.sqrt(max(arrivals, default=1)) * (1 - first / last)
        places, widths = _gauss_legendre(min(_MIN_NODES * math.ceil(wanted / _MIN_NODES), _MAX_NODES))
        roots = first + (last - first) * places
        self._waits = roots**2
        self._log_widths = np.log(2 * roots * (last - first) * widths)
        self._stream_weights = [stream.log_weight_at(self._waits) for stream in self._streams]
        work = sum(_work_per_server(each) * own for each, own in zip(self._streams, self._stream_weights, strict=True))
        self._log_density = self._service_rate * (work - self._free * self._waits)

    def _better_window(self, low: float, high: float) -> Window | None:
        """Return a wider or narrower window, or None if this one holds all that matters and little else."""
        waits = np.concatenate([[low], self._waits, [high]])
        kept = np.flatnonzero(self._log_density >= self._log_density.max() - LOG_PRECISION)
        if kept[-1] == len(self._waits) - 1:
            return low, low + 4 * (high - low)
        if kept[0] == 0 and low > 0:
            return max(high - 4 * (high - low), 0.0), high
        first, last = waits[kept[0]], waits[kept[-1] + 2]
        if last - first > (high - low) / 2:
            return None
        slack = (last - first) / 8
        return max(first - slack, 0.0), last + slack


def _work_per_server(stream: Arrivals) -> float:
    return stream.visit.service_time / stream.servers


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    """Return the nodes and their weights on the interval from 0 to 1."""
    places, widths = roots_legendre(count)
    return (places + 1) / 2, widths / 2
