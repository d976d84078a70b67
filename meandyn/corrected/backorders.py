"""From the distribution of a pipeline to its expected backorders, its stock-outs and the units that they stop.

With z parts in the pipeline and S spares, the backorders are max(z - S, 0), and a removal finds no spare if z >= S
(Sherbrooke 2004). Here a backorder is a slot without a part. The metric `backorders` also counts slots that wait for a
courier while the shelf is empty; `totals` adds those.

Under shifts the pipeline rises and falls through the week. Our own approximation averages over the week's phases: one
above the mean adds a Poisson number of parts, and one below it takes away those that would return in so many hours.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from meandyn.corrected import weights
from meandyn.corrected.loops import Loop
from meandyn.values.distributions import Floats

# The week's bins are sorted by the pipeline and cut into this many equal phases. It must divide their number.
_PHASES = 12


@dataclass(frozen=True)
class Backorders:
    """These are the backorders of one stock point. Each mean is a column with an entry for each stock."""

    expected: Floats
    """The mean number of slots that are down for want of a part."""
    stockout_probability: Floats
    """The share of removals that find the shelf empty."""
    unadjusted: Floats
    """The mean as the loop itself counts it, with no allowance for shifts or overlap."""
    share_of_units: Callable[[int], Floats]
    """This works out the share of units with such a slot, given the number of slots in a unit."""
    distribution: Callable[[], Floats]
    """This works out the probability of each number of backorders, which few scenarios need."""


def backorders_of(
    loop: Loop, stocks: Floats, logs: Floats, returns: Floats, weekly: Floats | None, overlap: float
) -> Backorders:
    """Return the backorders at a column of `stocks`, for each of which `logs` and `returns` have a row.

    `weekly` is by how many hours of removals the pipeline exceeds its mean, in each bin of the week. For `overlap`
    hours of a part's time in the pipeline, its slot is counted as down elsewhere.
    """
    probabilities, length = weights.normalise(logs), logs.shape[1]
    if loop.rushed and weekly is not None:
        probabilities, weekly = _loss_system_through_the_week(loop, logs, weekly), None
    peaks, dip_hours = _phases(weekly, loop.throughput)
    dips = np.multiply.outer(dip_hours, returns)
    grid, short, working_if_empty, working_if_stocked = _tables(loop.slots, length, len(peaks))
    excess = np.arange(length) - stocks
    net_excess = excess - overlap * returns

    def mean(values: Floats, at: Floats) -> Floats:
        """Average a function of the excess, given on the grid, over the pipeline and the week."""
        in_peaks = np.correlate(values, peaks, "valid")
        by_state = np.interp(at, grid[: len(in_peaks)], in_peaks)
        if len(dips):
            by_state += np.interp(at - dips, grid, values).sum(axis=0) / _PHASES
        return np.asarray((probabilities * by_state).sum(axis=1, keepdims=True))

    def share_of_units(in_unit: int) -> Floats:
        if in_unit == 1:
            return expected / loop.slots
        return mean(probability_unit_affected(loop.slots, in_unit, int(short[-1]))[short.astype(int)], net_excess)

    expected = mean(short, net_excess)
    unfilled = mean(working_if_empty, excess) * loop.crowding_factor(is_empty=True)
    filled = mean(working_if_stocked, excess) * loop.crowding_factor(is_empty=False)
    if loop.deferral:
        unfilled = unfilled * loop.deferral.unplanned
    return Backorders(
        expected=expected,
        # TINY keeps the share defined, and at 1, when no slot ever works.
        stockout_probability=(unfilled + weights.TINY) / (unfilled + filled + weights.TINY),
        unadjusted=(probabilities * np.maximum(excess, 0)).sum(axis=1, keepdims=True),
        share_of_units=share_of_units,
        distribution=lambda: _distribution(loop.slots, probabilities, net_excess, peaks, dip_hours, returns),
    )


@lru_cache(maxsize=16)
def probability_unit_affected(slots: int, in_unit: int, most: int) -> Floats:
    """Return the hypergeometric probability that a given unit has a slot down, for 0 to `most` down in the fleet."""
    next_is_ours = np.minimum(in_unit / (slots - np.arange(most)), 1.0)
    with np.errstate(divide="ignore"):
        return np.concatenate([[0.0], -np.expm1(np.cumsum(np.log1p(-next_is_ours)))])


def _distribution(
    slots: int, probabilities: Floats, excess: Floats, peaks: Floats, dip_hours: Floats, returns: Floats
) -> Floats:
    """Return the probability of each number of backorders, over all the week's phases."""
    margin = len(peaks)
    length = probabilities.shape[1] + margin
    # A peak can turn spares on the shelf into backorders, so the counts start that far below zero.
    shifted = weights.bin_linearly(probabilities, excess + margin, length + margin)
    in_peaks = np.array([np.convolve(row, peaks) for row in shifted])
    distribution = in_peaks[:, margin : margin + length].copy()
    distribution[:, 0] += in_peaks[:, :margin].sum(axis=1)
    for hours in dip_hours:
        distribution += weights.bin_linearly(probabilities, excess - hours * returns, length) / _PHASES
    return weights.lump_tail(distribution, min(slots + 1, length))


@lru_cache(maxsize=16)
def _tables(slots: int, length: int, margin: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a grid of excesses, and on it the backorders, and the slots that work at an empty and a stocked shelf."""
    grid = np.arange(-margin, length + margin, dtype=np.float64)
    short = np.clip(grid, 0, slots)
    working = slots - short
    return grid, short, np.where(grid >= 0, working, 0.0), np.where(grid < 0, working, 0.0)


def _loss_system_through_the_week(loop: Loop, logs: Floats, weekly: Floats) -> Floats:
    """Return the probabilities of a pipeline that no peak takes past its stock. Each phase has its own offered load."""
    loads = 1 + np.sort(weekly).reshape(_PHASES, -1).mean(axis=1) / loop.turnaround
    tilts = np.outer(weights.log(loads), np.arange(logs.shape[1]))
    return np.asarray(np.mean([weights.normalise(logs + tilt) for tilt in tilts], axis=0))


def _phases(weekly: Floats | None, throughput: float) -> tuple[Floats, Floats]:
    """Return the probability of being in a peak with each number of extra parts, and the depth of each dip in hours."""
    if weekly is None:
        return np.ones(1), np.zeros(0)
    phases = np.sort(weekly).reshape(_PHASES, -1).mean(axis=1)
    length = weights.poisson_length(throughput * max(phases[-1], 0.0))
    weights.require_tractable(length)
    means = throughput * phases[phases >= 0]
    peaks = weights.normalise(np.outer(weights.log(means), np.arange(length)) + weights.poisson(1.0, length))
    return peaks.sum(axis=0) / _PHASES, -phases[phases < 0]
