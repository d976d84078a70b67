"""From the number of parts away to what a planner feels: slots without a part, units down, and an empty shelf."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from meandyn.corrected import weights
from meandyn.corrected.loops import Loop
from meandyn.values.distributions import Floats

# The week is sorted by the number of parts away, and cut into this many equal phases.
_PHASES = 12


@dataclass(frozen=True)
class Shortage:
    """Means, in a column with an entry for each stock."""

    slots: Floats
    """Those that are down for want of a part."""
    units: Callable[[int], Floats]
    """Works out the share of units with such a slot, for a number of slots in a unit."""
    unfilled: Floats
    """The share of removals that find the shelf empty."""
    beyond_stock: Floats
    """The parts away beyond the stock, as the loop itself counts them."""
    chances: Callable[[], Floats]
    """Works out rows of the chance of each number of slots short, which few scenarios need."""


def shortage(
    loop: Loop, stocks: Floats, logs: Floats, returns: Floats, swing: Floats | None, overlap: float
) -> Shortage:
    """`logs` and `returns` have a row for each of a column of `stocks`.

    `swing` is by how many hours of removals the parts away exceed their mean, through the week. For `overlap` hours
    of its time away, a part's slot is counted as down elsewhere.
    """
    chances, length = weights.chances(logs), logs.shape[1]
    excess = np.arange(length) - stocks
    extra, dips = _phases(swing, loop.throughput)
    grid, short, unfilled_weight, filled_weight = _tables(loop.slots, length, len(extra))

    def mean(values: Floats, at: Floats) -> Floats:
        """Of a function of the excess over the stock, given on the grid."""
        raised = np.correlate(values, extra, "valid")
        found = np.interp(at, grid[: len(raised)], raised)
        if len(dips):
            found += np.interp(at - np.multiply.outer(dips, returns), grid, values).sum(axis=0) / _PHASES
        return np.asarray((chances * found).sum(axis=1, keepdims=True))

    def units(count: int) -> Floats:
        if count == 1:
            return slots / loop.slots
        return mean(_units_hit(loop.slots, count, int(short[-1]))[short.astype(int)], waiting)

    waiting = excess - overlap * returns
    slots = mean(short, waiting)
    unfilled, filled = mean(unfilled_weight, excess) * loop.pace(True), mean(filled_weight, excess) * loop.pace(False)
    if loop.holding:
        unfilled = unfilled * loop.holding.overdue
    return Shortage(
        slots=slots,
        units=units,
        # The least value keeps the share defined, and at 1, when no slot ever works.
        unfilled=(unfilled + weights.TINY) / (unfilled + filled + weights.TINY),
        beyond_stock=(chances * np.maximum(excess, 0)).sum(axis=1, keepdims=True),
        chances=lambda: _chances_short(loop.slots, chances, waiting, extra, np.multiply.outer(dips, returns)),
    )


def _chances_short(slots: int, chances: Floats, excess: Floats, extra: Floats, dips: Floats) -> Floats:
    """Of each number of slots short, over all the week's phases."""
    length = chances.shape[1] + len(extra)
    peaks = [
        np.convolve(row, extra) for row in weights.on_whole_counts(chances, excess + len(extra), length + len(extra))
    ]
    found = np.array(peaks)[:, len(extra) : len(extra) + length]
    found[:, 0] += np.array(peaks)[:, : len(extra)].sum(axis=1)
    for dip in dips:
        found += weights.on_whole_counts(chances, excess - dip, length) / _PHASES
    return weights.lumped(found, min(slots + 1, length))


@lru_cache(maxsize=16)
def _tables(slots: int, length: int, margin: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Excesses over the stock; for each, slots short, and slots working with an empty or full shelf."""
    grid = np.arange(-margin, length + margin, dtype=np.float64)
    short = np.clip(grid, 0, slots)
    working = slots - short
    return grid, short, np.where(grid >= 0, working, 0.0), np.where(grid < 0, working, 0.0)


def _phases(swing: Floats | None, throughput: float) -> tuple[Floats, Floats]:
    """The chance of each number of extra parts away in the week's peaks, and the depth of each of its dips."""
    if swing is None:
        return np.ones(1), np.zeros(0)
    phases = np.sort(swing).reshape(_PHASES, -1).mean(axis=1)
    length = weights.reach(throughput * max(phases[-1], 0.0))
    weights.require_few(length)
    means = throughput * phases[phases >= 0]
    peaks = weights.chances(np.outer(weights.log(means), np.arange(length)) + weights.poisson(1.0, length))
    return peaks.sum(axis=0) / _PHASES, -phases[phases < 0]


@lru_cache(maxsize=16)
def _units_hit(slots: int, count: int, most: int) -> Floats:
    """For each number of slots down, drawn without replacement, the chance that a given unit has one."""
    hit = np.minimum(count / (slots - np.arange(most)), 1.0)
    with np.errstate(divide="ignore"):
        return np.concatenate([[0.0], -np.expm1(np.cumsum(np.log1p(-hit)))])
