"""A *score* is by how much a metric clears its bound, in log odds. It changes smoothly where the metric does not."""

import numpy as np

from compare.judging.targets import Target
from meandyn.values.distributions import Floats

# This share of the room on each side of a bound is added to both odds, so that 0% and 100% have a score.
_CUSHION = 0.1


class Scale:
    """It turns shares into scores and back. The last axis of each array has one number for each bound."""

    def __init__(self, target: Target) -> None:
        self.bounds = np.array(list(target.values()))
        self._below, self._above = _CUSHION * np.maximum([self.bounds, 1 - self.bounds], 1e-9)

    def scores(self, shares: Floats) -> Floats:
        return self._log_odds(np.clip(shares, 0, 1)) - self._log_odds(self.bounds)

    def shares(self, scores: Floats) -> Floats:
        odds = np.exp(np.clip(scores + self._log_odds(self.bounds), -50, 50))
        return np.asarray(np.clip((odds * (1 + self._above) - self._below) / (1 + odds), 0, 1))

    def of_estimates(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Give scores and their standard errors by the delta method, less the bias of a noisy mean's logarithm."""
        up, down = errors / (means + self._below), errors / (1 - means + self._above)
        return self.scores(means) + np.clip((up**2 - down**2) / 2, -0.5, 0.5), up + down

    def _log_odds(self, shares: Floats) -> Floats:
        return np.asarray(np.log(shares + self._below) - np.log(1 - shares + self._above))
