"""Metrics as *losses*, which add up over the parts, so that each spare has a gain of its own.

There are three kinds. For the share of units operable, or fully working, the loss is minus its logarithm, which is
close to the shortfall. For the fill rate it is the shortfall itself. Other metrics are steered by the nearest kind.
"""

import math

from scipy.special import betaincinv

from meandyn.model.model import Model

KINDS = ("operable", "fully_working", "fill_rate")
OPERABLE, FULLY_WORKING, FILL_RATE = range(len(KINDS))
_TINY = 1e-12


def kind_of(metric: str) -> int:
    return KINDS.index(metric) if metric in KINDS else OPERABLE


def loss(model: Model, metric: str, share: float) -> float:
    if metric == "fill_rate":
        return 1 - share
    if metric == "enough_units" and (enough := model.service.units):
        # The share operable at which independent units would be enough so often.
        share = float(betaincinv(enough, model.units - enough + 1, min(max(share, _TINY), 1 - _TINY)))
    return -math.log(max(share, _TINY))
