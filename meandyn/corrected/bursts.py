"""The units that are ready as a load burst starts, and those that last through it."""

import math

from scipy.special import bdtrc

from meandyn.corrected import redundancy
from meandyn.corrected.circuits import Circuit
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.pooling import Member
from meandyn.model.model import Model
from meandyn.values.calendars import Load
from meandyn.values.distributions import Floats

# A repair shorter than this share of a burst is as good as instant, and would only cost digits.
_BRIEFEST = 1e-7


def book(model: Model, load: Load, network: QueueingNetwork, totals: Floats) -> None:
    ready, surviving = {}, {}
    for fleet, positions in model.positions_of.items():
        slots = [_Slots(*network.members[position], load) for position in positions if position.essential]
        ready[fleet] = fleet.units / load.every * math.prod(each.ready() for each in slots)
        surviving[fleet] = ready[fleet] * math.prod(each.last() for each in slots)
    totals[model.books.bursts_seen] = 1 / load.every
    for group in model.groups:
        totals[group.service.bursts_ready] = sum(ready[fleet] for fleet in group.fleets)
        totals[group.service.bursts_survived] = sum(surviving[fleet] for fleet in group.fleets)


class _Slots:
    """Those of one part in a unit."""

    def __init__(self, circuit: Circuit, member: Member, load: Load) -> None:
        self._work, self._member, self._layout, self._load = circuit.work, member, member.layout, load
        self._life = circuit.life / member.speed
        self._down_hours = (
            float(circuit.odds_down(member, 0.0)) * self._life + circuit.short / circuit.repair.throughput
        )
        self._each_down = self._down_hours / (self._down_hours + self._life)

    def ready(self) -> float:
        """The share of units with enough of them working as a burst starts."""
        (_, count, needed), calm, down = self._layout, self._calm(), self._each_down
        if needed == count:
            return float((1 - self._member.share_down) ** calm)
        # Redundancy makes the most of a calm: the share falls as that of independent slots would.
        usual, calmed = bdtrc(count - needed, count, [down, 1 - (1 - down) ** calm])
        return max(1 - self._member.share_inoperable * float(calmed / usual), 0.0) if usual else 1.0

    def last(self) -> float:
        """The chance that enough of a ready unit's work all through a burst."""
        layout, hours, removals = self._layout, self._load.lasts, self._removals(self._work.position.load_factor)
        if layout.needed == layout.in_unit:
            return math.exp(-layout.in_unit * removals * hours)
        down = 1 - (1 - self._each_down) ** self._calm()
        return redundancy.lasts(layout, down, removals, 1 / max(self._down_hours, _BRIEFEST * hours), hours)

    def _calm(self) -> float:
        """Those down as a burst starts, when the last burst's failures have faded most, over their mean number."""
        if not self._down_hours:
            return 1.0
        load, fading = self._load, 1 / self._down_hours + 1 / self._life
        left = math.exp(-fading * (load.every - load.lasts)) * math.expm1(-fading * load.lasts)
        left /= math.expm1(-fading * load.every)
        return max(self._removals(1 + (self._work.position.load_factor - 1) * left) * self._life, 0.0)

    def _removals(self, speed: float) -> float:
        """For each hour of a working slot that ages at this speed."""
        work = self._work
        return (work.failures + work.alarms + work.planned) / work.ageing * speed * self._member.speed + work.overhauls
