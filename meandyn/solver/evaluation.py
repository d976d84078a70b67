"""The value of every term of a graph, and its slope in each of its inputs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meandyn.compiling import compiled
from meandyn.solver.terms import ABOVE, AT_LEAST, GIVEN, LEAST, MOST, PORTION, PRODUCT, SUM, TILTED
from meandyn.values.distributions import Floats

Numbers = NDArray[np.uint32]
# A supply below this is none; dividing by less would overflow.
_NEXT_TO_NOTHING = 1e-30
# A count's mean is kept so far from its least and its greatest value, where no tilt is finite.
_ABOVE_LEAST, _BELOW_MOST = 1e-30, 1e-9


class Terms(NamedTuple):
    """These are a graph's terms as flat arrays.

    The inputs of term n are at first[n] up to first[n + 1]. Those of a state add up to its derivative.
    """

    states: int
    kinds: Numbers
    first: Numbers
    inputs: Numbers
    weights: Floats
    slopes: Floats


@compiled
def evaluate(terms: Terms, values: Floats) -> None:
    inputs, weights, slopes = terms.inputs, terms.weights, terms.slopes
    for term in range(terms.states, len(values)):
        kind, at, end = terms.kinds[term], terms.first[term], terms.first[term + 1]
        if kind == GIVEN:
            continue
        one, other = values[inputs[at]], values[inputs[end - 1]]
        if kind == SUM:
            values[term] = 0.0
            for place in range(at, end):
                values[term] += weights[place] * values[inputs[place]]
        elif kind == LEAST or kind == MOST:  # noqa: SIM109
            takes_first = (one < other) == (kind == LEAST)
            values[term] = one if takes_first else other
            slopes[at], slopes[end - 1] = takes_first, not takes_first
        elif kind == PRODUCT:
            values[term], slopes[at], slopes[end - 1] = one * other, other, one
        elif kind == PORTION:
            scale = 1 / (other + weights[at] * (1 - other))
            values[term], slopes[at], slopes[end - 1] = one * other * scale, other * scale, one * weights[at] * scale**2
        elif kind == AT_LEAST:
            values[term], slopes[at] = _at_least(int(weights[at]), int(weights[end - 1]), min(max(one, 0.0), 1.0))
            slopes[end - 1] = 0.0
        elif kind == ABOVE:
            values[term] = one > other
        else:
            values[term] = _tilted_mean(terms, one, at, end) if kind == TILTED else _pace(terms, values, at, end)


@compiled
def _at_least(needed: int, count: int, chance: float) -> tuple[float, float]:
    """The binomial tail, and its slope."""
    if chance == 0 or chance == 1:
        return chance, chance * count if needed == count else 0.0
    if needed == count:
        return chance**count, count * chance ** (count - 1)
    tail = exactly = 0.0
    for working in range(count, needed - 1, -1):
        ways = math.lgamma(count + 1) - math.lgamma(working + 1) - math.lgamma(count - working + 1)
        exactly = math.exp(ways + working * math.log(chance) + (count - working) * math.log1p(-chance))
        tail += exactly
    return tail, exactly * needed / chance


@compiled
def _tilted_mean(terms: Terms, mean: float, at: int, end: int) -> float:
    """See `tilted_mean`. The inputs' weights are the number of counts, their log weights, and then the outcomes."""
    first, counts = int(at) + 1, int(terms.weights[at])
    outcomes = first + counts
    tilt, variance = _tilt(terms.weights, first, counts, min(max(mean, _ABOVE_LEAST), counts - 1 - _BELOW_MOST))
    given = int(end) - outcomes
    log_total, given_mean, _ = _moments(terms.weights, first, given, tilt)
    value = covariance = 0.0
    for count in range(given):
        part = math.exp(terms.weights[first + count] + tilt * count - log_total) * terms.weights[outcomes + count]
        value, covariance = value + part, covariance + part * (count - given_mean)
    for place in range(at, end):
        terms.slopes[place] = 0.0
    terms.slopes[at] = covariance / variance if mean < counts - 1 else 0.0
    return value


@compiled
def _tilt(log_weights: Floats, first: int, counts: int, mean: float) -> tuple[float, float]:
    """Find ln t, and the variance there. Newton's method works on the log odds of the mean, which are nearly linear."""
    most = counts - 1
    wanted = math.log(mean / (most - mean))
    tilt = math.log(mean) + log_weights[first] - log_weights[first + 1]
    low, high, variance = -math.inf, math.inf, 1.0
    for _ in range(100):
        _, reached, variance = _moments(log_weights, first, counts, tilt)
        miss = wanted - math.log(reached / (most - reached))
        low, high = (tilt, high) if miss > 0 else (low, tilt)
        step = min(max(miss * reached * (most - reached) / (most * variance), -10.0), 10.0)
        if abs(miss) * (most - mean) < 1e-8 * most * min(most - mean, 1.0) + 1e-14 * most:
            return tilt + step, variance
        tilt = tilt + step if low < tilt + step < high else (low + high) / 2
    return tilt, variance


@compiled
def _moments(log_weights: Floats, first: int, counts: int, tilt: float) -> tuple[float, float, float]:
    """Return the logarithm of the whole weight, and the count's mean and variance."""
    top, whole, mean, variance = -math.inf, 0.0, 0.0, 0.0
    for count in range(counts):
        top = max(top, log_weights[first + count] + tilt * count)
    for count in range(counts):
        weight = math.exp(log_weights[first + count] + tilt * count - top)
        whole, mean = whole + weight, mean + weight * count
    mean /= whole
    for count in range(counts):
        variance += math.exp(log_weights[first + count] + tilt * count - top) * (count - mean) ** 2
    return top + math.log(whole), mean, variance / whole


@compiled
def _pace(terms: Terms, values: Floats, at: int, end: int) -> float:
    """See `share_out`. The first input is the supply, and the others are the claims."""
    supply, claimed = max(values[terms.inputs[at]], 0.0), 0.0
    for place in range(at, end):
        terms.slopes[place] = 0.0
    for place in range(at + 1, end):
        claimed += max(values[terms.inputs[place]], 0.0)
    if claimed <= supply:
        return 1.0
    if supply < _NEXT_TO_NOTHING:
        return 0.0
    # Newton's method on 1 / granted, which is concave in the wait, so that it never overshoots.
    wait = falling = 0.0
    for _ in range(100):
        granted = falling = 0.0
        for place in range(at + 1, end):
            portion = 1 / (1 + terms.weights[place] * wait)
            claim = max(values[terms.inputs[place]], 0.0)
            granted, falling = granted + claim * portion, falling + claim * terms.weights[place] * portion**2
        excess = granted / supply - 1
        wait += max(excess, 0.0) * granted / falling
        if not excess > 1e-9:
            break
    pace = 1 / (1 + wait)
    terms.slopes[at] = pace**2 / falling
    for place in range(at + 1, end):
        if values[terms.inputs[place]] > 0:
            terms.slopes[place] = -terms.slopes[at] / (1 + terms.weights[place] * wait)
    return pace


@compiled
def derivative(terms: Terms, values: Floats, state: int) -> tuple[float, float]:
    """The net flow into a state, and the gross flow through it."""
    net = gross = 0.0
    for place in range(terms.first[state], terms.first[state + 1]):
        flow = terms.weights[place] * values[terms.inputs[place]]
        net, gross = net + flow, gross + abs(flow)
    return net, gross
