"""The distribution that `fit` offers, which must keep the mean and the spread that the log itself shows.

The likeliest family need not: a lognormal fits the logarithms, and may miss half the hours of a long tail.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meandyn import limits
from meandyn.records.estimation.candidate import Candidate
from meandyn.records.estimation.completion import Completion
from meandyn.records.estimation.curve import VISIBLE_GAP, Curve
from meandyn.records.estimation.quantiles import equally_likely
from meandyn.records.estimation.ranges import average_range, spanning
from meandyn.records.estimation.sample import Sample, Weighted
from meandyn.results.metrics import figure
from meandyn.values.distributions import Floats, as_distribution

# How far a family may be from the log, as shares of the log's mean and of its standard deviation.
_MEAN_TOLERANCE, _SPREAD_TOLERANCE = 0.01, 0.1
_STANDARD_ERRORS, _FEWEST_ENDS = 2, 5
# Inspections say less than exact ages do, and after late entry their curve lies somewhat high.
_INSPECTED_STANDARD_ERRORS, _INSPECTED_MEAN_TOLERANCE, _FEWEST_INSPECTED_ENDS = 3, 0.05, 30
_NEARLY_ALL = 0.999
# A sample mostly understates its cv, so this is less than the 2 up to which a range is sound from 30 rows on.
_LONG_TAIL_CV = 1.5
_ENOUGH_FOR_A_LONG_TAIL = 300


def offer(ranked: list[Candidate], sample: Sample, curve: Curve) -> tuple[Candidate, list[str]]:
    """Choose among fits that come best first and the log's own values, and say why if it is not the best fit."""
    if not sample.incomplete_share:
        return _offer_by_the_average(ranked, sample, curve)
    if _can_judge(curve, sample):
        return _offer_by_the_curve(ranked[0], sample, curve)
    return ranked[0], []


def _offer_by_the_average(ranked: list[Candidate], sample: Sample, curve: Curve) -> tuple[Candidate, list[str]]:
    best, durations = ranked[0], sample.ended
    rows = float(durations.counts.sum())
    span = average_range(durations, rows, sample.longest)
    faithful = [fit for fit in ranked if _keeps_moments(fit, durations, span) and not _misfit(fit, sample, curve)]
    if faithful:
        offered = _with_mean(faithful[0], durations.mean, span)
        instead = f"the {offered.name}, which keeps both"
    else:
        offered = _empirical(best.group, equally_likely(durations, rows), span)
        instead = "the log's own values"
    notes = []
    if offered.name != best.name:
        notes.append(f"{_contrast(best, durations, 'the log', sample, curve)} So the line to paste has {instead}.")
    return offered, [*notes, *_notes_on_the_tail(offered, best, durations, rows)]


def _keeps_moments(fit: Candidate, durations: Weighted, span: tuple[float, float]) -> bool:
    if abs(fit.mean / durations.mean - 1) > _MEAN_TOLERANCE or not span[0] < fit.mean < span[1]:
        return False
    rows = durations.counts.sum()
    # With few rows, a standard deviation depends on whether it divides by their number or by one less.
    least, most = durations.deviation, durations.deviation * math.sqrt(rows / (rows - 1))
    deviation = as_distribution(fit.distribution).deviation
    return (1 - _SPREAD_TOLERANCE) * least <= deviation <= (1 + _SPREAD_TOLERANCE) * most


def _with_mean(fit: Candidate, mean: float, span: tuple[float, float]) -> Candidate:
    intervals = dict(fit.intervals)
    if "mean" in intervals:
        intervals["mean"] = {"low": span[0], "high": span[1]}
    return replace(fit, distribution=fit.distribution | {"range": list(span)}, mean=mean, intervals=intervals)


def _can_judge(curve: Curve, sample: Sample) -> bool:
    """Whether the curve says enough to overrule a fit."""
    if sample.ended.counts.sum() < _FEWEST_ENDS and sample.failures.counts.sum() < _FEWEST_INSPECTED_ENDS:
        return False
    # If all that were watched at some age failed, the curve stays at zero and ignores those that enter later.
    all_failed = curve.ends.counts > _NEARLY_ALL * sample.at_risk(curve.ends)
    return not sample.entered.at_or_after(curve.hours[all_failed]).any()


