"""What a position asks of the network for each removal. The plan enters only by how late planned work starts."""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from functools import lru_cache

import numpy as np

from meandyn.corrected import week
from meandyn.corrected.loops import INSTANT, Visit
from meandyn.corrected.planned import Fates, Wear
from meandyn.corrected.pooling import Member, at_its_site
from meandyn.dynamics.removals import false_alarm_rate, overhaul_rate, route_shares
from meandyn.model.model import Model
from meandyn.model.positions import Position, Step, Task
from meandyn.model.resources import Crew, Pool, Shelf
from meandyn.values.distributions import Distribution, Exponential


class Work:
    def __init__(self, model: Model, whole: Position, members: list[Member], centre: Shelf | None = None) -> None:
        """With a `centre`, the routes that end there are that one's work."""
        self.whole, self.members, self.centre = whole, members, centre
        self.position = position = at_its_site(whole) if centre else whole
        version = position.original
        # Bursts, false alarms and overhauls enter by their mean rates, for each working slot.
        self.ageing = model.load.clock(position.load_factor).mean_speed if model.load else 1.0
        self.alarms = self.ageing * false_alarm_rate(version)
        self.overhauls = overhaul_rate(position)
        self.trip = position.exchange.trip if position.exchange else None
        self.wear: Wear | None = None
        if position.planned:
            self.wear = Wear(version.life, position.planned.age, (self.alarms + self.overhauls) / self.ageing)
            self._follow(self.wear.fates(0.0, self.ageing), running=1.0)
        else:
            self._share_out(self.ageing * _failure_rate(version.life, false_alarm_rate(version)), planned=0.0)
        self.couriers_apart = bool(centre or (self.trip and (self.trip.crew, self.trip.rank) in _collecting(model)))
        """Whether the queue for couriers is free of the shelf: in line with `collect`, and with a centre."""
        self.rhythm: week.Rhythm = week.follow(position, self.shares)

    def with_fates(self, fates: Fates, running: float) -> "Work":
        """The same but for these, of a part that ages for the share `running` of the time."""
        work = copy(self)
        work._follow(fates, running)
        return work

    def with_shares(self, shares: list[float]) -> "Work":
        """The same, with these shares of the removals on its routes."""
        work = copy(self)
        work._route(shares)
        return work

    def _route(self, shares: list[float]) -> None:
        self.shares = shares
        self.steps = defaultdict[Step, float](float)
        self.ordered = 0.0
        """The share of removals for which a part is ordered."""
        for share, route in zip(shares, self.position.original.routes, strict=True):
            self.ordered += share * route.orders
            for step in route.steps:
                self.steps[step] += share
        self.queued: dict[Step, float] = dict(self.steps)

    def _follow(self, fates: Fates, running: float) -> None:
        hours = running * fates.hours.item()
        self._share_out(fates.failed.item() / hours, fates.planned.item() / hours)

    def _share_out(self, failures: float, planned: float) -> None:
        """Set the share of all removals that comes to each route and step."""
        self.failures, self.planned, version = failures, planned, self.position.original
        causes = np.array([failures, self.alarms, self.overhauls, planned])
        named = (None, version.alarm_route, version.overhaul_route, version.planned_route)
        by_cause = causes[:, np.newaxis] * [route_shares(version, route) for route in named] / causes.sum()
        self._route(by_cause.sum(axis=0).tolist())
        # A planned removal's first job waits while the part works. `due` has these, for each planned removal, and
        # `queued` all other repair jobs, for each removal.
        self.due: dict[Task, float] = {}
        if planned and self.trip:
            self.due[self.trip] = 1.0
        elif planned:
            for route, shares in zip(version.routes, by_cause.T, strict=True):
                self.due[route.steps[0]] = float(shares[-1] / by_cause[-1].sum())
                self.queued[route.steps[0]] = float(shares[:-1].sum())

    def hours(self, task: Task) -> float:
        """With unlimited people."""
        return week.stretched(task) + self.rhythm.lags.get(task, 0.0)

    def hours_begun(self, task: Task) -> float:
        """Of those, from the job's start."""
        return max(self.hours(task) - self.rhythm.openings.get(task, 0.0), 0.0)

    def courier_visit(self) -> Visit | None:
        if not (self.trip and self.trip.crew):
            return None
        return visit_for(self.trip, self.trip.crew)

    def repair_visits(self) -> list[Visit]:
        return _visits(self.queued)

    def due_visits(self) -> list[Visit]:
        """A begun planned job cannot be displaced by its part's others. So a pre-empting crew ranks it alike."""
        visits = _visits(self.due)
        for visit in visits:
            if self.position.planned and not (isinstance(visit.resource, Crew) and visit.resource.preempts):
                visit.rank = self.position.planned.rank
        return visits

    def cycle_variance(self) -> float:
        """Of the time from the start of a trip to the part's return, if nothing waits."""
        lengths = np.array([sum(map(self.hours, route.steps)) for route in self.position.original.routes])
        between = float(self.shares @ (lengths - lengths @ self.shares) ** 2)
        within = sum(share * _variance(step) for step, share in self.steps.items())
        return between + within + (_variance(self.trip) if self.trip else 0.0)


def _failure_rate(life: Distribution, renewals: float) -> float:
    """For each hour of age, when false alarms at this rate make working parts new, which forestalls wear."""
    if not renewals or isinstance(life, Exponential):
        return 1 / life.average
    lives = week.typical_times(life)
    return float(renewals * np.exp(-renewals * lives).sum() / -np.expm1(-renewals * lives).sum())


@lru_cache(maxsize=2)
def _collecting(model: Model) -> set[tuple[Crew | None, int]]:
    return {(e.trip.crew, e.trip.rank) for e in model.groups[0].exchanges if not e.waits}


def visit_for(task: Task, crew: Crew) -> Visit:
    """Return the visit that one job of the task makes to the crew."""
    return _visit(crew, task.rank, [(1.0, week.stretched(task), _variance(task))])


def _variance(task: Task) -> float:
    return (task.time.variation * week.stretched(task)) ** 2


def _visits(tasks: Mapping[Task, float] | Mapping[Step, float]) -> list[Visit]:
    """One for each crew and pool that these tasks of one part need, given how often each is done."""
    jobs: dict[Crew | Pool, list[tuple[float, float, float]]] = defaultdict(list)
    for task, share in tasks.items():
        hours, variance = week.stretched(task), _variance(task)
        if task.crew and share:
            jobs[task.crew].append((share, hours, variance))
        if isinstance(task, Step) and task.pool and share:
            away = task.pool.turnaround
            jobs[task.pool].append((share, hours + away.average, variance + away.deviation**2))
    return [_visit(resource, next(iter(tasks)).rank, kinds) for resource, kinds in jobs.items()]


def _visit(resource: Crew | Pool, rank: int, kinds: list[tuple[float, float, float]]) -> Visit:
    """Each kind of job comes as its number for each removal, its mean time and that time's variance."""
    jobs = sum(share for share, _, _ in kinds)
    mean = max(sum(share * hours for share, hours, _ in kinds) / jobs, INSTANT)
    square = sum(share * (hours**2 + variance) for share, hours, variance in kinds) / jobs
    return Visit(resource, rank, jobs, mean, max(square, mean**2))
