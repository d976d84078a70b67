"""Units that need only some of a position's slots."""

import numpy as np
from scipy.linalg import expm
from scipy.special import bdtrc, gammaln

from meandyn.corrected import weights
from meandyn.corrected.pooling import Layout
from meandyn.values.distributions import Floats

# Keeps a chance off 0 and 1, where a beta variable has no shape.
_RAREST = 1e-15


def share_inoperable(layout: Layout, down: Floats, others: Floats, bunched: float) -> Floats:
    """`down` has rows of the chance of each number of slots down in the fleet, any slots as likely as any others.

    Each of the remaining slots is down with the chance in the column `others`. Queues and shifts make slots go down
    together, and add `bunched` to the variance of their number.
    """
    share = (down * given_down(layout, down.shape[1], others)).sum(axis=1, keepdims=True)
    short = down @ np.arange(down.shape[1])[:, np.newaxis] / layout.slots
    if bunched:
        each = short + (1 - short) * others
        share += _bunching_adds(layout, each, bunched / layout.slots**2)
    return np.asarray(np.clip(share, 0.0, 1.0))


def given_down(layout: Layout, length: int, others: Floats) -> Floats:
    """The share of units inoperable at each number of slots down, in a row for each of `others`."""
    in_unit = _in_one_unit(layout, length)
    lost = np.arange(in_unit.shape[1])
    to_spare = np.maximum(layout.in_unit - layout.needed - lost, -1)
    return np.asarray(bdtrc(to_spare, layout.in_unit - lost, others) @ in_unit.T)


def lasts(layout: Layout, down: float, removals: float, returns: float, hours: float) -> float:
    """The chance that an operable unit stays so. Each slot starts `down` by chance, and stops and returns at a rate."""
    weights.require_few((layout.in_unit - layout.needed) ** 2)
    lost = np.arange(layout.in_unit - layout.needed + 1.0)
    start = weights.chances(_ways(layout.in_unit, lost) + lost * (weights.log(down) - weights.log(1 - down)))
    ups, downs = (layout.in_unit - lost) * removals, lost * returns
    rates = np.diag(ups[:-1], 1) + np.diag(downs[1:], -1) - np.diag(ups + downs)
    return float(np.clip(start @ expm(rates * hours).sum(axis=1), 0.0, 1.0))


def _bunching_adds(layout: Layout, each: Floats, variance: float) -> Floats:
    """To the share inoperable, if each slot's chance of being down is not fixed, but varies as a beta variable."""
    reserve, each = layout.in_unit - layout.needed, np.clip(each, _RAREST, 1 - _RAREST)
    size = np.clip(each * (1 - each) / variance - 1, 1.0, 1 / _RAREST)
    # The chance of each number down in a unit, from the ratios of one to the next.
    lost = np.arange(layout.in_unit)
    ratios = (layout.in_unit - lost) / (lost + 1) * (size * each + lost) / (size * (1 - each) + lost[::-1])
    chances = weights.chances(np.column_stack([np.zeros(len(each)), np.log(ratios).cumsum(axis=1)]))
    return np.asarray(chances[:, reserve + 1 :].sum(axis=1, keepdims=True) - bdtrc(reserve, layout.in_unit, each))


def _in_one_unit(layout: Layout, length: int) -> Floats:
    """For each number of slots down in the fleet, the chance of each number of them in a given unit."""
    lost = np.arange(min(layout.in_unit + 1, length), dtype=np.float64)
    weights.require_few(length * len(lost) / weights.CELLS_PER_COUNT)
    down = np.arange(length, dtype=np.float64)[:, np.newaxis]
    logs = _ways(layout.in_unit, lost) + _ways(layout.slots - layout.in_unit, down - lost)
    logs -= logs.max(axis=1, keepdims=True)
    return np.asarray(np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True))


def _ways(among: int, chosen: Floats) -> Floats:
    """The logarithm of the binomial coefficient. Gamma's poles make it that of 0 where there is no way."""
    return np.asarray(gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1))
