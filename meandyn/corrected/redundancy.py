"""Units that need only some of a part's slots, which are k-out-of-n systems (Barlow and Proschan 1965).

The backorders fall on any slots alike, so their number in one unit is hypergeometric. Each other slot is down
independently. Shifts and queues put slots down together; our own approximation for that is a beta-binomial count.
"""

import numpy as np
from scipy.linalg import expm
from scipy.special import bdtrc, gammaln

from meandyn.corrected import weights
from meandyn.corrected.aggregation import Layout
from meandyn.values.distributions import Floats

# This keeps a probability off 0 and 1, where a beta variable has no shape. A float can just tell 1 less it from 1.
_MIN_PROBABILITY = 1e-15


def share_inoperable(layout: Layout, backorders: Floats, each_down: Floats, extra_variance: float) -> Floats:
    """Return the share of units with too few slots working, for each row of probabilities of `backorders`.

    Each slot that has a part is down with the probability in the column `each_down`. Queues and shifts add
    `extra_variance` to the number of slots down.
    """
    length = backorders.shape[1]
    share = (backorders * inoperable_given_backorders(layout, length, each_down)).sum(axis=1, keepdims=True)
    if extra_variance:
        without_part = backorders @ np.arange(length)[:, np.newaxis] / layout.slots
        down = without_part + (1 - without_part) * each_down
        share += _beta_binomial_excess(layout, down, extra_variance / layout.slots**2)
    return np.asarray(np.clip(share, 0.0, 1.0))


def inoperable_given_backorders(layout: Layout, length: int, each_down: Floats) -> Floats:
    """Return the share of units inoperable at each number of backorders, in a row for each of `each_down`."""
    in_one_unit = _hypergeometric(layout, length)
    lost = np.arange(in_one_unit.shape[1])
    reserve_left = np.maximum(layout.reserve - lost, -1)
    return np.asarray(bdtrc(reserve_left, layout.in_unit - lost, each_down) @ in_one_unit.T)


def slots_down(layout: Layout, backorders: Floats, each_down: Floats, extra_variance: float) -> Floats:
    """Return the probability of each number of slots down in a unit. The arguments are as for `share_inoperable`."""
    length, counts = backorders.shape[1], np.arange(layout.in_unit + 1.0)
    in_one_unit = backorders @ _hypergeometric(layout, length)
    weights.require_tractable(in_one_unit.size * len(counts) / weights.CELLS_PER_STATE)
    probabilities = np.zeros((len(backorders), len(counts)))
    for lost, chances in enumerate(in_one_unit.T):
        probabilities[:, lost:] += chances[:, np.newaxis] * _binomial(layout.in_unit - lost, each_down)
    if extra_variance:
        down = probabilities @ counts[:, np.newaxis] / layout.in_unit
        probabilities += _beta_binomial(layout, down, extra_variance / layout.slots**2)
        probabilities -= _binomial(layout.in_unit, down)
    return np.maximum(probabilities, 0.0)


def reliability(
    layout: Layout, down: float, failure_rate: float, repair_rate: float, hours: float, speeds: Floats | None = None
) -> float:
    """Return the probability that an operable unit stays so for these hours.

    Each slot starts down with the probability `down`, and then fails and is repaired at these rates. Under standby,
    `speeds` has how fast the slots age together, by the number down.
    """
    weights.require_tractable(layout.reserve**2)
    lost = np.arange(layout.reserve + 1.0)
    ageing = layout.in_unit - lost if speeds is None else speeds[: len(lost)]
    odds = weights.log(down) - weights.log(1 - down) + np.log(layout.in_unit / ageing[0])
    start = weights.normalise(weights.running_product(np.log(ageing / (lost + 1)) + odds))
    failures, repairs = ageing * failure_rate, lost * repair_rate
    generator = np.diag(failures[:-1], 1) + np.diag(repairs[1:], -1) - np.diag(failures + repairs)
    return float(np.clip(start @ expm(generator * hours).sum(axis=1), 0.0, 1.0))


def _beta_binomial_excess(layout: Layout, down: Floats, variance: float) -> Floats:
    """Return what it adds to the share inoperable that a slot's probability of being down varies as a beta variable."""
    too_many = _beta_binomial(layout, down, variance)[:, layout.reserve + 1 :].sum(axis=1, keepdims=True)
    return np.asarray(too_many - bdtrc(layout.reserve, layout.in_unit, np.clip(down, 0.0, 1.0)))


def _beta_binomial(layout: Layout, down: Floats, variance: float) -> Floats:
    down = np.clip(down, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY)
    concentration = np.clip(down * (1 - down) / variance - 1, 1.0, 1 / _MIN_PROBABILITY)
    alpha, beta = concentration * down, concentration * (1 - down)
    # The probability of each number down in a unit follows from the ratios of one to the next.
    lost = np.arange(layout.in_unit)
    ratios = (layout.in_unit - lost) / (lost + 1) * (alpha + lost) / (beta + lost[::-1])
    return weights.normalise(np.column_stack([np.zeros(len(down)), np.log(ratios).cumsum(axis=1)]))


def _binomial(trials: int, down: Floats) -> Floats:
    counts = np.arange(trials + 1.0)
    return weights.normalise(_log_choose(trials, counts) + counts * (weights.log(down) - weights.log(1 - down)))


def _hypergeometric(layout: Layout, length: int) -> Floats:
    """Return the probability of each number of backorders in a given unit, in a row for each number in the fleet."""
    lost = np.arange(min(layout.in_unit + 1, length), dtype=np.float64)
    weights.require_tractable(length * len(lost) / weights.CELLS_PER_STATE)
    in_fleet = np.arange(length, dtype=np.float64)[:, np.newaxis]
    logs = _log_choose(layout.in_unit, lost) + _log_choose(layout.slots - layout.in_unit, in_fleet - lost)
    ways = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(ways / ways.sum(axis=1, keepdims=True))


def _log_choose(among: int, chosen: Floats) -> Floats:
    """Return the logarithm of the binomial coefficient. Gamma's poles make it that of 0 where there is no way."""
    return np.asarray(gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1))
