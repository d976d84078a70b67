"""Rough upper bounds on how much happens under a plan, for planning runs.

They decide how long to simulate and from where a pilot starts. No reported number uses them.
"""

import math
from collections import defaultdict
from functools import cache

import numpy as np

from meandyn.model.model import Model
from meandyn.model.positions import Position, Step, Task, Version
from meandyn.model.resources import Crew, Plan, Resource
from meandyn.values.distributions import Exponential
from sim.runs.caching import once_per_model
from sim.runs.streams import time_in_service

# Trips and steps, each with the share of removals that pass through it.
Stages = list[tuple[Task, float]]
# Passing a slot over at an overhaul costs far less than a removal does.
_VISITS_PER_EVENT = 20
# Below this coefficient of variation, lives keep in step for several lifetimes.
_REGULAR_LIFE = 0.3
# At a load of 1 the queue of other work never settles. It gets as long as it would at this distance from 1.
_LEAST_SLACK = 0.02


class Workload:
    """A workload bounds the events, loads and backlogs of one model under one plan."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self.model, self.plan = model, plan
        removals = _removals_of(model)
        self._hazards, self._stages, self._downtimes = removals.hazards, removals.stages, removals.downtimes
        self._rates = {position: self._removal_rate(position) for position in model.positions}
        self._loads = defaultdict[Resource, float](float)
        self._uses = {position: self._add_loads(position) for position in model.positions}
        self._rivals = cache(self._removals_that_use)
        # What a shop cannot mend does not come back to fail again, unless it is rushed in.
        self.removals_per_hour = sum(
            rate if p.emergency else rate / max(self._peak_load(p), 1) for p, rate in self._rates.items()
        )
        speed_up = max(self._hazards[p, p.versions[-1]] / self._hazards[p, p.original] for p in model.positions)
        self.events_per_hour = max(speed_up, 1.0) * self.removals_per_hour + self._calendar_events()
        # Other work may rank last, so it cannot be counted on to hold the removals back.
        for crew in model.crews:
            if crew.other_work:
                self._loads[crew] += crew.other_load / plan[crew.number]
                self.events_per_hour += 1 / crew.other_work.gap.average

    def events(self, hours: float) -> float:
        """Return the events of one replication, with as many more as setting it up costs."""
        return self.events_per_hour * hours + self.model.slots / 2 + 50

    def backlog(self, position: Position) -> float:
        """More of this part than the long run would usually have out of service."""
        load, stages, rate = self._peak_load(position), self._stages[position], self._rates[position]
        if load >= 1:
            return math.inf
        rivals = self._rivals(self._uses[position]) or rate
        spread = 1 + max(task.time.variation for task, _ in stages) ** 2
        return 2 * (rate * self._downtimes[position]) + 3 * spread / (1 - load) * rate / rivals

    def spares(self, position: Position) -> float:
        """Return the spares that a position can draw on, at its own shelf and at the centre's."""
        own = self.plan[position.exchange.shelf.number] if position.exchange else 0
        return own + (self.plan[position.supply.centre.number] if position.supply else 0)

    def _removals_that_use(self, resources: frozenset[Resource]) -> float:
        return sum(self._rates[position] for position, uses in self._uses.items() if uses & resources)

    def memory(self) -> float:
        """Hours for which the start still shows, queues apart: calendars, long delays and ages."""
        model, originals = self.model, [position.original for position in self.model.positions]
        times = [(task.time, _duty(task)) for stages in self._stages.values() for task, _ in stages]
        times += [(pool.turnaround, 1.0) for pool in model.pools]
        times += [(p.emergency.delivery.time, 1.0) for p in model.positions if p.emergency]
        times += [(version.detect, 1.0) for version in originals if version.detect]
        delays = [3 * time.average * (1 + time.variation**2) / duty for time, duty in times]
        delays += [
            6 * version.check.every * max(version.check.usage, 1) / (1 - version.check.miss)
            for version in originals
            if version.check
        ]
        delays += map(self._other_work_memory, model.other_tasks)
        return max([*delays, *model.periods, *map(self._ageing_memory, model.positions)])

    def _other_work_memory(self, crew: Crew) -> float:
        """The pilots watch only parts, so this stands for the queue of other work: a few of its relaxation times."""
        time, load = self.model.other_tasks[crew].time, self._loads[crew]
        slack = max(abs(1 - load), _LEAST_SLACK)
        residual = time.average * (1 + time.variation**2) / crew.duty
        return 3 * residual * (1 + load / slack**2 / self.plan[crew.number])

    def upgrade_hours(self) -> float:
        """How long the upgrade would take if its crews did nothing else."""
        hours = 0.0
        for position in self.model.positions:
            if position.upgrade:
                task, slots = position.upgrade.task, position.slots
                people = min(self.plan[task.crew.number], slots) if task.crew else slots
                hours += (slots / people + math.log(people)) * task.time.average / _duty(task)
        return hours

    def _ageing_memory(self, position: Position) -> float:
        version, life = position.original, position.original.life
        if position.planned:
            return 4 / self._hazards[position, version]
        if isinstance(life, Exponential):
            return 0.0
        if self.model.backlog:
            # All start new, and then fail in waves until chance has mixed their ages.
            lifetimes = max(4.0, 0.5 / max(life.variation, 0.05) ** 2, 4 * life.variation**2)
            return lifetimes / self._hazards[position, version]
        renewed_early = position.overhaul or (version.check and version.check.false_alarm)
        # A reserve starts as old as a part on duty, which it is not in the long run.
        is_off = renewed_early or position.has_standby or life.variation < _REGULAR_LIFE
        return 4 / self._hazards[position, version] if is_off else 0.0

    def _removal_rate(self, position: Position) -> float:
        hazard = self._hazards[position, position.original]
        circulating = (position.slots + self.spares(position)) / (1 / hazard + self._downtimes[position])
        # A rush order, or an item in a pool, may spare a slot much of its downtime.
        if position.emergency or any(_refill_time(task) for task, _ in self._stages[position]):
            return position.slots * hazard
        return min(position.slots * hazard, circulating)

    def _add_loads(self, position: Position) -> frozenset[Resource]:
        """Returns the crews and pools that the position loads."""
        held: list[tuple[Resource, float]] = []
        for task, share in self._stages[position]:
            rate, hours = self._rates[position] * share, task.time.average / _duty(task)
            if task.crew:
                held.append((task.crew, rate * hours))
            if isinstance(task, Step) and task.pool and not task.pool.on_demand:
                held.append((task.pool, rate * (hours + task.pool.turnaround.average)))
        for resource, busy in held:
            self._loads[resource] += busy / self.plan[resource.number]
        return frozenset(resource for resource, _ in held)

    def _peak_load(self, position: Position) -> float:
        return max((self._loads[resource] for resource in self._uses[position]), default=0.0)

    def _calendar_events(self) -> float:
        model = self.model
        bursts = 1 / model.load.every if model.load else 0.0
        return bursts + sum(p.slots / p.overhaul.every / _VISITS_PER_EVENT for p in model.positions if p.overhaul)


