"""The log-likelihood of censored and truncated durations under each family of distributions.

The parameters are those of the scenario format, so that each interval is on a number the user pastes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaln, log_ndtr

from meandyn.records.estimation.sample import Sample
from meandyn.values.distributions import Floats


@dataclass(frozen=True)
class Family:
    parameters: tuple[str, ...]
    log_density: Callable[..., Floats]
    log_survival: Callable[..., Floats]

    def log_likelihood(self, values: Floats, sample: Sample) -> float:
        total = float(self._total(values, sample))
        return total if math.isfinite(total) else -math.inf

    def log_likelihoods(self, values: Floats, sample: Sample) -> Floats:
        """Return one for each set of parameters along the last axis."""
        totals = self._total([values[..., index, None] for index in range(len(self.parameters))], sample)
        return np.where(np.isfinite(totals), totals, -np.inf)

    def _total(self, values: Floats | list[Floats], sample: Sample) -> Floats:
        ended, running, windows, entered = sample.ended, sample.running, sample.windows, sample.entered
        with np.errstate(all="ignore"):
            total = self.log_density(ended.hours, *values) @ ended.counts
            if running.counts.size:
                total += self.log_survival(running.hours, *values) @ running.counts
            if windows.counts.size:
                after, by = self.log_survival(windows.after, *values), self.log_survival(windows.by, *values)
                total += (after + np.log(-np.expm1(by - after))) @ windows.counts
            if entered.counts.size:
                # A unit is in the sample only because it lasted until it entered.
                total -= self.log_survival(entered.hours, *values) @ entered.counts
        return total


def _normal_score(t: Floats, mean: float, cv: float) -> tuple[Floats, float]:
    sigma = np.sqrt(np.log1p(cv * cv))
    return np.log(t / mean) / sigma + sigma / 2, sigma


def _lognormal_density(t: Floats, mean: float, cv: float) -> Floats:
    z, sigma = _normal_score(t, mean, cv)
    density: Floats = -z * z / 2 - np.log(t * sigma * math.sqrt(2 * math.pi))
    return density


def _gamma_density(t: Floats, mean: float, cv: float) -> Floats:
    shape = 1 / (cv * cv)
    density: Floats = shape * np.log(t * shape / mean) - t * shape / mean - np.log(t) - gammaln(shape)
    return density


def _triangular_density(t: Floats, low: float, mode: float, high: float) -> Floats:
    # The corners must be in order. Where a side is upright and t is on it, its 0 / 0 is passed over.
    height = np.fmin((t - low) / (mode - low), (high - t) / (high - mode))
    density: Floats = np.log(height * (2 / (high - low)))
    return density


def _triangular_survival(t: Floats, low: float, mode: float, high: float) -> Floats:
    rising = 1 - (t - low) ** 2 / ((high - low) * (mode - low))
    falling = (high - t) ** 2 / ((high - low) * (high - mode))
    return np.log(np.where(t <= low, 1.0, np.where(t >= high, 0.0, np.where(t < mode, rising, falling))))


FAMILIES = {
    "exponential": Family(("mean",), lambda t, mean: -np.log(mean) - t / mean, lambda t, mean: -t / mean),
    "weibull": Family(
        ("shape", "scale"),
        lambda t, shape, scale: np.log(shape / t) + shape * np.log(t / scale) - (t / scale) ** shape,
        lambda t, shape, scale: -((t / scale) ** shape),
    ),
    "lognormal": Family(
        ("mean", "cv"), _lognormal_density, lambda t, mean, cv: log_ndtr(-_normal_score(t, mean, cv)[0])
    ),
    "gamma": Family(
        ("mean", "cv"),
        _gamma_density,
        lambda t, mean, cv: np.log(gammaincc(1 / (cv * cv), t / (mean * cv * cv))),
    ),
    "triangular": Family(("min", "mode", "max"), _triangular_density, _triangular_survival),
}
