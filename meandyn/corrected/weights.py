"""Weights of the counts 0, 1, 2 and so on. They span thousands of powers of ten, so they are kept as logarithms."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlog1py, xlogy

from meandyn.errors import MethodUnavailable
from meandyn.values.distributions import Floats

# Stands in for zero under a logarithm.
TINY = 1e-300
_LOG_TINY = math.log(TINY)
# All counts that are followed at once. Time and memory grow with them: this many take some seconds.
MOST_COUNTS = 300_000
# Roughly, with room for the tail of their number.
_COUNTS_PER_PART = 3
# Two weights, each within exp(this) of 1, have a product that a float can hold.
_BAND = 340.0
# Weights down to exp(-_KEPT) of the usual one enter a sum, which makes sums down to exp(-_SOUND) exact.
_KEPT, _SOUND = 240.0, 200.0
# Up to this length it is fastest to add up the terms one by one as logarithms.
_SHORT = 80
_NOTHING = np.full(2 * _SHORT, -np.inf)
# A table of chances costs about this much less, cell for cell, than the counts that a loop follows.
CELLS_PER_COUNT = 20


def require_few(counts: float) -> None:
    if counts > MOST_COUNTS:
        raise MethodUnavailable(
            "too many parts are in repair or waiting at once for the corrected method, whose limit is "
            f"about {MOST_COUNTS // _COUNTS_PER_PART:,}; chance matters little at that size, so use the ode method"
        )


def reach(mean: float) -> int:
    """A length that holds all of a Poisson count with this mean, with room to see that its tail has ended."""
    return int(1.15 * mean + 10 * math.sqrt(mean)) + 14


def log(values: Floats | float) -> Floats:
    return np.asarray(np.log(np.maximum(values, TINY)))


def poisson(mean: float, length: int) -> Floats:
    """The logarithms of mean^n / n!."""
    counts, factorials = _factorials(length.bit_length())
    return counts[:length] * math.log(max(mean, TINY)) - factorials[:length]


def total(logs: Floats, axis: int = -1) -> Floats:
    """The logarithm of the weights' sum."""
    if logs.ndim == 1 and len(logs) <= _SHORT:
        return np.asarray(np.logaddexp.reduce(logs))
    top = logs.max(axis, keepdims=True)
    return np.asarray(np.log(_exp(logs - top).sum(axis)) + top.squeeze(axis))


def chances(logs: Floats) -> Floats:
    weights = _exp(logs - logs.max(-1, keepdims=True))
    return np.asarray(weights / weights.sum(-1, keepdims=True))


def binomials(rows: int, chance: float) -> Floats:
    """For each number of trials below `rows`, the chance of each number of successes."""
    length = min(reach(rows * chance), rows)
    require_few(rows * length / CELLS_PER_COUNT)
    counts, factorials = _factorials(rows.bit_length())
    failures = np.arange(rows)[:, np.newaxis] - np.arange(length)
    ways = factorials[:rows, np.newaxis] - factorials[:length] - factorials[np.abs(failures)]
    logs = ways + xlogy(counts[:length], chance) + xlog1py(np.abs(failures), -min(chance, 1.0))
    return np.asarray(np.where(failures < 0, 0.0, _exp(np.minimum(logs, 0.0))))


def on_whole_counts(rows: Floats, counts: Floats, length: int) -> Floats:
    """Share each chance between the two whole counts beside its own. What lies below 0 goes to 0."""
    whole, part = np.divmod(np.clip(counts, 0, length - 2), 1)
    cells = (whole.astype(int) + length * np.arange(len(rows))[:, np.newaxis]).ravel()
    found = np.bincount(cells, (rows * (1 - part)).ravel(), len(rows) * length)
    above = np.bincount(cells + 1, (rows * part).ravel(), len(found))
    return np.asarray(found + above).reshape(-1, length)


def lumped(rows: Floats, length: int) -> Floats:
    """Rows of chances at this length. The last count takes all beyond it."""
    found = np.zeros((len(rows), length))
    found[:, : min(length, rows.shape[1])] = rows[:, :length]
    found[:, -1] += rows[:, length:].sum(axis=1)
    return found


def at_one_an_hour(found: Floats, rate: float) -> Floats:
    """The weights behind chances that were found at this rate of removals."""
    return log(found) - math.log(rate) * np.arange(found.shape[-1])


