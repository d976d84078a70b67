"""The figures of a record of failures. A real export and a simulated one are measured by this same code."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from meandyn.model import names
from meandyn.results.timeline import TIMELINE_BINS
from meandyn.values.distributions import Floats

Integers = NDArray[np.int64]
LONG_OUTAGE = "outage_90"
"""The name of the outage that nine in ten stay below."""


@dataclass(frozen=True)
class Failures:
    """The failure orders that were opened in a period. Times are hours from its start, and NaN where unknown."""

    part: Integers
    """Each one's place among the names of the parts, or -1 for a part that has none."""
    fleet: Integers
    asset: Integers
    opened: Floats
    started: Floats
    closed: Floats
    """An order that was still open at the end of the period has that end here."""

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Failures":
        return Failures(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def outages(self) -> tuple[Floats, Floats]:
        """When each outage of an asset began and ended. Orders that overlap on one asset are one outage."""
        order = np.lexsort((self.opened, self.asset))
        opened, closed = self.opened[order], self.closed[order]
        if not opened.size:
            return opened, closed
        # With each asset on a stretch of the time axis of its own, one running maximum serves them all.
        offsets = np.cumsum(np.diff(self.asset[order], prepend=-1) != 0) * (closed.max() - opened.min() + 1)
        down_until = np.maximum.accumulate(closed + offsets)
        firsts = np.flatnonzero(opened + offsets > np.append(-np.inf, down_until[:-1]))
        return opened[firsts], np.maximum.reduceat(closed, firsts)


def measure(failures: Failures, parts: Sequence[str], fleets: Sequence[str], period: float) -> dict[str, float]:
    """Work out every figure that the orders allow. One that has no order to go by is NaN."""
    waits = failures.started - failures.opened
    figures = {"wait": _mean(waits[waits >= 0]), **_fleet_figures(failures, period)}
    for number, fleet in enumerate(fleets):
        own = _fleet_figures(failures[failures.fleet == number], period)
        figures |= {names.of_fleet(fleet, name): value for name, value in own.items()}
    counts = np.bincount(failures.part + 1, minlength=len(parts) + 1)[1:]
    outages = means_by_part(failures, failures.closed - failures.opened, len(parts))
    for part, count, outage in zip(parts, counts.tolist(), outages.tolist(), strict=True):
        figures[names.figure("parts", part, "failures")] = count
        figures[names.figure("parts", part, "outage")] = outage
    return figures


def means_by_part(failures: Failures, values: Floats, parts: int) -> Floats:
    """Average a value of each order over each part's orders, leaving out those that lack it."""
    known = ~np.isnan(values)
    counts = np.bincount(failures.part[known] + 1, minlength=parts + 1)[1:]
    sums = np.bincount(failures.part[known] + 1, values[known], minlength=parts + 1)[1:]
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def units_down_over_time(failures: Failures, period: float) -> Floats:
    """Work out the mean number of units down in each of equal stretches of the period."""
    edges = np.linspace(0, period, TIMELINE_BINS + 1)
    began, ended = failures.outages
    hours_down = _hours_since(began, edges) - _hours_since(ended, edges)
    return np.maximum(np.diff(hours_down) / np.diff(edges), 0.0)


def _hours_since(moments: Floats, edges: Floats) -> Floats:
    """Add up, for each edge, the time since each of the moments before it."""
    moments = np.sort(moments)
    earlier = np.searchsorted(moments, edges)
    return np.asarray(earlier * edges - np.append(0.0, np.cumsum(moments))[earlier])


def _fleet_figures(failures: Failures, period: float) -> dict[str, float]:
    began, ended = failures.outages
    lengths = ended - began
    long_outage = float(np.quantile(lengths, 0.9)) if lengths.size else np.nan
    return {"units_down": float(lengths.sum() / period), LONG_OUTAGE: long_outage}


def _mean(values: Floats) -> float:
    return float(values.mean()) if values.size else np.nan
