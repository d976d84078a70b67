"""Metrics as *losses*, which add up over the parts, so that each spare has a gain of its own.

There are three kinds. For the share of units operable, or fully working, the loss is minus its logarithm, which is
close to the shortfall. For the fill rate it is the shortfall itself. Other metrics are steered by the nearest kind.
An *aim* is one kind of loss, of all units or of one fleet.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import betainc, betaincinv

from meandyn.model import names
from meandyn.model.model import Model
from meandyn.values.distributions import Floats

KINDS = ("operable", "fully_working", "fill_rate")
OPERABLE, FULLY_WORKING, FILL_RATE = range(len(KINDS))
_TINY = 1e-12


def steering(metric: str) -> str:
    """The metric whose loss stands in for this one's."""
    fleet, name = names.split_metric(metric)
    return metric if name in KINDS else names.of_fleet(fleet, KINDS[OPERABLE])


def loss(model: Model, metric: str, share: float) -> float:
    group, name = model.group_of(metric), names.bare(metric)
    if name == "fill_rate":
        return 1 - share
    if name == "enough_units" and (enough := group.service.units):
        # The share operable at which independent units would be enough so often.
        share = float(betaincinv(enough, group.units - enough + 1, min(max(share, _TINY), 1 - _TINY)))
    return -math.log(max(share, _TINY))


def share_at(model: Model, metric: str, lost: float) -> float:
    """The inverse of `loss`."""
    group, name, lost = model.group_of(metric), names.bare(metric), max(lost, 0.0)
    if name == "enough_units" and (enough := group.service.units):
        return float(betainc(enough, group.units - enough + 1, math.exp(-lost)))
    return 1 - lost if name == "fill_rate" else math.exp(-lost)


class Aims:
    """Those that some metrics need, the fleets' first, and how each position's losses count towards them."""

    def __init__(self, model: Model, metrics: Iterable[str], demands: Floats) -> None:
        """`demands` has each position's removals an hour that ask for a spare."""
        self.metrics = [*dict.fromkeys(steering(name) for name in metrics if names.bare(name) != name), *KINDS]
        self.groups = [model.group_of(metric) for metric in self.metrics]
        self._weights = np.zeros((len(self.metrics), len(model.positions)))
        self._kinds = np.array([KINDS.index(names.bare(metric)) for metric in self.metrics])
        for weights, group, kind in zip(self._weights, self.groups, self._kinds, strict=True):
            numbers = [position.number for position in group.positions]
            if kind == FILL_RATE:
                weights[numbers] = 1 / (demands[numbers].sum() or 1.0)
            else:
                weights[numbers] = [position.fleet.units / group.units for position in group.positions]

    def __len__(self) -> int:
        return len(self.metrics)

    def of(self, metric: str) -> int:
        return self.metrics.index(steering(metric))

    def only(self, aim: int, allowed: float = 0.0) -> Floats:
        """Losses allowed, with no limit on the other aims."""
        return np.where(np.arange(len(self)) == aim, allowed, math.inf)

    def shares(self, by_position: Floats) -> Floats:
        """From a row for each position and a column for each kind, to each position's part in each aim."""
        return np.asarray(self._weights * by_position.T[self._kinds])

    def blend(self, emphasis: Floats) -> Floats:
        """The weight of each position's each kind in a weighted sum of the aims."""
        return np.asarray((self._weights.T * emphasis) @ np.eye(len(KINDS))[self._kinds])
