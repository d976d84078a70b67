"""The profile likelihood of a family's mean, whether or not the mean is one of its parameters."""

import math

import numpy as np
from scipy.special import gamma

from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.grid_search import grid_search
from meandyn.records.estimation.likelihood import coarse_peak, first_root, profile_effort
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
        def heights(shapes: Floats) -> Floats:
            return FAMILIES[self._name].log_likelihoods(_put_together(self._name, mean, shapes), self._sample)

        starts = self._starts(mean)
        start = starts[[heights(starts).argmax()]]
        free = (True,) * len(self._shape)
        return grid_search(heights, self._moved, start, free, *profile_effort(self._name, distance))

    def _moved(self, shapes: Floats, steps: Floats) -> Floats:
        if self._name != "triangular":
            return shapes + steps
        # The steps are shares of the best triangle's width.
        return _possible(shapes + steps * (self._peak[2] - self._peak[0]) / self._mean)

    def _starts(self, mean: float) -> Floats:
        """A triangle that leaves out one duration has no likelihood at all, so it needs many starts."""
        if self._name != "triangular":
            return self._shape[None]
        low, mode, high = self._peak / mean
        lows = np.repeat([low, low / 2, 0.0], len(_MODE_PLACES))
        places = np.tile(_MODE_PLACES, 3)
        modes = lows + places * 3 * (1 - lows) / (1 + places)
        same_ends, same_mode = [low, 3 - low - high], [low, mode]
        return _possible(np.vstack([self._shape, same_ends, same_mode, np.column_stack([lows, modes])]))


def _taken_apart(name: str, values: Floats) -> tuple[float, Floats]:
    """Into the mean and a shape, which has no unit. A triangle's is its min and its mode, over the mean."""
    if name == "triangular":
        mean = float(values.mean())
        return mean, values[:2] / mean
    if name == "weibull":
        return float(values[1] * math.gamma(1 + 1 / values[0])), np.log(values[:1])
    return float(values[0]), np.log(values[1:])


def _possible(shapes: Floats) -> Floats:
    """Move triangles' shapes to the nearest whose corners are in order."""
    low = np.minimum(np.maximum(shapes[..., :1], 0), 1)
    mode = np.minimum(np.maximum(shapes[..., 1:], low), (3 - low) / 2)
    return np.concatenate([low, mode], axis=-1)


def _put_together(name: str, mean: float, shapes: Floats) -> Floats:
    """Return the parameters for each shape along the last axis."""
    if name == "triangular":
        low, mode = shapes[..., :1], shapes[..., 1:]
        high = np.maximum(3 - low - mode, mode)
        return np.concatenate([mean * shapes, mean * high], axis=-1)
    if name == "weibull":
        power = np.exp(np.clip(shapes, -_WIDEST_LOG_SHAPE, 2 * _WIDEST_LOG_SHAPE))
        return np.concatenate([power, mean / gamma(1 + 1 / power)], axis=-1)
    return np.concatenate([np.full((*shapes.shape[:-1], 1), mean), np.exp(shapes)], axis=-1)
