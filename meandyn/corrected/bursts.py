"""The units that are ready as a load burst starts, and those that last through it.

These are point availability and mission reliability (Barlow and Proschan 1965). Each slot is taken as a two-state
Markov chain with the steady state's mean times up and down. So the queues that follow a burst are left out.
"""

import math

from scipy.special import bdtrc

from meandyn.corrected import redundancy
from meandyn.corrected.aggregation import User
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.stock_points import StockPoint
from meandyn.dynamics.coupling import speeds
from meandyn.model.model import Model
from meandyn.values.calendars import Load
from meandyn.values.distributions import Floats

# A repair shorter than this share of a burst is as good as instant, and would only cost digits.
_MIN_REPAIR_SHARE = 1e-7


def book_bursts(model: Model, load: Load, network: QueueingNetwork, totals: Floats) -> None:
    """Add to the totals one hour's bursts, and the units that are ready for them and that survive them."""
    ready, surviving = {}, {}
    for fleet, positions in model.positions_of.items():
        parts = [_PartInUnit(*network.by_position[position], load) for position in positions if position.essential]
        ready[fleet] = (
            fleet.units / load.every * network.dependence(fleet) * math.prod(part.readiness() for part in parts)
        )
        surviving[fleet] = ready[fleet] * math.prod(part.reliability() for part in parts)
    totals[model.books.bursts_seen] = 1 / load.every
    for group in model.groups:
        totals[group.service.bursts_ready] = sum(ready[fleet] for fleet in group.fleets)
        totals[group.service.bursts_survived] = sum(surviving[fleet] for fleet in group.fleets)


class _PartInUnit:
    """These are the slots of one essential part in one unit."""

    def __init__(self, point: StockPoint, user: User, load: Load) -> None:
        self._demand, self._user, self._load = point.demand, user, load
        self._uptime = point.uptime / user.speed
        backorder_wait = point.expected_backorders / point.throughput
        self._downtime = (
            float(point.odds_down(user, point.stockout_probability if point.emergency else 0.0)) * self._uptime
            + backorder_wait
        )
        self._mean_down = self._downtime / (self._downtime + self._uptime)
        self._start_factor = self._start_over_mean()
        self._down_at_start = 1 - (1 - self._mean_down) ** self._start_factor

    def readiness(self) -> float:
        """Return the share of units with enough of these slots working as a burst starts."""
        layout = self._user.layout
        if not layout.reserve:
            return float((1 - self._user.share_down) ** self._start_factor)
        # The share inoperable falls from its mean as that of independent slots would.
        on_average, at_start = bdtrc(layout.reserve, layout.in_unit, [self._mean_down, self._down_at_start])
        if not on_average:
            return 1.0
        return max(1 - self._user.share_inoperable * float(at_start / on_average), 0.0)

    def reliability(self) -> float:
        """Return the probability that enough of a ready unit's slots work all through a burst."""
        layout, hours = self._user.layout, self._load.lasts
        removal_rate = self._removal_rate(self._demand.position.load_factor)
        if not layout.reserve:
            return math.exp(-layout.in_unit * removal_rate * hours)
        repair_rate = 1 / max(self._downtime, _MIN_REPAIR_SHARE * hours)
        ageing = speeds(self._user.position)
        return redundancy.reliability(layout, self._down_at_start, removal_rate, repair_rate, hours, ageing)

    def _start_over_mean(self) -> float:
        """Return the slots down as a burst starts, when the last one's failures have faded most, over their mean."""
        if not self._downtime:
            return 1.0
        load, decay = self._load, 1 / self._downtime + 1 / self._uptime
        # This is what is left of all earlier bursts, as a share of the effect of one that never ended.
        left = math.exp(-decay * (load.every - load.lasts)) * math.expm1(-decay * load.lasts)
        left /= math.expm1(-decay * load.every)
        speed = 1 + (self._demand.position.load_factor - 1) * left
        return max(self._removal_rate(speed * self._user.running) * self._uptime, 0.0)

    def _removal_rate(self, speed: float) -> float:
        """Return the removals for each hour of a working slot that ages at this speed."""
        demand = self._demand
        return demand.rate_by_age / demand.ageing * speed * self._user.usage + demand.overhaul_rate
