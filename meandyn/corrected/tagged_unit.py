"""One unit's slots of a part, where they slow each other's ageing; see `meandyn.dynamics.coupling`.

The loops take every working slot to age at one mean speed. In a product-form network, the weight of j slots down in a
unit holds the product of its speeds with 0 to j - 1 down. So for one tagged unit the mean speeds are divided out of the
loops' probabilities, and its true ones are multiplied in. That is exact for one unit, and for units that do not wait
for each other. Between those it is our own approximation, and so is the allowance for a reserve's being young.
"""

import numpy as np
from scipy.special import expit

from meandyn.corrected import weights
from meandyn.corrected.aggregation import User
from meandyn.dynamics import coupling
from meandyn.model.positions import Position
from meandyn.values.distributions import Exponential, Floats

# A life's quantiles are taken at these log odds, and every so many of them bound the bins of age.
_LOG_ODDS, _EVERY = np.linspace(-24, 24, 961), 8
_EXPONENTIAL_QUANTILES = -np.log1p(-(np.arange(24) + 0.5) / 24)
# An outage is taken to last at least this share of a life, as those quantiles resolve nothing shorter.
_SHORTEST_OUTAGE = 1e-5


def reweighted(user: User, at_mean_speed: Floats) -> Floats:
    """Return the probability of each number of slots down in a unit, given rows of those at the mean speed."""
    working = np.arange(user.layout.in_unit, -1.0, -1)
    speeds, down = _speeds(user), user.layout.in_unit - working
    from_reserve = np.where(down > 0, np.maximum(speeds - np.maximum(user.layout.needed - down, 0), 0), 0)
    hazards = speeds + (user.takeover_hazard - 1) * from_reserve
    scale = user.relative_rate * (1 - user.own_unit_relief) / (np.maximum(working, 1) * user.own_running)
    by_speed, by_hazard = (
        weights.log(at_mean_speed) + weights.running_product(weights.log(rates * scale)) for rates in (speeds, hazards)
    )
    # A young reserve only puts its failure off, so the mean number down stays as the speeds make it.
    wanted, found = (weights.log(weights.normalise(logs) @ down) for logs in (by_speed, by_hazard))
    return weights.normalise(by_hazard + np.outer(wanted - found, down))


def mean_speed(user: User, slots_down: Floats) -> float:
    """Return the mean speed of a working slot, as far as these slots decide it."""
    working = float(slots_down @ np.arange(user.layout.in_unit, -1.0, -1))
    return float(slots_down @ _speeds(user)) / max(working, weights.TINY)


def takeover_hazard(position: Position, outage: float) -> float:
    """Return the chance that a slot from the reserve stops within an exponential outage, over that of one on duty.

    A part on duty has the equilibrium age of renewal theory, and one from the reserve is taken to have `standby` times
    that. So with wear-out it is the less likely to fail. The outage is a mean, in hours of age.
    """
    life = position.original.life
    if isinstance(life, Exponential) and not position.planned:
        return 1.0
    lives = np.minimum(life.quantile(expit(_LOG_ODDS)), position.planned.age if position.planned else np.inf)
    outages = max(outage, _SHORTEST_OUTAGE * life.average) * _EXPONENTIAL_QUANTILES

    def log_survival(ages: Floats) -> Floats:
        return -np.logaddexp(0.0, np.interp(ages, lives, _LOG_ODDS, left=-np.inf, right=weights.MAX_LOG_RATE))

    edges = np.union1d(lives[::_EVERY], np.linspace(0, lives[len(lives) // 2], len(lives) // _EVERY))
    ages = (edges[:-1] + edges[1:]) / 2
    equilibrium = weights.normalise(log_survival(ages) + weights.log(np.diff(edges)))
    young = position.standby * ages[:, np.newaxis]
    from_reserve = equilibrium @ -np.expm1(log_survival(young + outages) - log_survival(young)).mean(axis=1)
    on_duty = np.interp(outages, edges, np.concatenate([[0.0], equilibrium.cumsum()])).mean()
    return max(float(from_reserve / on_duty), weights.NEGLIGIBLE)


def _speeds(user: User) -> Floats:
    found = coupling.speeds(user.position)
    if not user.position.ages_when_down:
        found[user.layout.reserve + 1 :] = 0.0
    return found
