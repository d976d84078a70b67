"""The share of the time with enough units operable, from the distribution of the number that are not.

Each essential position deals *hits*: slots down or, with redundancy, units stopped. Some fall on the same unit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, gammaln, xlog1py, xlogy

from meandyn.corrected import redundancy, weights
from meandyn.corrected.circuits import Circuit
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.pooling import Member
from meandyn.model.model import Group
from meandyn.values.distributions import Floats

# Numbers of slots down are pooled into at most this many groups, and chances below this are dropped.
_MOST_GROUPS, _NEGLIGIBLE = 200, 1e-18
# A variance within this share of the mean is a Poisson count's.
_TRACE = 1e-9


def share_enough(network: QueueingNetwork, group: Group, wanted: int) -> float:
    units, operable = group.units, sum(fleet.units * network.operable(fleet) for fleet in group.fleets)
    if units == 1:
        return operable
    members = defaultdict[Circuit, list[Member]](list)
    for circuit, member in (network.members[position] for position in group.positions if position.essential):
        members[circuit].append(member)
    hits = reduce(_sum_of, (each for circuit, own in members.items() for each in _hits(circuit, own)), np.ones(1))
    allowed = units - wanted
    mean, variance = _moments(hits)
    if mean < _NEGLIGIBLE:
        return 1.0
    # While u units are down, the next hit falls on one of them with the chance u times the overlap, and is wasted.
    repeats = _overlap(hits, units, units - operable) * np.arange(1, allowed + 1)
    wasted, spread = float((repeats / (1 - repeats)).sum()), float((repeats / (1 - repeats) ** 2).sum())
    beyond = hits[allowed + 1 :]
    too_many = float(beyond @ (1 - _above(np.arange(len(beyond), dtype=np.float64), wasted, spread)))
    # The variance that the positions' own counts leave out adds as much as it would to a count with the same moments.
    variance = max(variance, mean)
    apart, together = (_above(allowed + wasted, mean, variance + added) for added in (0.0, _bunched(network, members)))
    return float(np.clip(1 - too_many - (together - apart), 0.0, 1.0))


def _hits(circuit: Circuit, members: list[Member]) -> Iterator[Floats]:
    """Counts that add up to them, each as the chance of each number."""
    short, without_reserve = circuit.found.chances()[0], 0.0
    for member in members:
        odds = circuit.odds_down(member, circuit.unfilled).reshape(1, 1)
        if member.layout.needed == member.layout.in_unit:
            without_reserve += member.share
            yield _binomial(member.position.slots, odds / (1 + odds))[0]
        else:
            yield _units_stopped(member, short, odds / (1 + odds))
    if without_reserve:
        yield short if without_reserve > 1 - _TRACE else short @ weights.binomials(len(short), without_reserve)


def _units_stopped(member: Member, short: Floats, others: Floats) -> Floats:
    layout = member.layout
    stopped = short * redundancy.given_down(layout, len(short), others)[0]
    kept = np.flatnonzero(short > _NEGLIGIBLE)
    groups = kept[:: math.ceil(len(kept) / _MOST_GROUPS)]
    chances = np.add.reduceat(short, groups)
    # Independent slots make independent units. Only the rest of the variance of the slots down moves units together.
    mean, variance = _moments(short)
    together = math.sqrt(max(1 - mean * (1 - mean / layout.slots) / max(variance, weights.TINY), 0.0))
    relative = np.add.reduceat(stopped, groups) / chances / max(stopped.sum(), weights.TINY)
    shares = np.minimum(member.share_inoperable * (1 + together * (relative - 1)), 1.0)
    return np.asarray(chances @ _binomial(member.position.fleet.units, shares[:, np.newaxis]))


def _moments(chances: Floats) -> tuple[float, float]:
    """A count's mean and variance."""
    numbers = np.arange(len(chances))
    mean = float(chances @ numbers)
    return mean, float(chances @ (numbers - mean) ** 2)


def _overlap(hits: Floats, units: int, mean_down: float) -> float:
    """The one that gives the mean number of units down."""

    def surplus(overlap: float) -> float:
        return float(hits @ -np.expm1(np.arange(len(hits)) * math.log1p(-overlap))) / overlap - mean_down

    least, most = _NEGLIGIBLE, 1 / units
    if surplus(least) <= _TRACE * mean_down:
        return 0.0
    return most if surplus(most) >= 0 else float(brentq(surplus, least, most, xtol=_TRACE * most))


def _bunched(network: QueueingNetwork, members: Mapping[Circuit, list[Member]]) -> float:
    """The variance of the hits that comes of parts' sharing queues and shifts, and of waiting for couriers."""
    stops = {circuit: sum(map(_hits_per_slot, own)) for circuit, own in members.items()}
    variance = float(np.var(sum(hits * circuit.swing() for circuit, hits in stops.items())))
    for queue in network.queues:
        surges = 0.0
        for loop, visit in (pair for level in queue.levels for pair in level.visits):
            circuit = network.owners[visit]
            if circuit in stops and loop is not circuit.due:
                surge = stops[circuit] * circuit.surge(visit)
                if visit is not circuit.courier:
                    # A part in repair keeps a slot down only if the shelf is empty, and its own loop has counted that.
                    surge *= circuit.unfilled
                    variance -= surge**2
                surges += surge
        variance += surges**2
    return max(variance, 0.0)


def _hits_per_slot(member: Member) -> float:
    """For one more of the circuit's slots down."""
    reserve = member.layout.in_unit - member.layout.needed
    return member.share * min((reserve + 1) * member.share_inoperable / max(member.share_down, weights.TINY), 1.0)


def _above(counts: Floats | float, mean: float, variance: float) -> Floats:
    """The chance that a negative binomial number with these moments is above each count."""
    if mean < _NEGLIGIBLE:
        return np.zeros(np.shape(counts))
    excess = max(variance / mean - 1, _TRACE)
    return np.asarray(betainc(counts + 1, mean / excess, excess / (1 + excess)))


def _binomial(trials: int, chances: Floats) -> Floats:
    """A row for each of a column of chances."""
    counts = np.arange(min(weights.reach(trials * chances.max()), trials + 1.0))
    weights.require_few(len(counts))
    ways = -gammaln(counts + 1) - gammaln(trials - counts + 1)
    return weights.chances(ways + xlogy(counts, chances) + xlog1py(trials - counts, -chances))


def _sum_of(first: Floats, second: Floats) -> Floats:
    """The chances of the sum of two counts. Only what is not negligible enters, which keeps large fleets quick."""
    (start, end), (other_start, other_end) = (np.flatnonzero(c > _NEGLIGIBLE)[[0, -1]] for c in (first, second))
    return np.pad(np.convolve(first[start : end + 1], second[other_start : other_end + 1]), (start + other_start, 0))
