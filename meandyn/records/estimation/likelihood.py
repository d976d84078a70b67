"""Maximum likelihood, and 95% intervals from the profile likelihood.

Profile intervals follow a lopsided likelihood, as heavy censoring gives, where those from the
curvature at the peak do not.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize

from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.sample import Sample
from meandyn.values.distributions import Floats

# Half the 95% point of chi-squared with one degree of freedom.
_DROP = 1.920729410347062
_WORST = 1e300
_FARTHEST = 1e6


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


def intervals(name: str, sample: Sample, best: Floats) -> list[tuple[float, float]]:
    """An upper end that the data leave open is infinite."""
    brief, peak, indices = sample.coarse, best, list(range(len(best)))
    if brief.windows is not sample.windows and name != "triangular":
        # Pooling windows keeps the likelihood's shape but moves its peak a little, so measure from there.
        peak = _climb(name, brief, best, indices, 1e-2, 1e-6)
    shifts = np.divide(best, peak, out=np.ones_like(best), where=peak > 0).tolist()
    return [
        (shift * _limit(name, brief, peak, index, -1), shift * _limit(name, brief, peak, index, +1))
        for index, shift in enumerate(shifts)
    ]


def _climb(name: str, sample: Sample, start: Floats, free: list[int], step: float, tolerance: float) -> Floats:
    """Nelder-Mead over the free parameters: on a log scale, or for a triangle in steps of its width."""
    family = FAMILIES[name]

    def moved(steps: Floats) -> Floats:
        values = start.copy()
        if name != "triangular":
            values[free] *= np.exp(np.clip(steps, -200, 200))
            return values
        values[free] += steps * (start[2] - start[0])
        values[0] = max(values[0], 0.0)
        return _ordered(values, fixed=next((index for index in (1, 0, 2) if index not in free), None))

    def depth(steps: Floats, /, *_: Any, **__: Any) -> float:
        return min(-family.log_likelihood(moved(steps), sample), _WORST)

    if not free:
        return start
    # The lower corner has room only downwards, unless it stands at zero, where it would then stay.
    signs = [-1.0 if name == "triangular" and index == 0 and start[0] > 0 else 1.0 for index in free]
    simplex = np.vstack([np.zeros(len(free)), step * np.diag(signs)])
    options: Any = {"initial_simplex": simplex, "xatol": tolerance, "fatol": 10 * tolerance, "maxfev": 600}
    result = minimize(
        depth,
        np.zeros(len(free)),
        method="Nelder-Mead",
        options=options,
    )
    return moved(result.x)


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


def _limit(name: str, sample: Sample, best: Floats, index: int, direction: int) -> float:
    family, others = FAMILIES[name], [other for other in range(len(best)) if other != index]
    floor = family.log_likelihood(best, sample) - _DROP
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
        above = max(family.log_likelihood(peak, sample) - floor, -100.0)
        inside = peak if above > 0 else inside
        return above

    distance = _first_root(height, 0.5 / math.sqrt(sample.failures.counts.sum()))
    return value_at(distance) if distance is not None else math.inf if direction > 0 else 0.0


def _first_root(height: Callable[[float], float], step: float) -> float | None:
    known, near, far = {0.0: _DROP}, 0.0, step
    while far < 2 * math.log(_FARTHEST):
        known[far] = height(far)
        if known[far] < 0:
            return brentq(lambda x: known[x] if x in known else height(x), near, far, xtol=2e-3 * far)
        near, far = far, 2 * far
    return None
