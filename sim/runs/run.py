"""What an engine is asked to simulate, and what it hands back."""

import math
from dataclasses import dataclass

from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.resources import Plan, Resource
from meandyn.values.distributions import Floats
from sim.runs.coverage import SIMULATION


@dataclass(frozen=True)
class Run:
    """A run is all that an engine needs to simulate a replication, but for that replication's number."""

    model: Model
    plan: Plan
    seed: int
    marks: tuple[float, ...]
    """Rising times at which to record the totals. Events at a mark count after it."""
    patience: float = math.inf
    """How long to go on for an upgrade that is not done at the last mark."""
    aged: bool = False
    """Start the parts at mixed ages, as in a fleet that has long been running."""
    failed: tuple[int, ...] = ()
    """For a pilot run, each position's slots that start failed, in place of the model's."""
    away: tuple[int, ...] = ()
    """For a pilot run, how many spares each position sends to repair, as far as there are any."""

    def __post_init__(self) -> None:
        SIMULATION.require(self.model)

    def size_of(self, resource: Resource) -> int:
        return int(self.plan[resource.number])

    def failed_at_start(self, position: Position) -> int:
        return self.failed[position.number] if self.failed else position.failed_at_start

    def away_at_start(self, position: Position) -> int:
        return self.away[position.number] if self.away else 0


@dataclass(frozen=True)
class Tally:
    """A tally is what one replication counted."""

    totals: Floats
    """A row for each mark and a last one for the upgrade's end; a column for each account."""
    upgraded_at: Floats
    """For each position, when its last original was upgraded; NaN if that did not happen."""
    recovered_at: float
