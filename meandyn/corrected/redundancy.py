"""Units that need only some of a position's slots."""

import numpy as np
from scipy.special import bdtrc, gammaln

from meandyn.corrected import weights
from meandyn.model.positions import Position
from meandyn.values.distributions import Floats

# A table of chances costs about this much less, cell for cell, than the counts that a loop follows.
_CELLS_PER_COUNT = 20


def share_inoperable(position: Position, down: Floats, others: Floats) -> Floats:
    """`down` has rows of the chance of each number of slots down in the fleet, any slots as likely as any others.

    Each of the remaining slots is down by itself, with the chance in the column `others`.
    """
    in_unit = down @ _in_one_unit(position, down.shape[1])
    lost = np.arange(in_unit.shape[1])
    to_spare = np.maximum(position.count - position.needed - lost, -1)
    too_many = bdtrc(to_spare, position.count - lost, others)
    return np.asarray(np.minimum((in_unit * too_many).sum(axis=1, keepdims=True), 1.0))


def _in_one_unit(position: Position, length: int) -> Floats:
    """For each number of slots down in the fleet, the chance of each number of them in a given unit."""
    lost = np.arange(min(position.count + 1, length), dtype=np.float64)
    weights.require_few(length * len(lost) / _CELLS_PER_COUNT)
    down = np.arange(length, dtype=np.float64)[:, np.newaxis]
    logs = _ways(position.count, lost) + _ways(position.slots - position.count, down - lost)
    logs -= logs.max(axis=1, keepdims=True)
    return np.asarray(np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True))


def _ways(among: int, chosen: Floats) -> Floats:
    """The logarithm of the binomial coefficient. Gamma's poles make it that of 0 where there is no way."""
    return np.asarray(gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1))