def _offer_by_the_curve(best: Candidate, sample: Sample, curve: Curve) -> tuple[Candidate, list[str]]:
    completion = Completion(best, sample, curve)
    if _agrees(completion, sample, curve) and not _misfit(best, sample, curve):
        return best, []
    durations, rows = completion.completed, float(sample.failures.counts.sum())
    # The fit's range allows for the unseen part, and the standard error for ages at which few were watched.
    noise = 1 + _STANDARD_ERRORS * completion.standard_error(1) / best.mean
    factors = [1 / noise, noise, *(end / best.mean for end in best.distribution["range"])]
    ends = [*average_range(durations, rows, sample.longest), *(factor * durations.mean for factor in factors)]
    span = spanning(ends, durations.mean)
    offered = _empirical(best.group, equally_likely(durations), span)
    contrast = _contrast(best, durations, f"the log's {curve.name} curve", sample, curve)
    reason = f"{contrast} So the line to paste has the curve's values"
    if curve.surviving[-1] > 0:
        reason += f", and the {best.name} only beyond {figure(sample.longest)} h"
    return offered, [f"{reason}.", *_notes_on_the_tail(offered, best, durations, rows)]


def _agrees(completion: Completion, sample: Sample, curve: Curve) -> bool:
    """Whether the fit has the curve's mean and spread, as far as chance lets the curve show them."""
    errors, tolerance = _STANDARD_ERRORS, _MEAN_TOLERANCE
    if not curve.stepped:
        errors, tolerance = _INSPECTED_STANDARD_ERRORS, _INSPECTED_MEAN_TOLERANCE
    # Chance excuses a fit only as far as rows are incomplete, so one open job is next to no excuse.
    excuse = errors * math.sqrt(sample.incomplete_share)
    fitted, own = completion.fitted, completion.completed
    allowed_in_mean = tolerance * own.mean + excuse * completion.standard_error(1)
    allowed_in_variance = 2 * _SPREAD_TOLERANCE * own.deviation**2 + excuse * completion.standard_error(2, fitted.mean)
    keeps_mean = abs(fitted.mean - own.mean) <= allowed_in_mean
    return keeps_mean and abs(fitted.deviation**2 - own.deviation**2) <= allowed_in_variance


def _misfit(fit: Candidate, sample: Sample, curve: Curve) -> float:
    """The largest gap between the fit and the curve, or 0 if none is both visible and beyond chance."""
    gap = curve.misfit(fit.survival(curve.hours, sample.first_seen))
    return gap * (gap > VISIBLE_GAP)


def _empirical(group: str | None, values: Floats, span: tuple[float, float]) -> Candidate:
    values = np.clip(values, limits.SHORTEST_HOURS, limits.LONGEST_HOURS)
    mean = float(values.mean())
    table = {"dist": "empirical", "values": values.tolist(), "range": list(spanning(list(span), mean))}
    return Candidate(group, table, mean, math.nan, math.nan, {})


def _contrast(best: Candidate, durations: Weighted, source: str, sample: Sample, curve: Curve) -> str:
    deviation = as_distribution(best.distribution).deviation
    contrast = (
        f"The likeliest family, the {best.name}, has a mean of {figure(best.mean)} h and a standard deviation of "
        f"{figure(deviation)} h, where {source} has {figure(durations.mean)} h and {figure(durations.deviation)} h."
    )
    if gap := _misfit(best, sample, curve):
        contrast += f" It is up to {gap:.0%} away from the {curve.name} curve."
    return contrast


def _notes_on_the_tail(offered: Candidate, best: Candidate, durations: Weighted, rows: float) -> Iterator[str]:
    variation = max(durations.deviation / durations.mean, as_distribution(best.distribution).variation)
    if variation > _LONG_TAIL_CV and rows < _ENOUGH_FOR_A_LONG_TAIL:
        yield (
            f"The durations have a long tail, and {rows:.0f} are too few to show all of it: the true mean may lie "
            f"above the range. It takes about {_ENOUGH_FOR_A_LONG_TAIL}."
        )
    deviation = as_distribution(offered.distribution).deviation
    if deviation < (1 - _SPREAD_TOLERANCE) * durations.deviation:
        yield (
            f"A few durations are too long and too rare for a line to hold. It keeps the mean, but its standard "
            f"deviation is {figure(deviation)} h, not {figure(durations.deviation)} h."
        )
