"""Arithmetic on distributions over the counts 0, 1, 2 and so on.

A *weight* is a probability that is not yet normalised, as in a product-form network. Weights span thousands of powers
of ten, so they are always kept as logarithms. `convolve` is the step of Buzen's (1973) convolution algorithm.

A loop's weights are kept *at unit rate*, as if one part were removed each hour. At the rate r, the weight of the
count n is r^n times as great.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlog1py, xlogy

from meandyn.errors import MethodUnavailable
from meandyn.values.distributions import Floats

# This stands in for zero under a logarithm or a division. It is near the least float.
TINY = 1e-300
_LOG_TINY = math.log(TINY)
# A probability or a share below this changes no reported digit.
NEGLIGIBLE = 1e-12
# The logarithm of a rate is kept within this, which is past any real one and still leaves room in a float.
MAX_LOG_RATE = 200.0
# The most states that all loops may follow at once. Time and memory grow with them: this many take some seconds.
MAX_STATES = 300_000
# A loop needs about this many states for each part in its pipeline, with room for the tail.
_STATES_PER_PART = 3
# A table of probabilities costs about this much less, cell for cell, than the states of a loop.
CELLS_PER_STATE = 20
# Up to this length it is fastest to add up the terms one by one as logarithms, and the length hardly affects the time.
SHORT = 80
_PADDING = np.full(2 * SHORT, -np.inf)
# Two numbers, each within exp(this) of 1, have a product that a float can hold.
_BAND = 340.0
# Weights down to exp(-_KEPT) of the typical one enter a long convolution. That makes it exact down to exp(-_EXACT).
_KEPT, _EXACT = 240.0, 200.0


def require_tractable(states: float) -> None:
    """Refuse a calculation that would follow too many states."""
    if states > MAX_STATES:
        raise MethodUnavailable(
            "too many parts are in repair or waiting at once for the corrected method, whose limit is "
            f"about {MAX_STATES // _STATES_PER_PART:,}; chance matters little at that size, so use the ode method"
        )


def poisson_length(mean: float) -> int:
    """Return how many counts hold a Poisson variable with this mean, with room to see that its tail has ended."""
    # That is ten standard deviations, a seventh more for a loop's test of its last tenth, and a few for small means.
    return int(1.15 * mean + 10 * math.sqrt(mean)) + 14


def log(values: Floats | float) -> Floats:
    """Return the logarithms, which are finite even at zero."""
    return np.asarray(np.log(np.maximum(values, TINY)))


def poisson(mean: float, length: int) -> Floats:
    """Return the weights mean^n / n!, which are those of the number in a plain delay (Palm 1938)."""
    counts, log_factorials = _log_factorials(length.bit_length())
    return counts[:length] * math.log(max(mean, TINY)) - log_factorials[:length]


def log_sum(logs: Floats, axis: int = -1) -> Floats:
    """Return the logarithm of the sum of the weights."""
    if logs.ndim == 1 and len(logs) <= SHORT:
        return np.asarray(np.logaddexp.reduce(logs))
    top = logs.max(axis, keepdims=True)
    return np.asarray(np.log(_exp(logs - top).sum(axis)) + top.squeeze(axis))


def normalise(logs: Floats) -> Floats:
    """Turn weights into probabilities, along the last axis."""
    weights = _exp(logs - logs.max(-1, keepdims=True))
    return np.asarray(weights / weights.sum(-1, keepdims=True))


def at_unit_rate(probabilities: Floats, rate: float) -> Floats:
    """Return the weights at unit rate behind probabilities that were found at this rate of removals."""
    return log(probabilities) - math.log(rate) * np.arange(probabilities.shape[-1])


def binomial_table(rows: int, probability: float) -> Floats:
    """Return the probability of each number of successes, in a row for each number of trials below `rows`."""
    length = min(poisson_length(rows * probability), rows)
    require_tractable(rows * length / CELLS_PER_STATE)
    counts, log_factorials = _log_factorials(rows.bit_length())
    failures = np.arange(rows)[:, np.newaxis] - np.arange(length)
    ways = log_factorials[:rows, np.newaxis] - log_factorials[:length] - log_factorials[np.abs(failures)]
    logs = ways + xlogy(counts[:length], probability) + xlog1py(np.abs(failures), -min(probability, 1.0))
    return np.asarray(np.where(failures < 0, 0.0, _exp(np.minimum(logs, 0.0))))


def bin_linearly(rows: Floats, values: Floats, length: int) -> Floats:
    """Split the probability of each value between the two whole counts beside it, which keeps the mean.

    Values outside the range from 0 to `length` - 2 go to its ends.
    """
    whole, fraction = np.divmod(np.clip(values, 0, length - 2), 1)
    cells = (whole.astype(int) + length * np.arange(len(rows))[:, np.newaxis]).ravel()
    below = np.bincount(cells, (rows * (1 - fraction)).ravel(), len(rows) * length)
    above = np.bincount(cells + 1, (rows * fraction).ravel(), len(below))
    return np.asarray(below + above).reshape(-1, length)


def lump_tail(rows: Floats, length: int) -> Floats:
    """Pad or cut rows of probabilities to this length. The last count takes all that lies beyond it."""
    lumped = np.zeros((len(rows), length))
    lumped[:, : min(length, rows.shape[1])] = rows[:, :length]
    lumped[:, -1] += rows[:, length:].sum(axis=1)
    return lumped


def running_product(logs: Floats) -> Floats:
    """Return, for each count, the product of the factors before it."""
    return np.asarray(logs.cumsum() - logs)


def extend_geometrically(logs: Floats, length: int) -> Floats:
    """Cut weights to this length, or carry them on with their last ratio, as the tail of a queue goes on."""
    if length <= len(logs):
        return logs[:length]
    steps = np.arange(1, length - len(logs) + 1)
    return np.concatenate([logs, logs[-1] + (logs[-1] - logs[-2]) * steps])


def convolve(first: Floats, second: Floats, length: int, rate: float = 1.0) -> Floats:
    """Return the weights of the sum of two counts, up to this length.

    `rate` only keeps the arithmetic in range: the result is exact where its weights times rate^n are not negligible.
    """
    first, second = first[:length], second[:length]
    length = min(length, len(first) + len(second) - 1)
    if len(first) == 1:
        return np.asarray(first + second)
    if length <= SHORT:
        return log_sum(_padded(first)[_offsets(-1)[:length, : len(second)]] + second)
    slope = math.log(rate) * np.arange(length)
    return _convolve_long(first + slope[: len(first)], second + slope[: len(second)], slice(length)) - slope


def correlate(values: Floats, weights: Floats, rate: float) -> Floats:
    """Return, for each n, the sum over m of weights(m) values(n + m). `rate` is as for `convolve`."""
    weights = weights[: len(values)]
    if len(weights) == 1:
        return values + weights
    if len(values) <= SHORT:
        return log_sum(_padded(values)[_offsets(+1)[: len(values), : len(weights)]] + weights)
    slope = math.log(rate) * np.arange(len(values))
    backwards = (weights + slope[: len(weights)])[::-1]
    return _convolve_long(values - slope, backwards, slice(len(weights) - 1, None)) + slope


@cache
def _log_factorials(bits: int) -> tuple[Floats, Floats]:
    counts = np.arange(2.0**bits)
    return counts, gammaln(counts + 1)


@cache
def _offsets(sign: int) -> NDArray[np.intp]:
    return np.arange(SHORT)[:, np.newaxis] + sign * np.arange(SHORT)


def _padded(logs: Floats) -> Floats:
    """Give no weight to the places past either end. Negative places wrap round into the padding."""
    return np.concatenate([logs, _PADDING])


def _exp(logs: Floats) -> Floats:
    # Results that underflow are many times slower to compute.
    floored = np.maximum(logs, _LOG_TINY)
    return np.exp(floored, out=floored)


def _convolve_long(first: Floats, second: Floats, wanted: slice) -> Floats:
    """Convolve as plain floats, which is fast, one pair of bands at a time."""
    typical, other_typical = _typical_weight(first), _typical_weight(second)
    logs = np.full(len(first) + len(second) - 1, typical + other_typical - 2 * _BAND)
    pairs = product(_bands(first, typical), _bands(second, other_typical))
    for (start, scale, left), (other_start, other_scale, right) in pairs:
        span = logs[start + other_start :][: len(left) + len(right) - 1]
        np.logaddexp(span, log(np.convolve(left, right)) + (scale + other_scale), out=span)
    logs = logs[wanted]
    # Where the dropped weights would have counted, the logarithms go on falling in a straight line, at both ends.
    exact = np.flatnonzero(logs >= min(typical + other_typical, logs.max()) - _EXACT)
    logs = extend_geometrically(logs[: exact[-1] + 2], len(logs))
    backwards = logs[max(exact[0] - 1, 0) :][::-1]
    return extend_geometrically(backwards, len(logs))[::-1]


def _typical_weight(logs: Floats) -> float:
    """Return the weight where the curve is flattest. It is not always the greatest: rare long waits can lift a tail."""
    if len(logs) == 1:
        return float(logs[0])
    place = np.abs(logs[1:] - logs[:-1]).argmin()
    return float(max(logs[place], logs[place + 1]))


def _bands(logs: Floats, typical: float) -> Iterator[tuple[int, float, Floats]]:
    """Yield pieces that floats can hold, each after its first count and its scale. The least weights are dropped."""
    bands = (logs - (typical - _KEPT)) // _BAND
    for band in range(int(bands.max()) + 1):
        inside = np.flatnonzero(bands == band)
        if len(inside):
            scale = typical - _KEPT + (band + 1) * _BAND
            piece = np.zeros(inside[-1] + 1 - inside[0])
            piece[inside - inside[0]] = np.exp(logs[inside] - scale)
            yield int(inside[0]), scale, piece
