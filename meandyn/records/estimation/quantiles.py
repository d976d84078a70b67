"""A short list of equally likely values that stands for many durations."""

import math

import numpy as np

from meandyn.records.estimation.sample import Weighted
from meandyn.values.distributions import Floats

_USUAL_SIZE, _LARGEST_SIZE = 100, 300
_SPREAD_KEPT = 0.95
# The share of their length that the other values may give up to the longest.
_MOST_GIVEN_UP = 0.5


def equally_likely(durations: Weighted, rows: float = math.inf) -> Floats:
    """Rising values with the same mean, and nearly the same spread. Of a few whole rows, they are those rows."""
    for size in (_USUAL_SIZE, _LARGEST_SIZE):
        if rows <= size:
            return np.repeat(durations.hours, durations.counts.astype(int))
        values = _slice_means(durations, size)
        if values.std() >= _SPREAD_KEPT * durations.deviation:
            return values
    return _with_deviation(values, durations.deviation)


def _slice_means(durations: Weighted, size: int) -> Floats:
    """Cut the sorted durations into slices of equal weight, and take the mean of each."""
    weights = np.append(0.0, np.cumsum(durations.counts))
    totals = np.append(0.0, np.cumsum(durations.counts * durations.hours))
    cuts = np.linspace(0, weights[-1], size + 1)
    return np.sort(np.diff(np.interp(cuts, weights, totals)) / np.diff(cuts))


def _with_deviation(values: Floats, deviation: float) -> Floats:
    """The last slice hides the spread of a long tail. To restore it, all the others give a share to the longest."""
    transfer = np.append(-values[:-1], values[:-1].sum())
    # The variance is quadratic in the share, and the mean does not move.
    a, b, c = transfer.var(), 2 * np.mean(transfer * values), values.var() - deviation**2
    share = (math.sqrt(b * b - 4 * a * c) - b) / (2 * a)
    return values + min(share, _MOST_GIVEN_UP) * transfer
