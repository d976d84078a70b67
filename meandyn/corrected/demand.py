"""The demand at a stock point: its rates of removal, and the visit ratios and service times that follow from them.

These are the usual inputs of a queueing network. Bursts, false alarms and overhauls enter by their mean rates. The plan
enters only through how late planned work starts.
"""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from meandyn.corrected import shifts
from meandyn.corrected.age_replacement import AgeReplacement, RenewalCycle
from meandyn.corrected.aggregation import User, at_its_site
from meandyn.corrected.loops import INSTANT, Visit
from meandyn.dynamics import removals
from meandyn.model.model import Model
from meandyn.model.positions import Position, Step, Task
from meandyn.model.resources import Crew, Pool, Shelf
from meandyn.values.distributions import Distribution, Exponential


class Demand:
    """A demand says how often a stock point's parts are removed, and what each removal asks of crews and pools."""

    # Rates are for each hour of a working slot.
    failure_rate: float
    planned_rate: float
    route_shares: list[float]
    ordered_share: float
    """The share of removals for which a part is ordered from the centre."""
    steps: dict[Step, float]
    """How often each step is done, for each removal."""
    queued_steps: dict[Step, float]
    """The same without the first job of a planned removal, which waits while the part still works."""
    planned_tasks: dict[Task, float]
    """How often each task is that first job, for each planned removal."""

    def __init__(self, model: Model, position: Position, users: list[User], centre: Shelf | None = None) -> None:
        """With a `centre`, the routes that end there become shipments, and their work is the centre's demand."""
        self.with_all_routes, self.users, self.centre = position, users, centre
        self.position = position = at_its_site(position) if centre else position
        self.trip = position.exchange.trip if position.exchange else None
        self.ageing = model.load.clock(position.load_factor).mean_speed if model.load else 1.0
        """The mean hours of age in an hour, with bursts."""
        life, alarms_by_age = position.original.life, removals.false_alarm_rate(position.original)
        self.alarm_rate = self.ageing * alarms_by_age
        self.overhaul_rate = removals.overhaul_rate(position)
        self.policy: AgeReplacement | None = None
        if position.planned:
            renewal_rate = (self.alarm_rate + self.overhaul_rate) / self.ageing
            self.policy = AgeReplacement(life, position.planned.age, renewal_rate)
            self._set_cycle(self.policy.cycle(0.0, self.ageing), running=1.0)
        else:
            self._set_rates(self.ageing * _failure_rate(life, alarms_by_age), planned_rate=0.0)
        self.has_trip_loop = bool(centre or (self.trip and (self.trip.crew, self.trip.rank) in _collecting(model)))
        """Whether the couriers' queue is solved apart from the shelf: with a centre, or in line with `collect`."""
        self.week: shifts.WeeklyProfile = shifts.weekly_profile(position, self.route_shares)

    @property
    def rate_by_age(self) -> float:
        """Return the rate of the removals that come with running: all but overhauls, which follow the calendar."""
        return self.failure_rate + self.alarm_rate + self.planned_rate

    def with_renewal_cycle(self, cycle: RenewalCycle, running: float) -> "Demand":
        """Return a copy with the rates of this cycle, for a part that ages for the share `running` of the time."""
        demand = copy(self)
        demand._set_cycle(cycle, running)
        return demand

    def with_route_shares(self, shares: list[float]) -> "Demand":
        """Return a copy with these shares of the removals on its routes."""
        demand = copy(self)
        demand._set_route_shares(shares)
        return demand

    def elapsed_time(self, task: Task) -> float:
        """Return the hours from a job's arrival to its end, with unlimited people."""
        return shifts.effective_time(task) + self.week.delays.get(task, 0.0)

    def time_from_start(self, task: Task) -> float:
        """Return the hours from a job's start to its end."""
        return max(self.elapsed_time(task) - self.week.opening_waits.get(task, 0.0), 0.0)

    def courier_visit(self) -> Visit | None:
        """Return the visit of one trip, if that needs a crew."""
        if not (self.trip and self.trip.crew):
            return None
        return visit_for(self.trip, self.trip.crew)

    def repair_visits(self) -> list[Visit]:
        """Return a visit for each crew and pool that a removed part needs."""
        return _visits(self.queued_steps)

    def planned_visits(self) -> list[Visit]:
        """Return a visit for each crew and pool that the first job of a planned removal needs."""
        visits = _visits(self.planned_tasks)
        for visit in visits:
            # A begun planned job cannot be displaced by its part's others, so a pre-empting crew ranks it alike.
            preempts = isinstance(visit.resource, Crew) and visit.resource.preempts
            if self.position.planned and not preempts:
                visit.rank = self.position.planned.rank
        return visits

    def turnaround_variance(self) -> float:
        """Return the variance of the time from the start of a trip to the part's return, if nothing waits."""
        times = np.array([sum(map(self.elapsed_time, route.steps)) for route in self.position.original.routes])
        between_routes = float(self.route_shares @ (times - times @ self.route_shares) ** 2)
        within_routes = sum(share * _variance(step) for step, share in self.steps.items())
        return between_routes + within_routes + (_variance(self.trip) if self.trip else 0.0)

    def _set_cycle(self, cycle: RenewalCycle, running: float) -> None:
        hours = running * cycle.hours.item()
        self._set_rates(cycle.failed.item() / hours, cycle.planned.item() / hours)

    def _set_rates(self, failure_rate: float, planned_rate: float) -> None:
        self.failure_rate, self.planned_rate = failure_rate, planned_rate
        version = self.position.original
        rates = np.array([failure_rate, self.alarm_rate, self.overhaul_rate, planned_rate])
        routes = (None, version.alarm_route, version.overhaul_route, version.planned_route)
        # This has the share of all removals, in a row for each cause and a column for each route.
        shares = rates[:, np.newaxis] * [removals.route_shares(version, route) for route in routes] / rates.sum()
        self._set_route_shares(shares.sum(axis=0).tolist())
        self.planned_tasks = {}
        if planned_rate and self.trip:
            self.planned_tasks[self.trip] = 1.0
        elif planned_rate:
            unplanned, planned = shares[:-1], shares[-1]
            for place, route in enumerate(version.routes):
                self.planned_tasks[route.steps[0]] = float(planned[place] / planned.sum())
                self.queued_steps[route.steps[0]] = float(unplanned[:, place].sum())

    def _set_route_shares(self, shares: list[float]) -> None:
        self.route_shares, self.ordered_share = shares, 0.0
        self.steps = defaultdict[Step, float](float)
        for share, route in zip(shares, self.position.original.routes, strict=True):
            self.ordered_share += share * route.orders
            for step in route.steps:
                self.steps[step] += share
        self.queued_steps = dict(self.steps)


