"""The stopping rule of the fixed-point iteration: its residual, its tolerances and its limits."""

import math
from typing import NamedTuple

import numpy as np

from meandyn.corrected import weights
from meandyn.corrected.network import QueueingNetwork
from meandyn.errors import MethodUnavailable
from meandyn.values.distributions import Floats

# The relative change in a shortfall at which it has converged. It is a tenth of the method's typical error.
_SHORTFALL_TOLERANCE = 1e-3
# The same for turnarounds and under-relaxed values, which matter only through the shortfalls.
_DETAIL_TOLERANCE = 1e-2
# An iteration that is cut off within this many tolerances is accepted, as that is less than the method's own error.
_ACCEPTABLE_RESIDUAL = 5
# At a fixed point no crew is loaded past its size. The loops' approximations may add this little.
_MAX_UTILISATION = 1.1
# Ordinary plans take about six iterations, and hard ones with sites some dozens.
MAX_ITERATIONS = 150
# Effort is counted in states. This much lets the longest loops that are allowed have ten iterations.
MAX_EFFORT = 10 * weights.MAX_STATES
# Each loop counts for this much however short it is. That leaves the largest scenario, of 60,000 loops, 25 iterations.
_EFFORT_PER_LOOP = 2


class Snapshot(NamedTuple):
    """A snapshot holds the values that are compared from one iteration to the next."""

    shares_down: Floats
    """For each stock point."""
    turnarounds: Floats
    """For each loop."""


def snapshot(network: QueueingNetwork) -> Snapshot:
    """Record the network's present values."""
    shares_down = np.array([point.share_down for point in network.stock_points])
    turnarounds = np.array([loop.turnaround for loop in network.loops])
    return Snapshot(shares_down, turnarounds)


def residual(network: QueueingNetwork, before: Snapshot) -> float:
    """Return the largest change since the snapshot, in tolerances. At 1 or less the iteration has converged."""
    if any(loop.is_too_short for loop in network.loops):
        return math.inf
    if any(queue.utilisation > _MAX_UTILISATION for queue in network.queues):
        return math.inf
    after = snapshot(network)
    shortfalls = _shortfall_change(network, before, after) / _SHORTFALL_TOLERANCE
    details = _detail_change(network, before, after) / _DETAIL_TOLERANCE
    return float(np.max([shortfalls, details]))


def effort(network: QueueingNetwork) -> int:
    """Return what one iteration costs, in states. Unlike a time, it is the same on every machine."""
    return sum(loop.costly_states + _EFFORT_PER_LOOP for loop in network.loops)


def require_converged(last_residual: float) -> None:
    """Refuse an answer whose last residual is too large, or not a number."""
    if not last_residual <= _ACCEPTABLE_RESIDUAL:
        raise MethodUnavailable(
            "the corrected method finds no steady answer for this plan, as can happen when a crew "
            "is far too small for its work; simulate it, or try a larger crew"
        )


def _shortfall_change(network: QueueingNetwork, before: Snapshot, after: Snapshot) -> float:
    """Return the relative change in the shortfall of the essential parts, or in that of all parts if it is larger."""
    moved = np.abs(after.shares_down - before.shares_down)
    essential = [point.position.essential for point in network.stock_points]
    of_essential = moved[essential].sum() / (after.shares_down[essential].sum() + weights.NEGLIGIBLE)
    of_all = moved.sum() / (after.shares_down.sum() + weights.NEGLIGIBLE)
    return float(np.max([of_essential, of_all]))


def _detail_change(network: QueueingNetwork, before: Snapshot, after: Snapshot) -> float:
    """Return the largest relative change in a turnaround, or the largest residual of an under-relaxed value."""
    # Where a part is all but always down, it does not matter in which queue it stands.
    matters = [point.share_down < 1 - _SHORTFALL_TOLERANCE for point in network.all_points for _ in point.loops]
    changes = [np.abs(before.turnarounds / after.turnarounds - 1).max(where=matters, initial=0)]
    changes += [loop.relaxation.residual for loop, counts in zip(network.loops, matters, strict=True) if counts]
    changes += network.relaxation_residuals()
    return float(np.max(np.abs(changes)))
