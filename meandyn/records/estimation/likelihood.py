"""Maximum likelihood, and 95% intervals from the profile likelihood.

Profile intervals follow a lopsided likelihood, as heavy censoring gives, where those from the
curvature at the peak do not.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import stdtrit

from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.grid_search import grid_search
from meandyn.records.estimation.sample import Sample
from meandyn.values.distributions import Floats

# Half the 95% point of chi-squared with one degree of freedom.
_DROP = 1.920729410347062
_WORST = 1e300
_FARTHEST = 1e6
_FAR_BELOW = -100.0
# A step towards the end of an interval aims this far past it, and multiplies the distance by no more than this.
_OVERSHOOT, _LONGEST_STEP = 1.2, 4.0


def maximise(name: str, sample: Sample) -> Floats:
    family, brief = FAMILIES[name], sample.coarse
    if name == "exponential":
        best = np.array([sample.mean_life])
        if not sample.windows.counts.size:
            return best
        best = _climb(name, brief, best, 0.5, 1e-6)
    elif name == "triangular":
        best = _best_triangle(brief)
    else:
        guess = [1.0, sample.mean_life] if name == "weibull" else [sample.mean_life, 1.0]
        best = _climb(name, brief, np.array(guess), 0.5, 1e-6)
    polished = _climb(name, sample.fine, best, 1e-3, 1e-8)
    return max((best, polished), key=lambda values: family.log_likelihood(values, sample))


def allowed_drop(name: str, sample: Sample) -> float:
    """How far the log-likelihood falls to the ends of a 95% interval. Chi-squared is too little for a small sample."""
    ended = float(sample.failures.counts.sum())
    if name == "exponential":
        # Bartlett's correction.
        return _DROP * (1 + 1 / (6 * ended))
    # For the mean of a normal sample, this gives Student's interval exactly.
    freedom = max(ended - 1, 1)
    return ended / 2 * math.log1p(float(stdtrit(freedom, 0.975)) ** 2 / freedom)


def intervals(name: str, sample: Sample, best: Floats) -> dict[str, tuple[float, float]]:
    """Of each parameter but the mean. An upper end that the data leave open is infinite."""
    peak, drop, found = coarse_peak(name, sample, best), allowed_drop(name, sample), {}
    shifts = np.divide(best, peak, out=np.ones_like(best), where=peak > 0).tolist()
    for index, parameter in enumerate(FAMILIES[name].parameters):
        if parameter != "mean":
            low, high = (_limit(name, sample.coarse, peak, index, direction, drop) for direction in (-1, +1))
            found[parameter] = shifts[index] * low, shifts[index] * high
    return found


def coarse_peak(name: str, sample: Sample, best: Floats) -> Floats:
    """Pooling windows keeps the likelihood's shape but moves its peak a little, so intervals start from there."""
    if sample.coarse.windows is sample.windows or name == "triangular":
        return best
    return _climb(name, sample.coarse, best, 1e-2, 1e-6)


def _climb(name: str, sample: Sample, start: Floats, step: float, tolerance: float) -> Floats:
    """Find the peak by Nelder-Mead, which can follow a narrow ridge in any direction."""

    def depth(steps: Floats, /, *_: Any, **__: Any) -> float:
        return min(-FAMILIES[name].log_likelihood(_moved(name, start, steps), sample), _WORST)

    first_steps = np.full(len(start), step)
    if name == "triangular" and start[0] > 0:
        # The lower corner has room only downwards, unless it stands at zero, where it would then stay.
        first_steps[0] = -step
    origin = np.zeros(len(start))
    simplex = np.vstack([origin, np.diag(first_steps)])
    options: Any = {"initial_simplex": simplex, "xatol": tolerance, "fatol": 10 * tolerance, "maxfev": 600}
    return _moved(name, start, minimize(depth, origin, method="Nelder-Mead", options=options).x)


def _climb_others(
    name: str, sample: Sample, starts: Floats, fixed: int, reach: float, tolerance: float
) -> tuple[Floats, float]:
    """Find the best values of all parameters but one, from any of the starts, and their log-likelihood."""
    height = partial(FAMILIES[name].log_likelihoods, sample=sample)
    free = tuple(index != fixed for index in range(starts.shape[1]))
    return grid_search(height, partial(_moved, name, fixed=fixed), starts, free, reach, tolerance)


