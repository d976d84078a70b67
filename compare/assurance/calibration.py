"""Calibrating the response surface by simulations near the limit state, where a plan only just meets its target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from compare.assurance.sampling import Response
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate, wilson

_RESAMPLES = 100
# The surface's slope is expected to be off by this much, before the simulations say otherwise.
_PRIOR_SLOPE_SD = 0.2
_EPSILON = 1e-12


@dataclass(frozen=True)
class Calibration:
    """The calibration points, with a row for each simulated input sample and a column for each bound."""

    predicted: Floats
    residuals: Floats
    """The simulated scores less those predicted."""
    standard_errors: Floats

    @classmethod
    def of(cls, predicted: Floats, simulated: Sequence[Response]) -> "Calibration":
        """Hold the surface's scores against the simulated ones."""
        residuals = np.array([response.scores for response in simulated]) - predicted
        # A run that has not settled flatters the plan, so it can only bring bad news.
        unsettled = np.array([not response.settled for response in simulated])
        residuals[unsettled] = residuals[unsettled].clip(max=0)
        return cls(predicted, residuals, np.array([response.standard_errors for response in simulated]))

    def bias(self, scores: Floats) -> Floats:
        """Predict the residuals at such scores by ridge regression, one for each bound. It is level beyond the data."""
        x = self.predicted - self.predicted.mean(axis=0)
        y = self.residuals - self.residuals.mean(axis=0)
        penalty = self.residuals.var(axis=0) / _PRIOR_SLOPE_SD**2 + _EPSILON
        slope = (x * y).sum(axis=0) / ((x * x).sum(axis=0) + penalty)
        within = scores.clip(self.predicted.min(axis=0), self.predicted.max(axis=0))
        return np.asarray(self.residuals.mean(axis=0) + slope * (within - self.predicted.mean(axis=0)))

    def scatter(self) -> Floats:
        """Give the residuals around that line, shrunk so that the simulations' own noise is left out."""
        around = self.residuals - self.bias(self.predicted)
        variance = around.var(axis=0, ddof=2) - (self.standard_errors**2).mean(axis=0)
        return np.asarray(around * np.sqrt(variance.clip(0) / (around.var(axis=0) + 1e-300)))

    def corrected(self, scores: Floats) -> Floats:
        """Add the bias, and the scatter of each calibration point in turn, to the surface's scores."""
        scatter = self.scatter()
        return np.asarray(scores + self.bias(scores) + scatter[np.arange(len(scores)) % len(scatter)])

    def probability(self, scores: Floats, rng: np.random.Generator) -> Estimate:
        """Estimate the share of the samples that clear every bound.

        Its interval covers the luck of the calibration points, by the bootstrap, and that of the samples drawn.
        """
        mean, low, high = wilson(self._clears(scores))
        resampled = [self._resampled(rng)._clears(scores).mean() for _ in range(_RESAMPLES)]
        least, most = np.quantile(resampled, [0.025, 0.975])
        # A bootstrap of few is too narrow, by as much as the normal interval is beside Student's.
        count = len(self.predicted)
        widening = stdtrit(count - 2, 0.975) / ndtri(0.975) * (count / (count - 2)) ** 0.5
        below = float(np.hypot(mean - low, widening * max(mean - least, 0)))
        above = float(np.hypot(high - mean, widening * max(most - mean, 0)))
        return Estimate(mean, max(mean - below, 0.0), min(mean + above, 1.0))

    def _clears(self, scores: Floats) -> Floats:
        return np.asarray((self.corrected(scores) >= 0).all(axis=1), dtype=float)

    def _resampled(self, rng: np.random.Generator) -> "Calibration":
        rows = rng.integers(len(self.predicted), size=len(self.predicted))
        return Calibration(self.predicted[rows], self.residuals[rows], self.standard_errors[rows])
