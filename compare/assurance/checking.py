"""Setting the surface right by simulations of worlds on the edge of the target, and leaving their noise out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from compare.assurance.probing import Probe
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate, wilson

_RESAMPLES = 100
# By how much the surface's slope is expected to be off, before the checks say otherwise.
_LIKELY_TILT = 0.2


@dataclass(frozen=True)
class Checks:
    """A row for each simulated world, and a column for each bound."""

    expected: Floats
    surprises: Floats
    """The simulated scores less those expected."""
    errors: Floats

    @classmethod
    def of(cls, expected: Floats, probes: Sequence[Probe]) -> "Checks":
        surprises = np.array([probe.scores for probe in probes]) - expected
        # A run that has not settled flatters the plan, so it can only bring bad news.
        unsettled = np.array([not probe.settled for probe in probes])
        surprises[unsettled] = surprises[unsettled].clip(max=0)
        return cls(expected, surprises, np.array([probe.errors for probe in probes]))

    def trend(self, scores: Floats) -> Floats:
        """What simulation adds to such scores: a straight line among the checks, and level beyond them."""
        centre, level = self.expected.mean(axis=0), self.surprises.mean(axis=0)
        offsets = self.expected - centre
        caution = self.surprises.var(axis=0) / _LIKELY_TILT**2 + 1e-12
        tilt = (offsets * (self.surprises - level)).sum(axis=0) / ((offsets**2).sum(axis=0) + caution)
        return np.asarray(level + tilt * (scores.clip(self.expected.min(axis=0), self.expected.max(axis=0)) - centre))

    def scatter(self) -> Floats:
        """How the worlds stray from the trend, shrunk to the share of that which is not the simulations' noise."""
        strays = self.surprises - self.trend(self.expected)
        real = strays.var(axis=0, ddof=2) - (self.errors**2).mean(axis=0)
        return np.asarray(strays * np.sqrt(real.clip(0) / (strays.var(axis=0) + 1e-300)))

    def meets(self, scores: Floats) -> Floats:
        """For each world, 1 if it clears every bound."""
        scatter = self.scatter()
        true = scores + self.trend(scores) + scatter[np.arange(len(scores)) % len(scatter)]
        return np.asarray((true >= 0).all(axis=1), dtype=float)

    def resampled(self, rng: np.random.Generator) -> "Checks":
        rows = rng.integers(len(self.expected), size=len(self.expected))
        return Checks(self.expected[rows], self.surprises[rows], self.errors[rows])


def chance(scores: Floats, checks: Checks, rng: np.random.Generator) -> Estimate:
    """Its interval covers the luck of the checks, by the bootstrap, and that of the worlds drawn."""
    mean, low, high = wilson(checks.meets(scores))
    others = np.quantile([checks.resampled(rng).meets(scores).mean() for _ in range(_RESAMPLES)], [0.025, 0.975])
    # A bootstrap of few is too narrow, by as much as the normal interval is beside Student's.
    count = len(checks.expected)
    widening = stdtrit(count - 2, 0.975) / ndtri(0.975) * (count / (count - 2)) ** 0.5
    below, above = widening * max(mean - others[0], 0), widening * max(others[1] - mean, 0)
    return Estimate(
        mean, max(mean - float(np.hypot(mean - low, below)), 0.0), min(mean + float(np.hypot(high - mean, above)), 1.0)
    )