def _moved(name: str, values: Floats, steps: Floats, fixed: int | None = None) -> Floats:
    """Take steps on a log scale, or for a triangle in shares of its width. The parameters are along the last axis."""
    if name != "triangular":
        return values * np.exp(np.minimum(np.maximum(steps, -200), 200))
    return _ordered(values + steps * (values[..., 2:] - values[..., :1]), fixed)


def _ordered(corners: Floats, fixed: int | None) -> Floats:
    """Put a triangle's corners in order, and at or above zero, without moving the one that is fixed."""
    corners = np.maximum(corners, 0.0)
    low, mode, high = corners[..., 0], corners[..., 1], corners[..., 2]
    if fixed != 1:
        np.maximum(mode, low, out=mode)
    if fixed not in (0, 1):
        np.minimum(mode, high, out=mode)
    np.minimum(low, mode, out=low)
    np.maximum(high, mode, out=high)
    return corners


def _best_triangle(sample: Sample) -> Floats:
    """The likelihood has a peak with the mode at each observed value, so try many of them."""
    hours, top = sample.failures.hours, sample.longest
    margin = 0.1 * (top - hours[0])
    modes = [*hours[np.unique(np.linspace(0, len(hours) - 1, 25).astype(int))], top + margin]
    starts = np.array([[max(hours[0] - margin, 0.0), mode, top + 2 * margin] for mode in modes])
    best, _ = _climb_others("triangular", sample, starts, 1, 0.15, 1e-4)
    return _climb("triangular", sample, best, 0.02, 1e-6)


def _limit(name: str, sample: Sample, best: Floats, index: int, direction: int, drop: float) -> float:
    floor = FAMILIES[name].log_likelihood(best, sample) - drop
    inside = best

    def value_at(distance: float) -> float:
        if name == "triangular":
            return float(max(best[index] + direction * math.expm1(distance) * (best[2] - best[0]), 0.0))
        return float(best[index] * math.exp(direction * distance))

    def height(distance: float) -> float:
        nonlocal inside
        start = inside.copy()
        start[index] = value_at(distance)
        if name == "triangular":
            start = _ordered(start + np.where(np.arange(3) == index, 0, [-1e-6, 0, 1e-6]) * (best[2] - best[0]), index)
        peak, found = _climb_others(name, sample, start[None], index, *profile_effort(name, distance))
        if found > floor:
            inside = peak
        return found - floor

    distance = first_root(height, drop, sample)
    return value_at(distance) if distance is not None else math.inf if direction > 0 else 0.0


def profile_effort(name: str, distance: float) -> tuple[float, float]:
    """Return the reach and the tolerance of the search for the other parameters, so far from the peak."""
    # A triangle's steps are shares of its own width. Others are on a log scale, where a peak may be very narrow.
    fineness = 1e-2 if name == "triangular" else 1e-4
    return max(min(distance, 1), 1e-4), fineness * min(distance, 0.1)


def first_root(height: Callable[[float], float], drop: float, sample: Sample) -> float | None:
    """The distance at which a height that starts at `drop` falls to zero, if it ever does.

    A log-likelihood falls about as the square of the distance. The root of its fall is thus nearly a straight line, on
    which a few steps find the place.
    """

    def share_of_the_way(distance: float) -> float:
        if distance not in known:
            fall = drop - max(height(distance), _FAR_BELOW)
            known[distance] = math.sqrt(max(fall, 0.0) / drop)
        return known[distance]

    known, near, far = {0.0: 0.0}, 0.0, 0.5 / math.sqrt(sample.failures.counts.sum())
    while (share := share_of_the_way(far)) <= 1:
        if far >= math.log(_FARTHEST):
            return None
        near, far = far, far * _OVERSHOOT / max(share, _OVERSHOOT / _LONGEST_STEP)
        far = min(far, 2 * math.log(_FARTHEST))
    return brentq(lambda distance: share_of_the_way(distance) - 1, near, far, xtol=1e-12, rtol=2e-3)
