"""Each input of a first scenario, estimated from the orders of an export, with its 95% range."""

import math
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from meandyn.records.estimation.quantiles import equally_likely
from meandyn.records.estimation.ranges import WIDEST_RANGE, average_range, spanning
from meandyn.records.estimation.sample import Weighted
from meandyn.records.history.summary import Summary
from meandyn.records.logs.rows import Mask
from meandyn.records.sheets.lives import slots_at_work
from meandyn.results.metrics import significant
from meandyn.values.distributions import Floats
from meandyn.values.quantities import WEEK

HANDFUL = 5
"""Fewer orders than this say nothing of a spread."""

_DIGITS = 4
_LEAST_VARIATION = 0.01
# A crew with less than this share of a part's labour is not given a route of its own.
_LEAST_SHARE = 0.02
_BY_CHANCE = 1e-3
_JEFFREYS = 0.5


@dataclass(frozen=True)
class Time:
    """An estimated random time."""

    dist: str
    mean: float
    cv: float
    low: float
    high: float
    values: tuple[float, ...] = ()
    """Those of an empirical one."""

    def stretched(self, factor: float) -> "Time":
        values = tuple(factor * value for value in self.values)
        return replace(self, mean=factor * self.mean, low=factor * self.low, high=factor * self.high, values=values)

    def table(self) -> dict[str, Any]:
        """Write it as a scenario does, in hours, with a range that still holds the mean after rounding."""
        table: dict[str, Any] = {"dist": self.dist, "mean": significant(self.mean, _DIGITS)}
        if not self.mean:
            return {"dist": "fixed", "value": 0}
        if self.values:
            table = {"dist": "empirical", "values": [significant(value, _DIGITS) for value in self.values]}
        elif self.cv < _LEAST_VARIATION:
            table = {"dist": "fixed", "value": table["mean"]}
        elif self.dist != "exponential":
            table["cv"] = significant(self.cv, 3)
        ends = min(self.low, 0.998 * self.mean), max(self.high, 1.002 * self.mean)
        return table | {"range": [significant(end, _DIGITS) for end in ends]}


@dataclass(frozen=True)
class Job:
    """The work on a part's failures that one crew does. With no crew it is a plain delay."""

    crew: str | None
    share: float
    time: Time


@dataclass(frozen=True)
class PartEstimate:
    """What an export shows of one part."""

    failures: int
    life: Time
    jobs: tuple[Job, ...]
    is_exchanged: bool
    wait_before: Time | None = None
    wait_after: Time | None = None
    """The waits for parts, before and after the crew's work."""

    @property
    def waits(self) -> list[Time]:
        return [wait for wait in (self.wait_before, self.wait_after) if wait]


@dataclass(frozen=True)
class OtherWork:
    """A crew's labour on the orders that are no failures."""

    orders: int
    hours_a_week: float
    time: Time


def estimate_parts(summary: Summary) -> dict[str, PartEstimate]:
    estimates, if_none = {}, _failures_if_none(summary)
    for number, name in enumerate(summary.parts):
        own = summary.failures.part == number
        is_exchanged = summary.scenario.is_exchanged(name)
        jobs = _jobs(summary, own, one_crew=is_exchanged)
        estimates[name] = PartEstimate(int(own.sum()), _life(summary, name, own, if_none), jobs, is_exchanged)
    return estimates


def parts_by_fleet(summary: Summary) -> dict[str, list[str]]:
    """List the parts of each fleet that plainly lacks some: those that failed often elsewhere, and never in it."""
    scenario, failures = summary.scenario, summary.failures
    counts = np.bincount(failures.part, minlength=len(summary.parts))
    found = {}
    for number, name in enumerate(summary.fleets):
        fleet = scenario.fleets[name]
        own = np.bincount(failures.part[failures.fleet == number], minlength=len(summary.parts))
        chance_of_none = (1 - fleet.units / scenario.total_units) ** counts
        is_fitted = (own > 0) | (chance_of_none > _BY_CHANCE)
        if not fleet.parts and is_fitted.any() and not is_fitted.all():
            found[name] = list(compress(summary.parts, is_fitted))
    return found


