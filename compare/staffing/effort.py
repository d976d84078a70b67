"""How much simulation a pass of the search may spend on one plan."""

from dataclasses import dataclass

from sim.experiments.warmup import FIRST_REPLICATIONS
from sim.runs.options import DEFAULT_PRECISION, Settings
from sim.workers.batches import Window

# What setting up a replication and reading its metrics cost, in events.
OVERHEAD = 500
# Up to so many shelves count as few: one spare is then a large step, and is worth telling apart finely.
FEW_SHELVES = 6


@dataclass(frozen=True)
class Effort:
    """The limits on simulating one plan."""

    events: float
    """The most that the plan gets."""
    resolution: float
    """Sampling stops once the interval's half-width is this share of the shortfall."""
    least_saving: float
    """A plan that would save less than this share of the cost is not worth a simulation."""

    def replications(self, window: Window) -> int:
        """Count the replications over this window that the events pay for."""
        return max(int(self.events / (window.events + 2 * OVERHEAD)), FIRST_REPLICATIONS)


SURROGATE_ONLY = Effort(events=0.0, resolution=0.0, least_saving=0.0)


def coarse_and_fine(settings: Settings, shelves: int) -> tuple[Effort, Effort]:
    """Choose an effort for finding the region of the best plan, and one for the close calls there."""
    events = settings.work_cap / 20 * min((DEFAULT_PRECISION / settings.precision) ** 2, 100)
    resolution = settings.precision / (8 if shelves <= FEW_SHELVES else 4)
    return Effort(events / 12, settings.precision, least_saving=2e-3), Effort(events, resolution, least_saving=1e-5)
