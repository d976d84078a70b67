"""Slots that slow each other's ageing: reserves on standby, and essential parts that do not age in a unit that is down.

The number of one part's slots down in a unit is a birth-and-death chain (Barlow and Proschan 1965). If each is restored
by itself, j down has the weight speed(0) ... speed(j - 1) t^j / j!, where t is the time down over the life.

Parts that do not age in a unit that is down cannot stop it together. So their shares of units stopped add up, where
those of independent parts multiply.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import softmax

from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.values.distributions import Floats

# No tilt is further from 0 than this, for a mean that a float can tell from its ends.
_WIDEST_TILT = 800.0


def speeds(position: Position) -> Floats:
    """Return how fast a unit's slots age together, by the number of them down, if no outage pauses them."""
    working = np.arange(position.count, -1.0, -1)
    on_duty = np.minimum(working, position.needed)
    return np.asarray(on_duty + position.standby * (working - on_duty))


def stops_alone(model: Model, position: Position) -> bool:
    """Tell whether its slots stop only in operable units. Overhauls and an initial backlog stop them in any."""
    is_sudden = position.overhaul or (position.failed_at_start and not model.is_long_run)
    return position.essential and not position.ages_when_down and not is_sudden


def log_weights(model: Model, position: Position) -> Floats:
    """Return the weight at t = 1 of each number of slots that a unit can have down."""
    most = position.count - position.needed + 1 if stops_alone(model, position) else position.count
    return np.concatenate([[0.0], np.log(speeds(position)[:most] / np.arange(1, most + 1)).cumsum()])


def share_operable_of(model: Model, stopped: Mapping[Position, float]) -> float:
    """Return the share of a fleet's units that are operable, given the share that each position stops."""
    alone = sum(share for position, share in stopped.items() if stops_alone(model, position))
    others = math.prod(1 - share for position, share in stopped.items() if not stops_alone(model, position))
    return max(1 - alone, 0.0) * others


def slots_down(model: Model, position: Position, share_working: float) -> Floats:
    """Return the probability of each number of slots down in a unit, if this share of all slots works."""
    logs = log_weights(model, position)
    counts = np.arange(len(logs))
    mean = np.clip(position.count * (1 - share_working), 1e-30, counts[-1] - 1e-9)
    tilt = brentq(lambda tilt: softmax(logs + tilt * counts) @ counts - mean, -_WIDEST_TILT, _WIDEST_TILT)
    return np.asarray(softmax(logs + tilt * counts))


def reliability(position: Position, down: Floats, lasting: float) -> float:
    """Return the chance that an operable unit stays so with no repair, if a slot on duty lasts with this chance."""
    states = position.count - position.needed + 1
    failures = -math.log(min(max(lasting, 1e-300), 1.0)) * speeds(position)[:states]
    surviving = expm(np.diag(failures[:-1], 1) - np.diag(failures)).sum(axis=1)
    return float(down[:states] @ surviving / (down[:states].sum() or 1.0))
