"""One unit's slots of a part, where they slow each other's ageing; see `meandyn.dynamics.coupling`.

The loops take every working slot to age at one mean speed. In a product-form network, the weight of j slots down in a
unit holds the product of its speeds with 0 to j - 1 down. So for one tagged unit the mean speeds are divided out of the
loops' probabilities, and its true ones are multiplied in. That is exact for one unit, and for units that do not wait
for each other. Between those it is our own approximation.
"""

import numpy as np

from meandyn.corrected import weights
from meandyn.corrected.aggregation import User
from meandyn.dynamics.coupling import speeds
from meandyn.values.distributions import Floats


def reweighted(user: User, at_mean_speed: Floats) -> Floats:
    """Return the probability of each number of slots down in a unit, given rows of those at the mean speed."""
    working = np.arange(user.layout.in_unit, -1.0, -1)
    factors = _speeds(user) * user.relative_rate / (np.maximum(working, 1) * user.own_running)
    return weights.normalise(weights.log(at_mean_speed) + weights.running_product(weights.log(factors)))


def mean_speed(user: User, slots_down: Floats) -> float:
    """Return the mean speed of a working slot, as far as these slots decide it."""
    working = float(slots_down @ np.arange(user.layout.in_unit, -1.0, -1))
    return float(slots_down @ _speeds(user)) / max(working, weights.TINY)


def _speeds(user: User) -> Floats:
    found = speeds(user.position)
    if not user.position.ages_when_down:
        found[user.layout.reserve + 1 :] = 0.0
    return found
