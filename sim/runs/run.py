"""What an engine is asked to simulate, and what it hands back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from meandyn.scenario.schema import Scenario
from meandyn.values.distributions import Floats


@dataclass(frozen=True)
class Run:
    scenario: Scenario
    seed: int
    marks: tuple[float, ...]
    """Rising times at which to record the totals. Events at a mark count after it."""
    patience: float = math.inf
    """How long to go on for an upgrade that is not done at the last mark."""
    aged: bool = False
    """Start the parts at mixed ages, as in a fleet that has long been running."""
    away: Mapping[str, int] = field(default_factory=dict)
    """Spares of each part that start in repair."""


@dataclass(frozen=True)
class Tally:
    """One replication."""

    totals: Floats
    """A row for each mark and a last one for the upgrade's end; columns as in `total_names`."""
    upgraded_at: Floats
    """For each part type, when its last original was upgraded; NaN if that did not happen."""
    recovered_at: float
