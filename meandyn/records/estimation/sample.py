"""What is known about a set of durations, gathered so that equal rows count once."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from meandyn.values.distributions import Floats

# The extremes decide the tails, and the corners of a triangle, so they are never merged.
_KEPT_AT_EACH_END = 150
_COARSE, _FINE = 700, 20_000
NEXT_TO_NOTHING = 1e-12


@dataclass(frozen=True)
class Weighted:
    """Distinct durations in rising order, and how often each occurs."""

    hours: Floats = field(default_factory=lambda: np.empty(0))
    counts: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, hours: Floats, counts: Floats | None = None) -> "Weighted":
        values, places = np.unique(hours, return_inverse=True)
        return cls(values, np.bincount(places, counts, len(values)).astype(float))

    @property
    def total(self) -> float:
        return float(self.hours @ self.counts)

    @property
    def mean(self) -> float:
        return self.total / float(self.counts.sum())

    @property
    def deviation(self) -> float:
        """The standard deviation of these very durations, with no allowance for a small sample."""
        return float(np.average((self.hours - self.mean) ** 2, weights=self.counts) ** 0.5)

    def at_or_after(self, hours: Floats) -> Floats:
        later = np.append(np.cumsum(self.counts[::-1])[::-1], 0.0)
        return later[np.searchsorted(self.hours, hours)]

    def condensed(self, bins: int) -> "Weighted":
        size, kept = len(self.hours), _KEPT_AT_EACH_END
        if size <= bins + 2 * kept:
            return self
        graded = np.geomspace(kept, size / 2, bins // 4)
        even = np.linspace(0, size - 1, bins // 2)
        cuts = np.concatenate([np.arange(kept), graded, size - graded, even, np.arange(size - kept, size)])
        firsts = np.unique(cuts.astype(np.int64))
        counts = np.add.reduceat(self.counts, firsts)
        return Weighted(np.add.reduceat(self.hours * self.counts, firsts) / counts, counts)


@dataclass(frozen=True)
class Windows:
    """Durations known only to end after one age and by another, as between two inspections."""

    after: Floats = field(default_factory=lambda: np.empty(0))
    by: Floats = field(default_factory=lambda: np.empty(0))
    counts: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, after: Floats, by: Floats, counts: Floats) -> "Windows":
        # As complex numbers, pairs sort much faster than as rows.
        pairs, places = np.unique(after + 1j * by, return_inverse=True)
        return cls(pairs.real.copy(), pairs.imag.copy(), np.bincount(places, counts, len(pairs)).astype(float))

    def condensed(self, bins: int) -> "Windows":
        """Windows of about the same place and width become their mean."""
        size, kept = len(self.counts), _KEPT_AT_EACH_END
        if size <= bins + 2 * kept:
            return self
        widths = int(bins ** (1 / 3))
        places = _ranks(self.by)
        cells = (places * (bins // widths) // size * widths + _ranks(self.after / self.by) * widths // size) * 2
        cells += self.after > 0
        extreme = (places < kept) | (_ranks(self.after) >= size - kept)
        cells[extreme] = -1 - np.arange(extreme.sum())
        cells = np.unique(cells, return_inverse=True)[1]
        counts = np.bincount(cells, self.counts).astype(float)
        after, by = (np.bincount(cells, ends * self.counts) / counts for ends in (self.after, self.by))
        return Windows(after, by, counts)


@dataclass(frozen=True)
class Sample:
    ended: Weighted
    running: Weighted
    windows: Windows = field(default_factory=Windows)
    entered: Weighted = field(default_factory=Weighted)
    """The ages above zero at which some of them came under observation."""

    @cached_property
    def coarse(self) -> "Sample":
        """For searches that need many looks."""
        return self._condensed(_COARSE)

    @cached_property
    def fine(self) -> "Sample":
        """For their last steps."""
        return self._condensed(_FINE)

    def _condensed(self, bins: int) -> "Sample":
        """About so many points of each kind, with nearly the same likelihood."""
        return Sample(
            self.ended.condensed(bins),
            self.running.condensed(bins),
            self.windows.condensed(bins),
            self.entered.condensed(bins),
        )

    @cached_property
    def failures(self) -> Weighted:
        """All that ended, with each window at its middle."""
        if not self.windows.counts.size:
            return self.ended
        middles = (self.windows.after + self.windows.by) / 2
        return Weighted.of(np.append(self.ended.hours, middles), np.append(self.ended.counts, self.windows.counts))

    @property
    def incomplete_share(self) -> float:
        """The share of the durations that were not seen exactly, from start to end."""
        running = self.running.counts[self.running.hours > 0].sum()
        incomplete = running + self.windows.counts.sum() + self.entered.counts.sum()
        return min(float(incomplete / (self.failures.counts.sum() + running)), 1.0)

    @property
    def mean_life(self) -> float:
        """All the hours seen, over the number of ends. Without windows, it is the exponential's estimate."""
        failures = self.failures
        return (failures.total + self.running.total - self.entered.total) / float(failures.counts.sum())

    @property
    def longest(self) -> float:
        return float(max(ages.max(initial=0.0) for ages in (self.ended.hours, self.running.hours, self.windows.by)))

    @property
    def first_seen(self) -> float:
        """The youngest age under observation. The sample says nothing of what fails before it."""
        size = self.ended.counts.sum() + self.running.counts.sum() + self.windows.counts.sum()
        return float(self.entered.hours[0]) if self.entered.counts.sum() >= size else 0.0

    def at_risk(self, ends: Weighted) -> Floats:
        """How many were under observation just before each of these ends. Never quite 0, as it divides."""
        return np.maximum(self.watched(ends, ends.hours), np.maximum(ends.counts, NEXT_TO_NOTHING))

    def watched(self, ends: Weighted, ages: Floats) -> Floats:
        """How many were under observation just before each age, if these were the ends."""
        return ends.at_or_after(ages) + self.running.at_or_after(ages) - self.entered.at_or_after(ages)

    def kaplan_meier(self, ends: Weighted) -> Floats:
        """The share that survives past each of these ends."""
        return np.cumprod(1 - ends.counts / self.at_risk(ends), dtype=np.float64)


def _ranks(values: Floats) -> np.typing.NDArray[np.intp]:
    return np.argsort(np.argsort(values))
