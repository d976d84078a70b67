"""The metric `enough_units`: the probability that at least so many units are operable. It is our own approximation.

A *stoppage* is one reason for a unit to be inoperable: an essential slot down or, with redundancy, too many of one
part's. The calculation has three steps.

1. The stock points' numbers of stoppages are convolved, as if they were independent.
2. Some stoppages fall on a unit that is already down. As in the coupon collector's problem, the number of those is a
   sum of geometric variables. It is taken as negative binomial.
3. Shared queues and shifts add variance. That moves the result as far as it would move a negative binomial tail.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, gammaln, xlog1py, xlogy

from meandyn.corrected import redundancy, weights
from meandyn.corrected.aggregation import User
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.stock_points import StockPoint
from meandyn.model.model import Group
from meandyn.values.distributions import Floats

# Numbers of backorders are merged into at most this many bins, as each needs a binomial distribution of its own.
_MAX_BINS = 200
# Probabilities below this are dropped. They are lost in a float's rounding beside 1.
_DROPPED = 1e-18
# Two numbers within this share of each other are taken as equal, which is well above the rounding of these sums.
_TOLERANCE = 1e-9


def probability_enough(network: QueueingNetwork, group: Group, wanted: int) -> float:
    """Return the share of the time with at least `wanted` of the group's units operable."""
    operable = sum(fleet.units * network.operable(fleet) for fleet in group.fleets)
    if group.units == 1:
        return operable
    users_at = defaultdict[StockPoint, list[User]](list)
    for point, user in (network.by_position[position] for position in group.positions if position.essential):
        users_at[point].append(user)

    counts = (count for point, users in users_at.items() for count in _stoppages(point, users))
    stoppages = reduce(_convolve, counts, np.ones(1))
    mean, variance = _moments(stoppages)
    if mean < _DROPPED:
        return 1.0

    # While u units are down, the next stoppage falls on one of them with u times the probability of a collision.
    allowed = group.units - wanted
    repeats = _collision_probability(stoppages, group.units, group.units - operable) * np.arange(1, allowed + 1)
    mean_repeats = float((repeats / (1 - repeats)).sum())
    repeat_variance = float((repeats / (1 - repeats) ** 2).sum())
    beyond = stoppages[allowed + 1 :]
    absorbed = negative_binomial_tail(np.arange(len(beyond), dtype=np.float64), mean_repeats, repeat_variance)
    too_many = float(beyond @ (1 - absorbed))

    variance = max(variance, mean)
    independent = negative_binomial_tail(allowed + mean_repeats, mean, variance)
    correlated = negative_binomial_tail(allowed + mean_repeats, mean, variance + _shared_variance(network, users_at))
    return float(np.clip(1 - too_many - (correlated - independent), 0.0, 1.0))


def negative_binomial_tail(counts: Floats | float, mean: float, variance: float) -> Floats:
    """Return the probability that a negative binomial variable with these moments is above each count."""
    if mean < _DROPPED:
        return np.zeros(np.shape(counts))
    excess = max(variance / mean - 1, _TOLERANCE)
    return np.asarray(betainc(counts + 1, mean / excess, excess / (1 + excess)))


def _stoppages(point: StockPoint, users: list[User]) -> Iterator[Floats]:
    """Yield the distributions of independent counts that add up to these users' stoppages."""
    backorders = point.backorders.distribution()[0]
    share_without_reserve = 0.0
    for user in users:
        odds = point.odds_down(user, point.stockout_probability).reshape(1, 1)
        each_down = odds / (1 + odds)
        if user.layout.reserve:
            yield _units_stopped(user, backorders, each_down)
        else:
            share_without_reserve += user.share
            yield _binomial(user.position.slots, each_down)[0]
    if share_without_reserve > 1 - _TOLERANCE:
        yield backorders
    elif share_without_reserve:
        yield backorders @ weights.binomial_table(len(backorders), share_without_reserve)


