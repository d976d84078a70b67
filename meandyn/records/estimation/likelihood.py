"""Maximum likelihood, and 95% intervals from the profile likelihood.

Profile intervals follow a lopsided likelihood, as heavy censoring gives, where those from the
curvature at the peak do not.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import stdtrit

from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.sample import Sample
from meandyn.values.distributions import Floats

# Half the 95% point of chi-squared with one degree of freedom.
_DROP = 1.920729410347062
_WORST = 1e300
_FARTHEST = 1e6
_FAR_BELOW = -100.0


def maximise(name: str, sample: Sample) -> Floats:
    family, brief = FAMILIES[name], sample.coarse
    if name == "exponential":
        best = np.array([sample.mean_life])
        if not sample.windows.counts.size:
            return best
        best = _climb(name, brief, best, [0], 0.5, 1e-6)
    elif name == "triangular":
        best = _best_triangle(brief)
    else:
        guess = [1.0, sample.mean_life] if name == "weibull" else [sample.mean_life, 1.0]
        best = _climb(name, brief, np.array(guess), [0, 1], 0.5, 1e-6)
    polished = _climb(name, sample.fine, best, list(range(len(best))), 1e-3, 1e-8)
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
    return _climb(name, sample.coarse, best, list(range(len(best))), 1e-2, 1e-6)


def search(height: Callable[[Floats], float], start: Floats, steps: Floats, tolerance: float) -> Floats:
    """The highest point, by Nelder-Mead."""

    def depth(point: Floats, /, *_: Any, **__: Any) -> float:
        return min(-height(point), _WORST)

    simplex = np.vstack([start, start + np.diag(steps)])
    options: Any = {"initial_simplex": simplex, "xatol": tolerance, "fatol": 10 * tolerance, "maxfev": 600}
    return minimize(depth, start, method="Nelder-Mead", options=options).x


def _climb(name: str, sample: Sample, start: Floats, free: list[int], step: float, tolerance: float) -> Floats:
    """A search over the free parameters: on a log scale, or for a triangle in steps of its width."""
    family = FAMILIES[name]

    def moved(steps: Floats) -> Floats:
        values = start.copy()
        if name != "triangular":
            values[free] *= np.exp(np.clip(steps, -200, 200))
            return values
        values[free] += steps * (start[2] - start[0])
        values[0] = max(values[0], 0.0)
        return _ordered(values, fixed=next((index for index in (1, 0, 2) if index not in free), None))

    def height(steps: Floats) -> float:
        return family.log_likelihood(moved(steps), sample)

    if not free:
        return start
    # The lower corner has room only downwards, unless it stands at zero, where it would then stay.
    signs = [-1.0 if name == "triangular" and index == 0 and start[0] > 0 else 1.0 for index in free]
    return moved(search(height, np.zeros(len(free)), step * np.array(signs), tolerance))


def _ordered(corners: Floats, fixed: int | None) -> Floats:
    low, mode, high = corners
    if fixed != 1:
        mode = min(max(mode, low), high) if fixed != 0 else max(mode, low)
    return np.array([max(min(low, mode), 0.0), max(mode, 0.0), max(high, mode)])


def _best_triangle(sample: Sample) -> Floats:
    """The likelihood has a peak with the mode at each observed value, so try many of them."""
    hours, top = sample.failures.hours, sample.longest
    margin = 0.1 * (top - hours[0])
    modes = [*hours[np.unique(np.linspace(0, len(hours) - 1, 25).astype(int))], top + margin]
    starts = [np.array([max(hours[0] - margin, 0.0), mode, top + 2 * margin]) for mode in modes]
    peaks = [_climb("triangular", sample, start, [0, 2], 0.05, 1e-4) for start in starts]
    best = max(peaks, key=lambda values: FAMILIES["triangular"].log_likelihood(values, sample))
    return _climb("triangular", sample, best, [0, 1, 2], 0.02, 1e-6)


def _limit(name: str, sample: Sample, best: Floats, index: int, direction: int, drop: float) -> float:
    family, others = FAMILIES[name], [other for other in range(len(best)) if other != index]
    floor = family.log_likelihood(best, sample) - drop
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
        peak = _climb(name, sample, start, others, max(0.3 * min(distance, 1), 1e-4), 1e-3 * min(distance, 0.1))
        above = family.log_likelihood(peak, sample) - floor
        inside = peak if above > 0 else inside
        return above

    distance = first_root(height, drop, sample)
    return value_at(distance) if distance is not None else math.inf if direction > 0 else 0.0


def first_root(height: Callable[[float], float], drop: float, sample: Sample) -> float | None:
    """The distance at which a height that starts at `drop` falls to zero, if it ever does."""

    def bounded(distance: float) -> float:
        if distance not in known:
            known[distance] = max(height(distance), _FAR_BELOW)
        return known[distance]

    known, near, far = {0.0: drop}, 0.0, 0.5 / math.sqrt(sample.failures.counts.sum())
    while far < 2 * math.log(_FARTHEST):
        if bounded(far) < 0:
            return brentq(bounded, near, far, xtol=1e-12, rtol=2e-3)
        near, far = far, 2 * far
    return None