def estimate_other_work(summary: Summary) -> dict[str, OtherWork]:
    orders = summary.labour[~summary.labour["is_failure"] & (summary.labour["hours"] > 0)]
    weeks = summary.export.period / WEEK
    return {
        str(crew): OtherWork(
            len(own), own["hours"].sum() / weeks, _lognormal(own["hours"].to_numpy(), orders["hours"].to_numpy())
        )
        for crew, own in orders.groupby("crew")
    }


def _failures_if_none(summary: Summary) -> float:
    """Estimate the failures to expect in such a period of a part that had none.

    Jeffreys' prior gives half a one, but over a long catalogue those would add up to many that never happened. By Good
    and Turing's rule, all such parts together get only as many as there are parts that failed once.
    """
    counts = np.bincount(summary.failures.part, minlength=len(summary.parts))
    never, once = int((counts == 0).sum()), int((counts == 1).sum())
    return min(_JEFFREYS, max(once, _JEFFREYS) / max(never, 1))


def _life(summary: Summary, part: str, own: Mask, if_none: float) -> Time:
    """Divide the slot-hours at work by the failures. The range is Garwood's exact one for a Poisson count."""
    scenario, count = summary.scenario, int(own.sum())
    fittings = [(fleet, scenario.fittings(fleet).get(part)) for fleet in scenario.all_fleets.values()]
    fleets = [(fleet, fitted[0]) for fleet, fitted in fittings if fitted]
    slot_hours = sum(fleet.units * slots for fleet, slots in fleets) * summary.export.period
    hours_down = 0.0
    if "closed" in summary.export.orders:
        began, ended = summary.failures[own].outages
        hours_down = float((ended - began).sum())
    exposure = slots_at_work(fleets) * summary.export.period * (1 - hours_down / (slot_hours or 1.0)) or 1.0
    mean = exposure / (count or if_none)
    high = exposure / float(gammaincinv(count, 0.025)) if count else WIDEST_RANGE * mean
    return Time("exponential", mean, 1.0, exposure / float(gammaincinv(count + 1, 0.975)), high)


def _jobs(summary: Summary, own: Mask, one_crew: bool) -> tuple[Job, ...]:
    if summary.labour.empty:
        return (Job(None, 1.0, _outage(summary, own)),) if "closed" in summary.export.orders else ()
    every = summary.labour[summary.labour["is_failure"]]
    orders, every = every[own].dropna(), every.dropna()
    if orders.empty:
        orders = every
    by_crew = orders.groupby("crew")["hours"].sum().sort_values(ascending=False)
    crews = by_crew.index[by_crew >= _LEAST_SHARE * by_crew.sum()][: 1 if one_crew else None]
    # The few orders of any other crew go to the one with the most.
    doers = orders["crew"].where(orders["crew"].isin(crews), crews[0])
    samples = {crew: np.asarray(hours, dtype=np.float64) for crew, hours in orders["hours"].groupby(doers)}
    pooled = every["hours"].to_numpy(float)
    return tuple(Job(crew, len(samples[crew]) / len(orders), _lognormal(samples[crew], pooled)) for crew in crews)


def _lognormal(hours: Floats, pooled: Floats) -> Time:
    """Keep the mean and the spread, which are what a queue follows. A handful of orders borrow the pool's spread."""
    mean, shape = float(hours.mean()), hours if len(hours) >= HANDFUL else pooled
    cv = float(shape.std() / shape.mean()) if shape.any() else 0.0
    if len(hours) < HANDFUL or cv < _LEAST_VARIATION:
        factor = math.exp(1.96 * cv / math.sqrt(len(hours)))
        return Time("lognormal", mean, cv, mean / factor, mean * factor)
    return Time(
        "lognormal", mean, cv, *spanning(list(average_range(Weighted.of(hours), len(hours), hours.max())), mean)
    )


def _outage(summary: Summary, own: Mask) -> Time:
    """Take the logged outages as they are, since their long tails fit no family."""
    every = _lengths(summary, np.ones_like(own))
    hours = _lengths(summary, own) if own.any() else every
    time = _lognormal(hours, every)
    if len(hours) < HANDFUL or time.cv < _LEAST_VARIATION:
        return time
    values = equally_likely(Weighted.of(hours), len(hours))
    return replace(time, values=tuple(np.where(values < 1e-4, 0.0, values).tolist()))


def _lengths(summary: Summary, own: Mask) -> Floats:
    return np.asarray(summary.failures.closed[own] - summary.failures.opened[own])
