"""Whether an observed figure could have come from the model: prediction bands for one record.

A figure differs when it is outside its band, widened by Bonferroni's correction for the number of figures, and is also
far enough off to matter. Without that second test, no model would survive enough data.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from meandyn.values.distributions import Floats

MATERIAL = 0.15
"""A figure must be off by more than this share of the model's mean to differ."""

_FALSE_ALARM = 0.05
_POWERS = np.linspace(0.1, 1.0, 10)


@dataclass(frozen=True)
class Band:
    """Where one record's figure falls, if the model is right."""

    mean: float
    low: float
    high: float
    """The ends of the 95% band."""
    least: float
    most: float
    """The ends of the wider one, within which all figures together stay in 95% of records."""

    def admits(self, observed: float) -> bool:
        return self.least <= observed <= self.most or abs(observed - self.mean) <= MATERIAL * self.mean

    @property
    def is_telling(self) -> bool:
        """Whether a figure of twice the mean, or of half of it, would be found to differ."""
        return not (self.admits(2 * self.mean) and self.admits(self.mean / 2))


def band_of(simulated: Floats, figures: int) -> Band:
    """Build the bands from a figure's simulated values, none of which is negative."""
    tail = _FALSE_ALARM / 2 / figures
    least, low, high, most = np.quantile(simulated, [tail, 0.025, 0.975, 1 - tail]).tolist()
    lowest, highest = _prediction_interval(simulated, tail)
    return Band(float(simulated.mean()), low, high, min(least, lowest), max(most, highest))


def _prediction_interval(values: Floats, tail: float) -> tuple[float, float]:
    """Reach further into the tails than the records do, by Student's interval after a Box-Cox power transformation."""
    if np.ptp(values) == 0:
        return float(values[0]), float(values[0])
    powered = values ** _POWERS[:, np.newaxis]
    deviations = powered - powered.mean(axis=1, keepdims=True)
    skewness = (deviations**3).mean(axis=1) / np.maximum(deviations.std(axis=1) ** 3, np.finfo(float).tiny)
    best = int(np.abs(skewness).argmin())
    count, centre = len(values), powered[best].mean()
    half_width = stdtrit(count - 1, 1 - tail) * powered[best].std(ddof=1) * np.sqrt(1 + 1 / count)
    return max(centre - half_width, 0.0) ** (1 / _POWERS[best]), (centre + half_width) ** (1 / _POWERS[best])
