"""The survival curve that a sample shows by itself, with no family assumed."""

from dataclasses import dataclass

import numpy as np

from meandyn.records.estimation.sample import NEXT_TO_NOTHING, Sample, Weighted
from meandyn.values.distributions import Floats

_MOST_ROUNDS = 2_000
_SETTLED = 1e-7
# The 95% point of Kolmogorov's distance, times the root of the sample's size.
_KOLMOGOROV = 1.36
_STANDARD_ERRORS = 3
# Between two survival curves, a smaller gap is of no account.
VISIBLE_GAP = 0.05


@dataclass(frozen=True)
class Curve:
    """Of those that reach the sample's `first_seen` age."""

    name: str
    hours: Floats
    surviving: Floats
    """The share that lasts past each of the hours."""
    stepped: bool
    """False if nothing is known between the points."""
    noise: Floats
    """How far chance alone may put each point from the truth."""
    ends: Weighted
    """How many ended at each of the hours, or since the one before."""

    def misfit(self, fitted: Floats) -> float:
        """The largest gap to a fit's survival at the same hours that chance does not explain; 0 if there is none."""
        before = np.append(1.0, self.surviving[:-1])
        gaps = np.abs(fitted - ((self.surviving + before) / 2 if self.stepped else self.surviving))
        return float(gaps[gaps > self.noise].max(initial=0.0))


def empirical_curve(sample: Sample) -> Curve:
    count = sample.failures.counts.sum()
    if sample.windows.counts.size:
        sample = sample.fine
        ends = _shared_out(sample)
        # From inspections, the curve closes in on the truth only with the cube root of the size.
        noise = _KOLMOGOROV / count ** (1 / 3)
    else:
        ends, noise = sample.ended, _KOLMOGOROV / count**0.5
    at_risk, surviving = sample.at_risk(ends), sample.kaplan_meier(ends)
    # Where few are watched, at young ages after late entry or at the very end, one failure moves the curve far.
    errors = np.append(1.0, surviving[:-1]) * np.sqrt(np.cumsum(ends.counts / at_risk**2))
    stepped = not sample.windows.counts.size
    if sample.entered.counts.size and not stepped:
        # Units that enter before the first inspection count as at risk for all that time, though on average
        # they were for half of it. So the first step may be twice what it shows.
        noise += 1 - surviving[0]
    name = "Kaplan-Meier" if stepped else "Turnbull"
    return Curve(name, ends.hours, surviving, stepped, np.maximum(noise, _STANDARD_ERRORS * errors), ends)


def _shared_out(sample: Sample) -> Weighted:
    """Turnbull's estimate of how many ended at each age.

    Each window's failures are shared among the ages within it as the curve suggests, and the curve
    is drawn again from those shares, until it stays as it is.
    """
    windows = sample.windows
    hours = np.union1d(sample.ended.hours, windows.by)
    size = len(hours)
    exact = np.bincount(np.searchsorted(hours, sample.ended.hours), sample.ended.counts, size).astype(float)
    first, past = (np.searchsorted(hours, ages, side="right") for ages in (windows.after, windows.by))
    surviving = np.linspace(1, 0, size + 2)[:-1]
    for _ in range(_MOST_ROUNDS):
        weights = windows.counts / np.maximum(surviving[first] - surviving[past], NEXT_TO_NOTHING)
        covering = np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(past, weights, size + 1))[:-1]
        ends = Weighted(hours, exact + np.maximum(-np.diff(surviving) * covering, 0.0))
        hazards = ends.counts / sample.at_risk(ends)
        # A curve at zero could share out nothing for the units that enter later.
        previous, surviving = surviving, np.append(1.0, np.cumprod(np.maximum(1 - hazards, _SETTLED)))
        if np.abs(surviving - previous).max() < _SETTLED:
            break
    return ends
