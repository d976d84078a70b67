"""Metrics as *losses*, which add up over the parts, so that each spare has a gain of its own.

There are three kinds. For the share of units operable, or fully working, the loss is minus its logarithm, which is
close to the shortfall (Sherbrooke, 2004, chapter 2). For the fill rate it is the shortfall itself. A *criterion* is one
kind of loss, of all units or of one fleet. Any other metric uses the criterion of the share operable as its proxy.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import betainc, betaincinv

from meandyn.model import names
from meandyn.model.model import Model
from meandyn.values.distributions import Floats

KINDS = ("operable", "fully_working", "fill_rate")
_TINY = 1e-12


def loss(model: Model, metric: str, share: float) -> float:
    """Turn a value of the metric into its loss."""
    group, name = model.group_of(metric), names.bare(metric)
    if name == "fill_rate":
        return 1 - share
    if name == "enough_units" and (enough := group.service.units):
        # This is the share operable at which independent units would be enough so often.
        share = float(betaincinv(enough, group.units - enough + 1, min(max(share, _TINY), 1 - _TINY)))
    return -math.log(max(share, _TINY))


def share_at(model: Model, metric: str, lost: float) -> float:
    """Turn a loss back into a value of the metric."""
    group, name, lost = model.group_of(metric), names.bare(metric), max(lost, 0.0)
    if name == "fill_rate":
        return 1 - lost
    if name == "enough_units" and (enough := group.service.units):
        return float(betainc(enough, group.units - enough + 1, math.exp(-lost)))
    return math.exp(-lost)


def _proxy(metric: str) -> str:
    fleet, name = names.split_metric(metric)
    if name in KINDS:
        return metric
    return names.of_fleet(fleet, "operable")


class Criteria:
    """The criteria that some metrics need, the fleets' own first, and how each position's losses count towards them."""

    def __init__(self, model: Model, metrics: Iterable[str], demands: Floats) -> None:
        """`demands` has each position's removals an hour that ask for a spare."""
        of_fleets = dict.fromkeys(_proxy(metric) for metric in metrics if names.bare(metric) != metric)
        self._metrics = [*of_fleets, *KINDS]
        self.groups = [model.group_of(metric) for metric in self._metrics]
        self._kinds = np.array([KINDS.index(names.bare(metric)) for metric in self._metrics])
        self._weights = np.zeros((len(self._metrics), len(model.positions)))
        for weights, group, kind in zip(self._weights, self.groups, self._kinds, strict=True):
            numbers = [position.number for position in group.positions]
            if KINDS[kind] == "fill_rate":
                weights[numbers] = 1 / (demands[numbers].sum() or 1.0)
            else:
                weights[numbers] = [position.fleet.units / group.units for position in group.positions]

    def of(self, metric: str) -> int:
        """Find the number of the criterion that stands for a metric."""
        return self._metrics.index(_proxy(metric))

    def limits(self, metrics: Iterable[str], losses: Iterable[float]) -> Floats:
        """Turn limits on some metrics' losses into a limit for each criterion, infinite where there is none."""
        limits = np.full(len(self._metrics), math.inf)
        for metric, most in zip(metrics, losses, strict=True):
            limits[self.of(metric)] = min(limits[self.of(metric)], most)
        return limits

    def by_position(self, losses: Floats) -> Floats:
        """From a row for each position and a column for each kind, give each position's part in each criterion."""
        return np.asarray(self._weights * losses.T[self._kinds])

    def weights(self, multipliers: Floats) -> Floats:
        """Give the weight of each position's each kind of loss in a weighted sum of the criteria."""
        return np.asarray((self._weights.T * multipliers) @ np.eye(len(KINDS))[self._kinds])
