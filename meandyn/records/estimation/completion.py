"""An empirical curve made into a whole distribution, with a fit for the ages that the sample does not show."""

import math

import numpy as np

from meandyn.records.estimation.candidate import Candidate
from meandyn.records.estimation.curve import Curve
from meandyn.records.estimation.sample import NEXT_TO_NOTHING, Sample, Weighted
from meandyn.values.distributions import Floats

# As multiples of the longest duration.
_SEEN_AGES = np.union1d(np.linspace(0, 1, 500), np.geomspace(1e-6, 1, 500))
_UNSEEN_AGES = 1 + np.geomspace(1e-6, 1e6, 1500)


class Completion:
    """The curve and the fit on one fine grid of ages, so that their moments can be compared."""

    def __init__(self, fit: Candidate, sample: Sample, curve: Curve) -> None:
        self._fit, self._sample, self._curve = fit, sample, curve
        grid = sample.longest * np.append(_SEEN_AGES, _UNSEEN_AGES)
        self._ages = np.unique(np.concatenate([grid, curve.hours, [sample.first_seen]]))
        self._middles = (self._ages[:-1] + self._ages[1:]) / 2
        self._surviving = np.append(1.0, fit.survival(self._ages[1:]))
        self.fitted = Weighted(self._middles, -np.diff(self._surviving))
        self.completed = self._completed()

    def _completed(self) -> Weighted:
        """The fit up to the first age watched, then the curve, and the fit again for what outlasts the sample."""
        sample, curve = self._sample, self._curve
        early = self.fitted.counts * (self._middles < sample.first_seen)
        reached = 1 - early.sum()
        drops = -reached * np.diff(np.append(1.0, curve.surviving))
        exact = self._exact_shares()
        between = self._spread_out(drops * (1 - exact))
        beyond = np.where(self._ages > sample.longest, self._fit.survival(self._ages, sample.longest), 1.0)
        late = -reached * curve.surviving[-1] * np.diff(np.nan_to_num(beyond))
        hours = np.append(self._middles, curve.hours)
        shares = np.append(early + between + late, drops * exact)
        return Weighted.of(hours[shares > 0], shares[shares > 0])

    def _exact_shares(self) -> Floats:
        """Of the ends at each of the curve's points, the share that were seen at just that age."""
        curve, ended = self._curve, self._sample.fine.ended
        if curve.stepped:
            return np.ones_like(curve.hours)
        exact = np.bincount(np.searchsorted(curve.hours, ended.hours), ended.counts, len(curve.hours))
        return exact / np.maximum(curve.ends.counts, NEXT_TO_NOTHING)

    def _spread_out(self, drops: Floats) -> Floats:
        """What an inspection found had failed since the curve's last point, at ages that only the fit can suggest."""
        watched = self._middles > self._sample.first_seen
        weights = np.maximum(self.fitted.counts, NEXT_TO_NOTHING) * watched
        points = np.searchsorted(self._curve.hours, self._middles)
        totals = np.maximum(np.bincount(points, weights), NEXT_TO_NOTHING)
        spread: Floats = np.append(drops, 0.0)[points] * weights / totals[points]
        return spread

    def standard_error(self, power: int, centre: float = 0.0) -> float:
        """How far chance moves the curve's moment about the centre, if the fit is true. This is Aalen's variance."""
        ages, ends = self._ages[1:], self._curve.ends
        terms = self.fitted.counts * (self._middles - centre) ** power
        later = np.append(np.cumsum(terms[::-1])[::-1][1:], 0.0)
        # What the moment loses for each unit of hazard at each age.
        effects = later - self._surviving[1:] * (ages - centre) ** power
        watched = self._sample.watched(ends, ages)
        at_risk = np.maximum(watched, 1.0)
        hazards = self.fitted.counts / np.maximum(self._surviving[:-1], NEXT_TO_NOTHING)
        expected = effects**2 @ (hazards * (watched > NEXT_TO_NOTHING) / at_risk)
        # Where few are watched, one failure moves the curve further than the fit expects.
        observed = (effects / at_risk)[np.searchsorted(ages, ends.hours)] ** 2 @ ends.counts
        return math.sqrt(max(expected, observed))