def running_product(logs: Floats) -> Floats:
    """For each count, the product of the ratios before it."""
    return np.asarray(logs.cumsum() - logs)


def extended(logs: Floats, length: int) -> Floats:
    """Cut to this length, or carried on with the last ratio, as the tail of a queue is."""
    if length <= len(logs):
        return logs[:length]
    return np.concatenate([logs, logs[-1] + (logs[-1] - logs[-2]) * np.arange(1, length - len(logs) + 1)])


def convolve(first: Floats, second: Floats, length: int, rate: float = 1.0) -> Floats:
    """The weights of the sum of two counts.

    `rate` only keeps the arithmetic in range: the result is exact where its weights times rate^n are not negligible.
    """
    first, second = first[:length], second[:length]
    length = min(length, len(first) + len(second) - 1)
    if len(first) == 1:
        return np.asarray(first + second)
    if length <= _SHORT:
        return total(_padded(first)[_offsets(-1)[:length, : len(second)]] + second)
    slope = math.log(rate) * np.arange(length)
    return _convolve(first + slope[: len(first)], second + slope[: len(second)], slice(length)) - slope


def average_over(values: Floats, weights: Floats, rate: float) -> Floats:
    """For each n, the sum over m of weights(m) values(n + m), with `rate` as for `convolve`."""
    weights = weights[: len(values)]
    if len(weights) == 1:
        return values + weights
    if len(values) <= _SHORT:
        return total(_padded(values)[_offsets(+1)[: len(values), : len(weights)]] + weights)
    slope = math.log(rate) * np.arange(len(values))
    backwards = (weights + slope[: len(weights)])[::-1]
    return _convolve(values - slope, backwards, slice(len(weights) - 1, None)) + slope


@cache
def _factorials(bits: int) -> tuple[Floats, Floats]:
    counts = np.arange(2.0**bits)
    return counts, gammaln(counts + 1)


@cache
def _offsets(sign: int) -> NDArray[np.intp]:
    return np.arange(_SHORT)[:, np.newaxis] + sign * np.arange(_SHORT)


def _padded(logs: Floats) -> Floats:
    """With no weight past either end: negative places wrap round into the padding."""
    return np.concatenate([logs, _NOTHING])


def _exp(logs: Floats) -> Floats:
    # Results that underflow are many times slower to compute.
    return np.exp(np.maximum(logs, _LOG_TINY))


def _convolve(first: Floats, second: Floats, wanted: slice) -> Floats:
    usual, other_usual = _flattest(first), _flattest(second)
    logs = np.full(len(first) + len(second) - 1, usual + other_usual - 2 * _BAND)
    for (start, scale, left), (other_start, other_scale, right) in product(
        _bands(first, usual), _bands(second, other_usual)
    ):
        span = logs[start + other_start :][: len(left) + len(right) - 1]
        np.logaddexp(span, log(np.convolve(left, right)) + (scale + other_scale), out=span)
    logs = logs[wanted]
    # Where the dropped weights would have counted, the logarithms go on falling in a straight line.
    sound = np.flatnonzero(logs >= min(usual + other_usual, logs.max()) - _SOUND)
    logs = extended(logs[: sound[-1] + 2], len(logs))
    return extended(logs[max(sound[0] - 1, 0) :][::-1], len(logs))[::-1]


def _flattest(logs: Floats) -> float:
    """The weight of the usual count. It is not always the greatest: rare long waits can make a tail rise."""
    if len(logs) == 1:
        return float(logs[0])
    place = np.abs(logs[1:] - logs[:-1]).argmin()
    return float(max(logs[place], logs[place + 1]))


def _bands(logs: Floats, usual: float) -> Iterator[tuple[int, float, Floats]]:
    """Pieces that floats can hold, each with its first count and its scale. Weights far below the usual are dropped."""
    bands = (logs - (usual - _KEPT)) // _BAND
    for band in range(int(bands.max()) + 1):
        inside = np.flatnonzero(bands == band)
        if len(inside):
            scale = usual - _KEPT + (band + 1) * _BAND
            piece = np.zeros(inside[-1] + 1 - inside[0])
            piece[inside - inside[0]] = np.exp(logs[inside] - scale)
            yield int(inside[0]), scale, piece