class _Jobs(NamedTuple):
    """These are the jobs of one task: how many each removal brings, and the mean and variance of their time."""

    number: float
    mean: float
    variance: float


def visit_for(task: Task, crew: Crew) -> Visit:
    """Return the visit that one job of the task makes to the crew."""
    return _merged_visit(crew, task.rank, [_Jobs(1.0, shifts.effective_time(task), _variance(task))])


def _visits(tasks: Mapping[Task, float] | Mapping[Step, float]) -> list[Visit]:
    """Return a visit for each crew and pool that these tasks of one part need, given how often each is done."""
    jobs_at = defaultdict[Crew | Pool, list[_Jobs]](list)
    for task, share in tasks.items():
        hours, variance = shifts.effective_time(task), _variance(task)
        if task.crew and share:
            jobs_at[task.crew].append(_Jobs(share, hours, variance))
        if isinstance(task, Step) and task.pool and share:
            away = task.pool.turnaround
            if task.pool.on_demand:
                # The item's turnaround runs beside the step.
                hours = variance = 0.0
            jobs_at[task.pool].append(_Jobs(share, hours + away.average, variance + away.deviation**2))
    return [_merged_visit(resource, next(iter(tasks)).rank, jobs) for resource, jobs in jobs_at.items()]


def _merged_visit(resource: Crew | Pool, rank: int, kinds: list[_Jobs]) -> Visit:
    number = sum(kind.number for kind in kinds)
    mean = max(sum(kind.number * kind.mean for kind in kinds) / number, INSTANT)
    second_moment = sum(kind.number * (kind.mean**2 + kind.variance) for kind in kinds) / number
    return Visit(resource, rank, number, mean, max(second_moment, mean**2))


def _variance(task: Task) -> float:
    return (task.time.variation * shifts.effective_time(task)) ** 2


def _failure_rate(life: Distribution, renewal_rate: float) -> float:
    """Return the failures for each hour of age, if false alarms make working parts new at this rate."""
    if not renewal_rate or isinstance(life, Exponential):
        return 1 / life.average
    lives = shifts.stratified_times(life)
    return float(renewal_rate * np.exp(-renewal_rate * lives).sum() / -np.expm1(-renewal_rate * lives).sum())


@lru_cache(maxsize=2)
def _collecting(model: Model) -> set[tuple[Crew | None, int]]:
    """Return the crew and rank of each trip that does not wait for the shelf."""
    return {(each.trip.crew, each.trip.rank) for each in model.groups[0].exchanges if each.emergency or not each.waits}
