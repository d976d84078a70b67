"""What a position asks of the depot for each removal, whatever the plan."""

from collections import defaultdict

import numpy as np

from meandyn.corrected import week
from meandyn.corrected.loops import INSTANT, Visit
from meandyn.dynamics.removals import false_alarm_rate, route_shares
from meandyn.model.model import Model
from meandyn.model.positions import Position, Task
from meandyn.model.resources import Crew, Pool
from meandyn.values.distributions import Distribution, Exponential


class Work:
    def __init__(self, model: Model, position: Position) -> None:
        self.position, version = position, position.original
        # Bursts, false alarms and overhauls enter by their mean rates, for each working slot.
        self.ageing = model.load.clock(position.load_factor).mean_speed if model.load else 1.0
        self.alarms = self.ageing * false_alarm_rate(version)
        self.overhauls = position.overhaul.share / position.overhaul.every if position.overhaul else 0.0
        self.failures = self.ageing * _failure_rate(version.life, false_alarm_rate(version))
        causes = np.array([self.failures, self.alarms, self.overhauls])
        routes = [route_shares(version, named) for named in (None, version.alarm_route, version.overhaul_route)]
        self.shares: list[float] = (causes @ routes / causes.sum()).tolist()
        self.steps = {
            step: share for share, route in zip(self.shares, version.routes, strict=True) for step in route.steps
        }
        self.trip = position.exchange.trip if position.exchange else None
        self.couriers_apart = _couriers_apart(model, position)
        self.rhythm = week.follow(position, self.shares)

    def hours(self, task: Task) -> float:
        """With unlimited people."""
        return week.stretched(task) + self.rhythm.lags.get(task, 0.0)

    def courier_visit(self) -> Visit | None:
        if not (self.trip and self.trip.crew):
            return None
        return _visit(self.trip.crew, self.trip.rank, [(1.0, week.stretched(self.trip), _variance(self.trip))])

    def repair_visits(self) -> list[Visit]:
        jobs: dict[Crew | Pool, list[tuple[float, float, float]]] = defaultdict(list)
        for step, share in self.steps.items():
            hours, variance = week.stretched(step), _variance(step)
            if step.crew and share:
                jobs[step.crew].append((share, hours, variance))
            if step.pool and share:
                away = step.pool.turnaround
                jobs[step.pool].append((share, hours + away.average, variance + away.deviation**2))
        rank = next(iter(self.steps)).rank
        return [_visit(resource, rank, kinds) for resource, kinds in jobs.items()]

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


def _couriers_apart(model: Model, position: Position) -> bool:
    """Whether the queue for couriers is free of the shelf: it is under `collect`, and when in line with such parts."""
    if not position.exchange:
        return False
    own = position.exchange.trip
    trips = (other.exchange.trip for other in model.positions if other.exchange and not other.exchange.waits)
    return any(trip.crew is own.crew and trip.rank == own.rank for trip in trips)


def _variance(task: Task) -> float:
    return (task.time.variation * week.stretched(task)) ** 2


def _visit(resource: Crew | Pool, rank: int, kinds: list[tuple[float, float, float]]) -> Visit:
    """Each kind of job comes as its number for each removal, its mean time and that time's variance."""
    jobs = sum(share for share, _, _ in kinds)
    mean = max(sum(share * hours for share, hours, _ in kinds) / jobs, INSTANT)
    square = sum(share * (hours**2 + variance) for share, hours, variance in kinds) / jobs
    return Visit(resource, rank, jobs, mean, max(square, mean**2))