def _units_stopped(user: User, backorders: Floats, each_down: Floats) -> Floats:
    """Return the distribution of the units that a redundant part stops, as a mixture of binomials."""
    layout = user.layout
    stopped = backorders * redundancy.inoperable_given_backorders(layout, len(backorders), each_down)[0]
    kept = np.flatnonzero(backorders > _DROPPED)
    bins = kept[:: math.ceil(len(kept) / _MAX_BINS)]
    probabilities = np.add.reduceat(backorders, bins)
    relative_risk = np.add.reduceat(stopped, bins) / probabilities / max(stopped.sum(), weights.TINY)
    # Independent slots make independent units. Only the rest of the backorders' variance moves units together.
    mean, variance = _moments(backorders)
    binomial_variance = mean * (1 - mean / layout.slots)
    correlation = math.sqrt(max(1 - binomial_variance / max(variance, weights.TINY), 0.0))
    shares = np.minimum(user.share_inoperable * (1 + correlation * (relative_risk - 1)), 1.0)
    return np.asarray(probabilities @ _binomial(user.position.fleet.units, shares[:, np.newaxis]))


def _collision_probability(stoppages: Floats, units: int, mean_down: float) -> float:
    """Return the probability that two stoppages fall on the same unit, chosen to give the mean number of units down."""

    def surplus(collision: float) -> float:
        affected = -np.expm1(np.arange(len(stoppages)) * math.log1p(-collision))
        return float(stoppages @ affected) / collision - mean_down

    least, most = _DROPPED, 1 / units
    if surplus(least) <= _TOLERANCE * mean_down:
        return 0.0
    if surplus(most) >= 0:
        return most
    return float(brentq(surplus, least, most, xtol=_TOLERANCE * most))


def _shared_variance(network: QueueingNetwork, users_at: Mapping[StockPoint, list[User]]) -> float:
    """Return the variance of the stoppages that comes of shifts, of shared queues, and of waiting for couriers."""
    per_slot = {point: sum(map(_stoppages_per_slot, users)) for point, users in users_at.items()}
    variance = float(np.var(sum(stoppages * point.weekly_slots_down() for point, stoppages in per_slot.items())))
    for queue in network.queues:
        # The numbers at one queue are taken to rise and fall together, so their standard deviations add.
        total_deviation = 0.0
        for loop, visit in queue.visits:
            point = network.point_of[visit]
            if point not in per_slot or loop is point.planned_loop:
                continue
            deviation = per_slot[point] * point.queue_deviation(visit)
            if visit is not point.courier:
                # A part in repair keeps a slot down only if the shelf is empty, and its own loop has counted that.
                deviation *= point.stockout_probability
                variance -= deviation**2
            total_deviation += deviation
        variance += total_deviation**2
    return max(variance, 0.0)


def _stoppages_per_slot(user: User) -> float:
    """Return the user's stoppages that one more slot down at its stock point brings."""
    stops_its_unit = (user.layout.reserve + 1) * user.share_inoperable / max(user.share_down, weights.TINY)
    return user.share * min(stops_its_unit, 1.0)


def _moments(probabilities: Floats) -> tuple[float, float]:
    """Return a count's mean and variance."""
    numbers = np.arange(len(probabilities))
    mean = float(probabilities @ numbers)
    return mean, float(probabilities @ (numbers - mean) ** 2)


def _binomial(trials: int, probabilities: Floats) -> Floats:
    """Return a binomial distribution for each of a column of probabilities."""
    counts = np.arange(min(weights.poisson_length(trials * probabilities.max()), trials + 1.0))
    weights.require_tractable(len(counts))
    ways = -gammaln(counts + 1) - gammaln(trials - counts + 1)
    return weights.normalise(ways + xlogy(counts, probabilities) + xlog1py(trials - counts, -probabilities))


def _convolve(first: Floats, second: Floats) -> Floats:
    """Return the distribution of the sum of two counts. Their far tails are left out, to keep large fleets quick."""
    start, end = np.flatnonzero(first > _DROPPED)[[0, -1]]
    other_start, other_end = np.flatnonzero(second > _DROPPED)[[0, -1]]
    return np.pad(np.convolve(first[start : end + 1], second[other_start : other_end + 1]), (start + other_start, 0))
