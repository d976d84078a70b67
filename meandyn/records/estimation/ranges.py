"""The range of a fit: a 95% interval for the true mean.

A small sample often picks the wrong family, whose own interval is then too narrow. So the range holds every mean
that some family fits nearly as well as the best fit does, with each family's AIC as its handicap.
"""

from collections.abc import Iterator, Sequence

from meandyn import limits
from meandyn.records.estimation.likelihood import allowed_drop
from meandyn.records.estimation.means import mean_limits
from meandyn.records.estimation.peaks import Peak
from meandyn.records.estimation.sample import Sample

# A scenario needs both ends of a range, so one that the data leave open stops at this factor from the mean.
WIDEST_RANGE = 100
# The rounding of a line's parameters moves its mean by less than this factor, and its range must still hold it.
_NARROWEST_RANGE = 1.0001


def mean_ranges(peaks: Sequence[Peak], sample: Sample) -> Iterator[tuple[float, float]]:
    """One for each of the peaks, which come best first."""
    best, *others = peaks
    plausible = [mean for peak in peaks for mean in _means(peak, sample, behind=(peak.aic - best.aic) / 2)]
    yield _spanning(plausible, best.mean)
    for peak in others:
        # A lesser fit may put the mean elsewhere, so its range takes in its own interval too.
        yield _spanning([*plausible, *_means(peak, sample, behind=0.0)], peak.mean)


def _means(peak: Peak, sample: Sample, behind: float) -> list[float]:
    """The least and the greatest mean that the family allows, if it starts so far behind in log-likelihood."""
    drop = allowed_drop(peak.name, sample) - behind
    if drop <= 0:
        return []
    return [peak.mean * factor for factor in mean_limits(peak.name, sample, peak.values, drop)]


def _spanning(means: list[float], estimate: float) -> tuple[float, float]:
    low, high = min(*means, estimate / _NARROWEST_RANGE), max(*means, estimate * _NARROWEST_RANGE)
    return (
        max(low, estimate / WIDEST_RANGE, limits.SHORTEST_HOURS),
        min(high, estimate * WIDEST_RANGE, limits.LONGEST_HOURS),
    )
