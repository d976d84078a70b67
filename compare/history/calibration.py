"""The inputs that only simulation can give, since the export shows them mixed with queues, nights and second trips.

Each is fitted by the method of simulated moments, with the fleet's own people and shifts, so that nothing counts twice.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from compare.history.bands import MATERIAL
from compare.history.estimates import PartEstimate, Time
from compare.history.records import Recorder
from meandyn.records.history.summary import Summary
from meandyn.results.outages import Failures, means_by_part
from meandyn.scenario.history import History
from meandyn.scenario.schema import Scenario
from sim.runs.options import Settings

Estimates = dict[str, PartEstimate]

_ROUNDS, _RECORDS = 3, 150
# One-sided, at 1%. A wait that chance put into the record would mislead every later plan.
_SIGNIFICANT = 2.33
_LEAST_CV, _GREATEST_CV = 0.2, 3.0
_SHORTEST_FACTOR = 0.05


def calibrated(
    first: Estimates, summary: Summary, build: Callable[[Estimates], Scenario], settings: Settings
) -> Estimates:
    """Adjust the first estimates until records simulated from them have the logged labour and outages."""
    has_outages, history = "closed" in summary.export.orders, History(**summary.history())
    logged, estimates = _moments(summary.failures, summary.parts), first
    if not any(part.is_exchanged or (has_outages and part.jobs and part.jobs[0].crew) for part in first.values()):
        return first
    for _ in range(_ROUNDS):
        recorder = Recorder(build(estimates), history, replace(settings, replications=None))
        means, deviations = _simulated_moments(recorder)
        adjusted = dict(estimates)
        for name in means.index:
            part, seen, simulated = estimates[name], logged.loc[name], means.loc[name]
            if part.is_exchanged and part.jobs:
                adjusted[name] = _with_trips(first[name], part, seen, simulated)
            elif has_outages and part.jobs and part.jobs[0].crew:
                adjusted[name] = _with_waits(part, seen, simulated[seen.index], deviations.loc[name])
        if adjusted == estimates:
            break
        estimates = adjusted
    return estimates


def _moments(failures: Failures, parts: list[str]) -> pd.DataFrame:
    outages = failures.closed - failures.opened
    values = {"outage": outages, "square": outages**2, "wait": failures.started - failures.opened}
    return pd.DataFrame({name: means_by_part(failures, each, len(parts)) for name, each in values.items()}, index=parts)


def _simulated_moments(recorder: Recorder) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the mean and standard deviation of each part's moments over the records, and its trips for a failure."""
    recorder.count = min(recorder.count, _RECORDS)
    tables, totals = [], np.zeros(recorder.model.accounts)
    for record in recorder.records():
        tables.append(_moments(record.failures, recorder.parts))
        totals += record.totals
    by_part = pd.concat(tables).groupby(level=0, sort=False)
    means, trips = by_part.mean(), []
    for part in recorder.parts:
        collected = [p.exchange for p in recorder.model.parts[part] if p.exchange and not p.exchange.waits]
        asked = sum(totals[each.asked] for each in collected)
        trips.append(1 + sum(each.second_trips(totals) for each in collected) / asked if asked else 1.0)
    return means.assign(trips=trips), by_part.std()


def _with_trips(
    first: PartEstimate, part: PartEstimate, seen: "pd.Series[float]", simulated: "pd.Series[float]"
) -> PartEstimate:
    """A failure that finds no spare takes two trips, and the logged labour or outage already holds both."""
    (job,) = first.jobs
    factor = 1 / simulated["trips"]
    if job.crew is None and job.time.mean and seen["outage"] > 0 and simulated["outage"] > 0:
        wanted = part.jobs[0].time.mean + (seen["outage"] - simulated["outage"]) / simulated["trips"]
        factor = max(wanted / job.time.mean, _SHORTEST_FACTOR)
    return replace(part, jobs=(replace(job, time=job.time.stretched(factor)),))


def _with_waits(
    part: PartEstimate, seen: "pd.Series[float]", simulated: "pd.Series[float]", deviations: "pd.Series[float]"
) -> PartEstimate:
    """Give the part a wait for what its logged outages have beyond the simulated ones, if that is significant."""
    excess = seen - simulated
    is_significant = (excess > _SIGNIFICANT * deviations) & (excess > MATERIAL * simulated)
    waits = part.waits
    total = sum(wait.mean for wait in waits) + excess["outage"]
    if not (waits or is_significant["outage"]) or not total > 0:
        return part
    before = 0.0
    if part.wait_before or is_significant["wait"]:
        before = max((part.wait_before.mean if part.wait_before else 0.0) + excess["wait"], 0.0)
    if before > (1 - MATERIAL) * total:
        before = total
    extra_variance = excess["square"] - seen["outage"] ** 2 + simulated["outage"] ** 2
    variance = sum((wait.cv * wait.mean) ** 2 for wait in waits) + extra_variance
    cv = float(np.clip(math.sqrt(max(variance, 0.0)) / math.hypot(before, total - before), _LEAST_CV, _GREATEST_CV))
    error = math.sqrt(max(seen["square"] - seen["outage"] ** 2, 0.0) / part.failures) / total
    return replace(part, wait_before=_wait(before, cv, error), wait_after=_wait(total - before, cv, error))


def _wait(mean: float, cv: float, relative_error: float) -> Time | None:
    factor = math.exp(min(1.96 * relative_error, 3.0))
    return Time("gamma", float(mean), cv, mean / factor, mean * factor) if mean else None
