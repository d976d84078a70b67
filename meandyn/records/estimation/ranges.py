"""Ranges, which are 95% intervals for the true mean: that of an average, and those of fits by likelihood."""

import math
from collections.abc import Iterator, Sequence

from scipy.special import stdtrit

from meandyn import limits
from meandyn.records.estimation.likelihood import allowed_drop
from meandyn.records.estimation.means import mean_limits
from meandyn.records.estimation.peaks import Peak
from meandyn.records.estimation.sample import Sample, Weighted

# A scenario needs both ends of a range, so one that the data leave open stops at this factor from the mean.
WIDEST_RANGE = 100
# The rounding of a line's parameters moves its mean by less than this factor, and its range must still hold it.
_NARROWEST_RANGE = 1.0001


def average_range(durations: Weighted, rows: float, longest: float) -> tuple[float, float]:
    """Student's interval for the average of so many rows, on a log scale, and widened for a lopsided sample."""
    mean, deviation = durations.mean, durations.deviation
    error = deviation / math.sqrt(rows - 1)
    t = float(stdtrit(rows - 1, 0.975))
    # The Cornish-Fisher expansion says how far skewness moves the interval, in standard errors.
    skewness = ((durations.hours - mean) / deviation) ** 3 @ durations.counts / durations.counts.sum()
    shift = float(skewness) * (2 * t * t + 1) / (6 * math.sqrt(rows))
    low = _moved(mean, (min(shift, 0.0) - t) * error)
    skewed_high = mean + (t + shift) * error
    # Most samples hold too few of the rare long durations. So allow for one more as long as the longest,
    # as Fay and Feuer do for a weighted sum of counts.
    step = max(longest - mean, 0.0) / rows
    high = _moved(mean + step, t * math.hypot(error, step))
    return spanning([low, high, max(skewed_high, mean)], mean)


def _moved(mean: float, distance: float) -> float:
    """A step on a log scale, which never reaches zero."""
    return mean * math.exp(min(distance / mean, math.log(WIDEST_RANGE)))


def mean_ranges(peaks: Sequence[Peak], sample: Sample) -> Iterator[tuple[float, float]]:
    """One for each of the peaks, which come best first.

    A small sample often picks the wrong family, whose own interval is then too narrow. So the range holds every mean
    that some family fits nearly as well as the best fit does, with each family's AIC as its handicap.
    """
    best, *others = peaks
    plausible = [mean for peak in peaks for mean in _means(peak, sample, behind=(peak.aic - best.aic) / 2)]
    yield spanning(plausible, best.mean)
    for peak in others:
        # A lesser fit may put the mean elsewhere, so its range takes in its own interval too.
        yield spanning([*plausible, *_means(peak, sample, behind=0.0)], peak.mean)


def _means(peak: Peak, sample: Sample, behind: float) -> list[float]:
    """The least and the greatest mean that the family allows, if it starts so far behind in log-likelihood."""
    drop = allowed_drop(peak.name, sample) - behind
    if drop <= 0:
        return []
    return [peak.mean * factor for factor in mean_limits(peak.name, sample, peak.values, drop)]


def spanning(means: list[float], estimate: float) -> tuple[float, float]:
    """The range that holds these means and the estimate, as far as a scenario allows."""
    low, high = min(*means, estimate / _NARROWEST_RANGE), max(*means, estimate * _NARROWEST_RANGE)
    return (
        max(low, estimate / WIDEST_RANGE, limits.SHORTEST_HOURS),
        min(high, estimate * WIDEST_RANGE, limits.LONGEST_HOURS),
    )
