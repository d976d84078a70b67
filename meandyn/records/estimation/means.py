"""The profile likelihood of a family's mean, whether or not the mean is one of its parameters."""

import math

import numpy as np

from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.likelihood import coarse_peak, first_root, search
from meandyn.records.estimation.sample import Sample
from meandyn.values.distributions import Floats

# Past this, the gamma function of a Weibull's mean overflows.
_WIDEST_LOG_SHAPE = 5.0
_MODE_PLACES = np.linspace(0, 1, 5)


def mean_limits(name: str, sample: Sample, best: Floats, drop: float) -> tuple[float, float]:
    """The means at which the likelihood has fallen by `drop`, as factors on the best fit's mean. They may be open."""
    peak = coarse_peak(name, sample, best)
    low, high = (_Profile(name, sample.coarse, peak).limit(drop, direction) for direction in (-1, +1))
    return low, high


class _Profile:
    """Walks away from the peak. At each mean it finds the best shape, starting from the last good one."""

    def __init__(self, name: str, sample: Sample, peak: Floats) -> None:
        self._name, self._sample, self._peak = name, sample, peak
        self._mean, self._shape = _taken_apart(name, peak)
        self._top = FAMILIES[name].log_likelihood(peak, sample)

    def limit(self, drop: float, direction: int) -> float:
        def height(distance: float) -> float:
            shape, found = self._best_at(self._mean * math.exp(direction * distance), distance)
            above = found - self._top + drop
            if above > 0:
                self._shape = shape
            return above

        distance = first_root(height, drop, self._sample)
        return math.exp(direction * (math.inf if distance is None else distance))

    def _best_at(self, mean: float, distance: float) -> tuple[Floats, float]:
        def height(shape: Floats) -> float:
            return FAMILIES[self._name].log_likelihood(_put_together(self._name, mean, shape), self._sample)

        shape = max(self._starts(mean), key=height)
        if shape.size:
            steps = np.full(shape.size, max(0.3 * min(distance, 1), 1e-4))
            shape = search(height, shape, steps, 1e-2 * min(distance, 0.1))
        return shape, height(shape)

    def _starts(self, mean: float) -> list[Floats]:
        """A triangle that leaves out one duration has no likelihood at all, so it needs many starts."""
        if self._name != "triangular":
            return [self._shape]
        low, _, high = self._peak
        same_ends = [low / mean, (3 * mean - 2 * low - high) / (high - low)]
        others = [[share * low / mean, place] for share in (1.0, 0.5, 0.0) for place in _MODE_PLACES]
        return [self._shape, *np.array([same_ends, *others])]


def _taken_apart(name: str, values: Floats) -> tuple[float, Floats]:
    """Into the mean and a shape, which has no unit."""
    if name == "triangular":
        low, mode, high = values
        mean = float(values.mean())
        return mean, np.array([low / mean, (mode - low) / (high - low)])
    if name == "weibull":
        return float(values[1] * math.gamma(1 + 1 / values[0])), np.log(values[:1])
    return float(values[0]), np.log(values[1:])


def _put_together(name: str, mean: float, shape: Floats) -> Floats:
    if name == "triangular":
        share, place = np.clip(shape, 0, 1)
        width = 3 * mean * (1 - share) / (1 + place)
        low = share * mean
        return np.array([low, low + place * width, low + width])
    if name == "weibull":
        power = math.exp(np.clip(shape[0], -_WIDEST_LOG_SHAPE, 2 * _WIDEST_LOG_SHAPE))
        return np.array([power, mean / math.gamma(1 + 1 / power)])
    return np.append(mean, np.exp(np.clip(shape, -200, 200)))