class _Removals:
    """This holds how often each position's parts are removed and where they then go, which no plan changes."""

    def __init__(self, model: Model) -> None:
        self._load = model.load
        self.hazards = {
            (position, version): self._removals_per_hour_at_work(position, version)
            for position in model.positions
            for version in position.versions
        }
        self.stages = {position: self._stages_of(position) for position in model.positions}
        self.downtimes = {position: _downtime(stages) for position, stages in self.stages.items()}

    def _stages_of(self, position: Position) -> Stages:
        version, hazard = position.original, self.hazards[position, position.original]
        caused = [
            (version.alarm_route, self._alarm_hazard(position) / hazard),
            (version.overhaul_route, _overhaul_hazard(position) / hazard),
            (version.planned_route, self._planned_hazard(position) / hazard),
        ]
        drawn = 1 - sum(share for route, share in caused if route is not None)
        stages: Stages = [(position.exchange.trip, 1.0)] if position.exchange else []
        for place, route in enumerate(version.routes):
            share = drawn * route.share + sum(share for named, share in caused if named == place)
            stages += [(step, share) for step in route.steps]
            if route.orders and position.supply:
                stages.append((position.supply.shipping, share))
        return stages

    def _speed(self, position: Position) -> float:
        with_bursts = self._load.clock(position.load_factor).mean_speed if self._load else 1.0
        return with_bursts * position.share_ageing

    def _alarm_hazard(self, position: Position) -> float:
        check = position.original.check
        return self._speed(position) * check.false_alarm / check.every if check else 0.0

    def _planned_hazard(self, position: Position) -> float:
        """Return what planned work adds to the hazard, which is then at least one for each time in service."""
        if not position.planned:
            return 0.0
        life = position.original.life
        return self._speed(position) * abs(1 / time_in_service(life, position.planned.age) - 1 / life.average)

    def _removals_per_hour_at_work(self, position: Position, version: Version) -> float:
        life, speed = version.life, self._speed(position)
        early = self._alarm_hazard(position) + _overhaul_hazard(position)
        failures = speed / life.average
        if early and not isinstance(life, Exponential):
            # Renewing a part that tends to die young makes it fail more often than its mean life says.
            lives = life.quantile((np.arange(2000) + 0.5) / 2000) / speed
            renewed = float(np.mean(-np.expm1(-early * lives)))
            failures = max(failures, 1.2 * early * (1 - renewed) / renewed)
        return failures + early + self._planned_hazard(position)


_removals_of = once_per_model(_Removals)


def _duty(task: Task) -> float:
    return task.crew.duty if task.crew else 1.0


def _downtime(stages: Stages) -> float:
    return sum(share * (task.time.average / _duty(task) + _refill_time(task)) for task, share in stages)


def _refill_time(task: Task) -> float:
    """Return the longest mean wait for an item that the job itself has sent for."""
    pool = task.pool if isinstance(task, Step) else None
    return pool.turnaround.average if pool and pool.on_demand else 0.0


def _overhaul_hazard(position: Position) -> float:
    return position.overhaul.share / position.overhaul.every if position.overhaul else 0.0
