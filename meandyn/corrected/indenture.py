"""A pool that is refilled on demand: the lower indenture of VARI-METRIC (Sherbrooke 1986).

Each job sends an item away at once, so the number away is Poisson (Palm 1938), and those beyond the stock are jobs that
wait. Each is a given loop's with that loop's share, and the whole distribution joins its pipeline, as in `two_echelon`.

Two things are our own. Priorities divide the waiting as they would at one server with the same mean backlog. And
planned jobs, which send for nothing until they start, wait for the rest of a spell in which the pool is empty.
"""

import math

import numpy as np
from scipy.special import pdtr

from meandyn.corrected import weights
from meandyn.corrected.arrivals import record_number_here
from meandyn.corrected.loops import Loop, Visit
from meandyn.dynamics.formulas import palm_shortage
from meandyn.model.positions import PLANNED_RANK
from meandyn.model.resources import Pool
from meandyn.values.distributions import Floats

# A planned job waits at most so many turnarounds, which stands for ever.
_LONGEST_WAIT = 1e6
# Probabilities below this may have been cut off by the arithmetic.
_SOUND = 1e-250


class OnDemandPool:
    """This holds one such pool's stock, and the visits of the loops that draw on it."""

    def __init__(self, pool: Pool, size: int, visits: list[tuple[Loop, Visit]]) -> None:
        self.resource, self.size, self.visits = pool, size, visits

    @property
    def load(self) -> float:
        """Return the mean number of items away."""
        return sum(loop.load(visit) for loop, visit in self.visits)

    @property
    def probability_empty(self) -> float:
        return float(palm_shortage(self.load, self.size)[1])

    def backlog(self, size: int) -> float:
        """Return the mean number of jobs that would wait with this stock."""
        return float(palm_shortage(self.load, max(size, 0))[0])

    def solve(self) -> None:
        """Find the number of each loop's jobs that wait, and record it in the visits."""
        for loop, visit in self.visits:
            if visit.rank < PLANNED_RANK:
                self._record_waits(loop, visit)
            else:
                visit.wait = self._planned_wait()
                visit.log_weights = weights.poisson(visit.jobs * visit.wait, loop.length + 1)

    def _record_waits(self, loop: Loop, visit: Visit) -> None:
        complement = loop.complement_weights(visit)
        # The loop's own chain slows it as its jobs wait, so here it has the rate at which it runs while none does.
        rate = math.exp(min(max(complement[1] - complement[0], -weights.MAX_LOG_RATE), weights.MAX_LOG_RATE))
        own = rate * visit.jobs * visit.service_time
        loads = {other: each.load(other) for each, other in self.visits} | {visit: own}
        away = sum(loads.values())
        logs = self._own_backlog(away, self._share_of_backlog(visit, loads), len(complement))
        if len(logs) < 2:
            visit.clear_waits()
            return
        at_unit_rate = logs - math.log(rate) * np.arange(len(logs))
        record_number_here(loop, visit, weights.extend_geometrically(at_unit_rate, len(complement)), complement)
        # A wait varies with the number that wait, with whether a part's route comes here at all, and with the
        # turnaround, whose spread evens out as more items are away.
        spread = self.resource.turnaround.variation**2 / (1 + away)
        visit.wait_variance = (visit.overdispersion + max(1 - visit.jobs, 0.0) + spread) * visit.wait**2

    def _share_of_backlog(self, visit: Visit, loads: dict[Visit, float]) -> float:
        away = sum(loads.values())
        backlog, empty = map(float, palm_shortage(away, self.size))
        utilisation = backlog / max(backlog + empty, weights.TINY)
        above = sum(load for other, load in loads.items() if other.rank < visit.rank) / away
        alike = sum(load for other, load in loads.items() if other.rank == visit.rank) / away
        slowing = (1 - utilisation) / ((1 - utilisation * above) * (1 - utilisation * (above + alike)))
        return min(loads[visit] / away * slowing, 1.0)

    def _own_backlog(self, away: float, share: float, length: int) -> Floats:
        """Return the weights of the number of one loop's jobs that wait, if each that does is its with this share."""
        most = weights.poisson_length(away)
        if most <= self.size:
            return np.zeros(1)
        weights.require_tractable(most)
        logs = weights.poisson(away, max(most, self.size + length) + 1)
        waiting = np.concatenate([[weights.log_sum(logs[: self.size + 1])], logs[self.size + 1 :]])
        if share > 1 - weights.NEGLIGIBLE**0.5:
            return waiting
        probabilities = weights.normalise(waiting) @ weights.binomial_table(len(waiting), share)
        return weights.log(probabilities[: np.flatnonzero(probabilities > _SOUND)[-1] + 1])

    def _planned_wait(self) -> float:
        """Return the chance of an empty pool times the length of an empty spell, which ends as a last item returns."""
        away, turnaround = self.load, max(self.resource.turnaround.average, weights.TINY)
        if not self.size:
            return _LONGEST_WAIT * turnaround
        just_empty = float(pdtr(self.size, away) - pdtr(self.size - 1, away))
        return turnaround * min(self.probability_empty**2 / max(self.size * just_empty, weights.TINY), _LONGEST_WAIT)
