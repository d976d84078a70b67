"""The log-likelihood of right-censored durations under each family of distributions.

The parameters are those of the scenario format, so that each interval is on a number the user pastes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaln, log_ndtr

from meandyn.values.distributions import Floats

_KEPT_AT_EACH_END = 150
_BINS = 700


@dataclass(frozen=True)
class Weighted:
    """Distinct durations in rising order, and how often each occurs."""

    hours: Floats
    counts: Floats

    @classmethod
    def of(cls, hours: Floats) -> "Weighted":
        values, counts = np.unique(hours, return_counts=True)
        return cls(values, counts.astype(float))

    def condensed(self) -> "Weighted":
        """About a thousand points with nearly the same likelihood, for searches that need many looks."""
        size, kept = len(self.hours), _KEPT_AT_EACH_END
        if size <= _BINS + 2 * kept:
            return self
        graded = np.geomspace(kept, size / 2, _BINS // 4)
        cuts = np.concatenate(
            [
                np.arange(kept),
                graded,
                size - graded,
                np.linspace(0, size - 1, _BINS // 2),
                np.arange(size - kept, size),
            ]
        )
        firsts = np.unique(cuts.astype(np.int64))
        counts = np.add.reduceat(self.counts, firsts)
        return Weighted(np.add.reduceat(self.hours * self.counts, firsts) / counts, counts)


@dataclass(frozen=True)
class Sample:
    ended: Weighted
    running: Weighted

    def condensed(self) -> "Sample":
        return Sample(self.ended.condensed(), self.running.condensed())

    @property
    def mean_life(self) -> float:
        """All the hours seen, over the number of ends: the exponential's estimate."""
        return float(
            (self.ended.hours @ self.ended.counts + self.running.hours @ self.running.counts) / self.ended.counts.sum()
        )

    def kaplan_meier(self) -> Floats:
        """The share that survives past each distinct ended duration."""
        later = np.append(np.cumsum(self.running.counts[::-1])[::-1], 0.0)
        at_risk = (
            np.cumsum(self.ended.counts[::-1])[::-1] + later[np.searchsorted(self.running.hours, self.ended.hours)]
        )
        return np.cumprod(1 - self.ended.counts / at_risk)


@dataclass(frozen=True)
class Family:
    parameters: tuple[str, ...]
    log_density: Callable[..., Floats]
    log_survival: Callable[..., Floats]

    def log_likelihood(self, values: Floats, sample: Sample) -> float:
        with np.errstate(all="ignore"):
            ended = self.log_density(sample.ended.hours, *values) @ sample.ended.counts
            total = ended + self.log_survival(sample.running.hours, *values) @ sample.running.counts
        return float(total) if math.isfinite(total) else -math.inf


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
    if not 0 <= low <= mode <= high:
        return np.full_like(t, -np.inf)
    height = np.where(t == mode, 1.0, np.where(t < mode, (t - low) / (mode - low), (high - t) / (high - mode)))
    density: Floats = np.log(2 * height / (high - low))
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
