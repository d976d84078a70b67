"""The five families fitted to one sample, with the one to paste first, and what to beware of."""

import math
from collections.abc import Iterator

import numpy as np

from meandyn.errors import InputError
from meandyn.records.estimation.candidate import Candidate
from meandyn.records.estimation.curve import VISIBLE_GAP, Curve, empirical_curve
from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.likelihood import intervals
from meandyn.records.estimation.offer import offer
from meandyn.records.estimation.peaks import Peak, best_peaks
from meandyn.records.estimation.ranges import WIDEST_RANGE, mean_ranges
from meandyn.records.estimation.sample import Sample
from meandyn.results.metrics import figure

_ENOUGH_TO_CHOOSE = 30
# Differences in AIC.
_CLEAR_LEAD, _DECISIVE_LEAD = 2.0, 10.0
# Shares of a distribution that the sample has not reached.
_MUCH_UNSEEN, _MOSTLY_UNSEEN = 0.3, 0.9
_MEANS_DIFFER = 1.1


def rank(group: str | None, sample: Sample) -> tuple[list[Candidate], list[str]]:
    """The offered fit, then the others by AIC, and the notes on them. Raises an input error if none can be offered."""
    _require_information(sample)
    names, notes = list(FAMILIES), []
    if _all_alike(sample):
        names = ["exponential"]
        notes.append(f"{_single(sample)}, among those that ended, so only the exponential is fitted.")
    allowed, left_out = best_peaks(names, sample)
    if not allowed:
        raise InputError("No family has a best fit within what a scenario allows.")
    ranges = zip(allowed, mean_ranges(allowed, sample), strict=True)
    ranked = [_candidate(group, peak, sample, span) for peak, span in ranges]
    curve = empirical_curve(sample)
    notes += [f"The {peak.name} is left out: its best fit is outside what a scenario allows." for peak in left_out]
    if sample.incomplete_share:
        notes += _doubts(left_out, ranked[0], curve)
    offered = ranked[0]
    if not _all_alike(sample):
        offered, reasons = offer(ranked, sample, curve)
        notes += reasons
    notes += _notes_on_the_shape(ranked, offered, sample)
    notes += _notes_on_the_mean(ranked, offered, sample, curve)
    return [offered, *(fit for fit in ranked if fit.name != offered.name)], notes


def constant_rate(group: str | None, sample: Sample) -> tuple[list[Candidate], list[str]]:
    """Fit the exponential alone, for a sample of which only the total time and the number of failures are real."""
    _require_failures(sample)
    allowed, _ = best_peaks(["exponential"], sample)
    if not allowed:
        raise InputError("The mean life is outside what a scenario allows.")
    return [_candidate(group, allowed[0], sample, next(mean_ranges(allowed, sample)))], []


def _require_failures(sample: Sample) -> None:
    if not sample.failures.hours.size:
        raise InputError("All rows are censored. With nothing failed or finished, no distribution can be fitted.")


def _require_information(sample: Sample) -> None:
    _require_failures(sample)
    lasted = sample.ended.total + sample.running.total + sample.windows.after @ sample.windows.counts
    if lasted <= sample.entered.total:
        raise InputError("Nothing was seen to last for any time, so no distribution can be fitted.")
    if _all_alike(sample) and not sample.running.hours.any():
        fixed = f'{{ dist = "fixed", value = {sample.failures.hours[0]:g} }}'
        raise InputError(f"{_single(sample)}, so there is no spread to fit. If it never varies, use {fixed}.")


def _all_alike(sample: Sample) -> bool:
    hours = sample.failures.hours
    return math.isclose(hours[0], hours[-1])


def _single(sample: Sample) -> str:
    if sample.windows.counts.size:
        return f"There is only a single distinct interval, {sample.windows.after[0]:g} to {sample.windows.by[0]:g} h"
    return f"There is only a single distinct duration, {sample.ended.hours[0]:g} h"


def _candidate(group: str | None, peak: Peak, sample: Sample, span: tuple[float, float]) -> Candidate:
    ends = {"mean": span, **intervals(peak.name, sample, peak.values)}
    stated = {name: {"low": ends[name][0], "high": ends[name][1]} for name in FAMILIES[peak.name].parameters}
    return Candidate(group, peak.table | {"range": list(span)}, peak.mean, peak.height, peak.aic, stated)


def _doubts(left_out: list[Peak], best: Candidate, curve: Curve) -> Iterator[str]:
    """If the data reject every fit that could be offered, and its mean is mostly extrapolation, offer none."""
    better = [peak for peak in left_out if peak.aic < best.aic - _CLEAR_LEAD]
    if not better:
        return
    rivals = ", ".join(f"{peak.name} {peak.height:,.1f}" for peak in better)
    heights = f"log-likelihood: {rivals}, against {best.log_likelihood:,.1f} for the {best.name}"
    unseen = curve.surviving[-1]
    if better[0].aic < best.aic - _DECISIVE_LEAD and unseen > _MUCH_UNSEEN:
        raise InputError(
            f"No mean can be given. Only {_percent(1 - unseen)} have failed, and shapes too extreme for a scenario "
            f"fit far better than the others ({heights}). If these are early failures of a few weak units, "
            "fit the rest by themselves, with --where or --by."
        )
    yield f"What is left out fits better ({heights}), so do not rely on the mean."


def _notes_on_the_shape(ranked: list[Candidate], offered: Candidate, sample: Sample) -> Iterator[str]:
    best, count = ranked[0], sample.failures.counts.sum()
    if count < _ENOUGH_TO_CHOOSE:
        yield (
            f"With {count:.0f} ended durations the sample is too small to choose a shape; "
            "try several with `meandyn study`."
        )
    rivals = [c.name for c in ranked[1:] if c.aic < best.aic + _CLEAR_LEAD]
    if rivals and offered.name == best.name:
        yield f"By AIC, the {best.name} has no clear lead over: {', '.join(rivals)}."


def _notes_on_the_mean(ranked: list[Candidate], offered: Candidate, sample: Sample, curve: Curve) -> Iterator[str]:
    best = ranked[0]
    means = [c.mean for c in ranked if c.aic < best.aic + 2 * _CLEAR_LEAD]
    unseen = curve.surviving[-1]
    seen = f"Only {_percent(1 - unseen)} of the distribution has been seen, so the mean rests on the assumed shape"
    if unseen > _MUCH_UNSEEN and max(means) > _MEANS_DIFFER * min(means):
        yield f"{seen}: the plausible fits put it from {figure(min(means))} to {figure(max(means))} h."
    elif unseen > _MOSTLY_UNSEEN:
        yield f"{seen}."
    low, high = offered.distribution["range"]
    if low <= offered.mean / WIDEST_RANGE or high >= offered.mean * WIDEST_RANGE:
        yield f"The data hardly bound the mean: its range is cut off at a factor of {WIDEST_RANGE} from the estimate."
    if (early := 1 - best.survival(np.array([sample.first_seen]))[0]) > VISIBLE_GAP:
        yield (
            f"Nothing was watched before an age of {figure(sample.first_seen)} h. That {early:.0%} fail by then "
            "rests on the assumed shape, and so does the mean."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%"
