"""The model as a whole. It is structure only and holds no rate, so a simulation shares none with what it checks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from meandyn.model.positions import Fleet, Position, Step, Task
from meandyn.model.resources import Account, Crew, Plan, Pool, Resource, Shelf
from meandyn.values.calendars import Load
from meandyn.values.distributions import Distribution, Exponential
from meandyn.values.quantities import WEEK

Staffing = dict[str, int]


@dataclass(frozen=True)
class State:
    """An account whose mean count is reported."""

    name: str
    owner: str
    """Such as "units", "parts.main" or "crews.shop"."""
    account: Account


@dataclass(frozen=True)
class Books:
    """The accounts of the system as a whole."""

    hours: Account
    spent_on_repairs: Account
    spent_on_trips: Account
    bursts_seen: Account
    bursts_ready: Account
    bursts_survived: Account


@dataclass(frozen=True)
class Prices:
    downtime: float
    degraded: float
    equipment: float
    years: int
    discount: float
    budget: float | None


@dataclass(frozen=True)
class Service:
    """What a contract asks of the units. An outage is a unit's spell of being inoperable, counted as it ends."""

    units: int | None
    within: float | None
    enough: Account
    """Hours with at least so many units operable."""
    outages: Account
    outages_in_time: Account


@dataclass(frozen=True, eq=False)
class Model:
    fleets: tuple[Fleet, ...]
    positions: tuple[Position, ...]
    crews: tuple[Crew, ...]
    shelves: tuple[Shelf, ...]
    pools: tuple[Pool, ...]
    load: Load | None
    horizon: float | None
    prices: Prices
    service: Service
    target: dict[str, float]
    """Lower bounds on metrics."""
    books: Books
    states: tuple[State, ...]
    accounts: int
    """How many totals a method gathers."""

    @cached_property
    def resources(self) -> tuple[Resource, ...]:
        """In the order of a plan."""
        return *self.crews, *self.shelves, *self.pools

    @cached_property
    def units(self) -> int:
        return sum(fleet.units for fleet in self.fleets)

    @cached_property
    def slots(self) -> int:
        return sum(position.slots for position in self.positions)

    @cached_property
    def backlog(self) -> int:
        """The slots that are failed at time 0."""
        return sum(position.failed_at_start for position in self.positions)

    @cached_property
    def steps(self) -> list[Step]:
        return [step for position in self.positions for version in position.versions for step in version.steps]

    @cached_property
    def is_exponential(self) -> bool:
        """Whether every random time is, but for those that are always zero."""
        times: list[Distribution | None] = [pool.turnaround for pool in self.pools]
        for position in self.positions:
            times += [task.time for task in position.tasks]
            times += [time for version in position.versions for time in (version.life, version.detect)]
        return all(isinstance(time, Exponential) for time in times if time and time.average)

    @cached_property
    def never_down(self) -> bool:
        """Whether every slot works again the moment that it stops, whatever the plan."""
        if self.upgraded or any(position.original.undetected is not None for position in self.positions):
            return False
        tasks = [task for position in self.positions for task in position.tasks]
        delayed = any(task.time.average or (task.crew and task.crew.shift) for task in tasks)
        return not delayed and not any(step.pool and step.pool.turnaround.average for step in self.steps)

    @cached_property
    def upgraded(self) -> list[Position]:
        return [position for position in self.positions if position.upgrade]

    @cached_property
    def upgrade_crews(self) -> list[Crew]:
        return list(dict.fromkeys(p.upgrade.task.crew for p in self.positions if p.upgrade and p.upgrade.task.crew))

    @cached_property
    def deadlines(self) -> dict[Position, float]:
        return {p: p.upgrade.deadline for p in self.positions if p.upgrade and p.upgrade.deadline}

    @property
    def is_long_run(self) -> bool:
        return self.horizon is None and not self.upgraded

    @cached_property
    def periods(self) -> list[float]:
        """Of each calendar: the working week, load bursts and overhauls."""
        found = [WEEK] if any(crew.shift for crew in self.crews) else []
        if self.load:
            found.append(self.load.every)
        return found + [position.overhaul.every for position in self.positions if position.overhaul]

    def dependencies(self) -> Iterator[tuple[Resource, Task]]:
        """Each resource without which a task would wait for ever."""
        for position in self.positions:
            for task in position.tasks:
                if task.crew:
                    yield task.crew, task
                if isinstance(task, Step) and task.pool:
                    yield task.pool, task
            if position.exchange and position.exchange.waits:
                yield position.exchange.shelf, position.exchange.trip

    @cached_property
    def least_plan(self) -> Plan:
        needed = {resource for resource, _ in self.dependencies()}
        return tuple(int(resource in needed) for resource in self.resources)

    def staffing(self, plan: Plan) -> Staffing:
        return {resource.key: int(size) for resource, size in zip(self.resources, plan, strict=True)}
