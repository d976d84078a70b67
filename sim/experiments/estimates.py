"""Means and confidence intervals from independent replications."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from meandyn.model.names import LEAST_MARGIN, bare
from meandyn.results.metrics import is_share
from meandyn.values.distributions import Floats


class Estimate(NamedTuple):
    """An estimate is a mean and its confidence interval. With fewer than two replications the ends are NaN."""

    mean: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return max(self.mean - self.low, self.high - self.mean)


def student(samples: Floats, confidence: float = 0.95) -> Estimate:
    """Return Student's t interval. Replications that leave the value undefined are passed over."""
    values = samples[~np.isnan(samples)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, math.nan, math.nan)
    # Measured from the first value, a constant comes out as exactly itself.
    offsets = values - values[0]
    mean = float(values[0] + offsets.mean())
    half = float(stdtrit(len(values) - 1, (1 + confidence) / 2) * offsets.std(ddof=1) / math.sqrt(len(values)))
    return Estimate(mean, mean - half, mean + half)


def wilson(successes: Floats, confidence: float = 0.95) -> Estimate:
    """Return Wilson's (1927) score interval for a probability. It keeps a width even when every trial succeeds."""
    count, share, z = len(successes), float(successes.mean()), float(ndtri((1 + confidence) / 2))
    centre = (share + z * z / (2 * count)) / (1 + z * z / count)
    half = z * math.sqrt(share * (1 - share) / count + z * z / (4 * count**2)) / (1 + z * z / count)
    return Estimate(share, min(centre - half, share), max(centre + half, share))


def estimate(metric: str, samples: Floats, confidence: float = 0.95) -> Estimate:
    """Return the interval that suits the metric, cut to the values that the metric can take."""
    if metric == LEAST_MARGIN:
        return student(samples, confidence)
    mean, low, high = wilson(samples, confidence) if bare(metric) == "on_time" else student(samples, confidence)
    return Estimate(mean, max(low, 0.0), min(high, 1.0) if is_share(metric) else high)


def paired(samples: Floats, baseline: Floats, confidence: float = 0.95) -> Estimate:
    """Return the paired t interval of the difference, over the replications that both have on common random numbers."""
    count = min(len(samples), len(baseline))
    return student(samples[:count] - baseline[:count], confidence)


class RunningMean:
    """This keeps the mean of many arrays and its 95% band, without keeping the arrays (Welford 1962)."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())

    def add(self, values: Floats) -> None:
        self.count += 1
        deviation = values - self.mean
        self.mean = self.mean + deviation / self.count
        self._squares = self._squares + deviation * (values - self.mean)

    def half_width(self) -> Floats:
        if self.count < 2:
            return np.full_like(self.mean, np.nan)
        band: Floats = stdtrit(self.count - 1, 0.975) * np.sqrt(self._squares / (self.count - 1) / self.count)
        return band
