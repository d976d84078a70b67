"""The model as a whole. It is structure only and holds no rate, so a simulation shares none with what it checks."""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property

from meandyn.model import names
from meandyn.model.positions import Exchange, Fleet, Position, Service, Step, Task
from meandyn.model.resources import Account, Crew, Plan, Pool, Resource, Shelf
from meandyn.values.calendars import Load
from meandyn.values.distributions import Distribution, Exponential
from meandyn.values.quantities import WEEK

Staffing = dict[str, int]


@dataclass(frozen=True)
class State:
    """A state is a mean count that is reported. It is the sum of some accounts, such as one part's in every fleet."""

    name: str
    owner: str
    """Such as "units", "parts.main" or "crews.shop"."""
    accounts: tuple[Account, ...]


@dataclass(frozen=True)
class Books:
    """These are the accounts of the system as a whole."""

    hours: Account
    spent_on_repairs: Account
    spent_on_trips: Account
    bursts_seen: Account


@dataclass(frozen=True)
class Prices:
    """These are the costs that belong to no one resource, and the terms on which all costs are added up."""

    downtime: float
    degraded: float
    equipment: float
    years: int
    discount: float
    budget: float | None
    purchases: float | None

    @property
    def limits_spending(self) -> bool:
        """Whether there is a budget, or a sum for purchases."""
        return self.budget is not None or self.purchases is not None


@dataclass(frozen=True)
class Spread:
    """This is a histogram of the hours by units inoperable. Each band reaches from its least number to the next's."""

    least: tuple[int, ...]
    hours: tuple[Account, ...]


@dataclass(frozen=True, eq=False)
class Group:
    """A group is the units that a metric or a target is about: all, or those of one named fleet."""

    name: str | None
    fleets: tuple[Fleet, ...]
    positions: tuple[Position, ...]
    service: Service

    @cached_property
    def units(self) -> int:
        return sum(fleet.units for fleet in self.fleets)

    @cached_property
    def exchanges(self) -> list[Exchange]:
        return [position.exchange for position in self.positions if position.exchange]

    @cached_property
    def deadlines(self) -> dict[Position, float]:
        return {p: p.upgrade.deadline for p in self.positions if p.upgrade and p.upgrade.deadline}

    def metric(self, name: str) -> str:
        return names.of_fleet(self.name, name)


@dataclass(frozen=True, eq=False)
class Model:
    """A model is a scenario with every default filled in and every name followed. All methods read it."""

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
    """Lower bounds on metrics, the fleets' own after the others."""
    books: Books
    spread: Spread
    states: tuple[State, ...]
    accounts: int
    """How many totals a method gathers."""

    @cached_property
    def resources(self) -> tuple[Resource, ...]:
        """Return the crews, shelves and pools in the order of a plan."""
        return *self.crews, *self.shelves, *self.pools

    @cached_property
    def groups(self) -> list[Group]:
        """Return the group of all units, and then one for each named fleet."""
        groups = [Group(None, self.fleets, self.positions, self.service)]
        for fleet in self.fleets:
            if fleet.service:
                groups.append(Group(fleet.name, (fleet,), tuple(self.positions_of[fleet]), fleet.service))
        return groups

    def group_of(self, metric: str) -> Group:
        fleet, _ = names.split_metric(metric)
        return next(group for group in self.groups if group.name == fleet)

    @cached_property
    def positions_of(self) -> dict[Fleet, list[Position]]:
        found: dict[Fleet, list[Position]] = {fleet: [] for fleet in self.fleets}
        for position in self.positions:
            found[position.fleet].append(position)
        return found

    @cached_property
    def parts(self) -> dict[str, list[Position]]:
        found = defaultdict[str, list[Position]](list)
        for position in self.positions:
            found[position.part].append(position)
        return dict(found)

    @cached_property
    def users(self) -> dict[Shelf, list[Position]]:
        """The positions whose couriers draw on each shelf. One at the centre may have none."""
        found: dict[Shelf, list[Position]] = {shelf: [] for shelf in self.shelves}
        for position in self.positions:
            if position.exchange:
                found[position.exchange.shelf].append(position)
        return found

    @cached_property
    def centres(self) -> set[Shelf]:
        """The shelves that supply sites."""
        return {position.supply.centre for position in self.positions if position.supply}

    @cached_property
    def leads_by_margin(self) -> bool:
        """Whether it has several targets, and all are fleets' own."""
        return len(self.target) > 1 and all(names.bare(metric) != metric for metric in self.target)

    @cached_property
    def has_sites(self) -> bool:
        return any(shelf.site is not None for shelf in self.shelves)

    @cached_property
    def has_pauses(self) -> bool:
        """Whether any part does not age while its unit is inoperable."""
        return not all(position.ages_when_down for position in self.positions)

    @cached_property
    def while_empty(self) -> list[tuple[Account, Shelf]]:
        """The accounts of waiting jobs that run only while a shelf is empty."""
        found: list[tuple[Account, Shelf]] = [(pool.short, pool) for pool in self.pools]
        for exchange in self.groups[0].exchanges:
            found += [(exchange.backorders, exchange.shelf), (exchange.short, exchange.shelf)]
            if exchange.supply:
                found.append((exchange.supply.short, exchange.supply.centre))
        return found

    @property
    def units(self) -> int:
        return self.groups[0].units

    @cached_property
    def slots(self) -> int:
        return sum(position.slots for position in self.positions)

    @cached_property
    def backlog(self) -> int:
        """The slots that are failed at time 0."""
        return sum(position.failed_at_start for position in self.positions)

    @cached_property
    def steps(self) -> list[Step]:
        return [step for position in self.positions for step in position.steps]

    @cached_property
    def on_demand_pools(self) -> list[Pool]:
        """The pools that a step uses and that are refilled on demand. No number of items limits their flow."""
        used = {step.pool for step in self.steps}
        return [pool for pool in self.pools if pool.on_demand and pool in used]

    @cached_property
    def other_tasks(self) -> dict[Crew, Task]:
        """The task of each crew that has other work."""
        return {
            crew: Task(names.stream(crew.stem, "other_work"), other.time, crew, other.rank, cost=0.0)
            for crew in self.crews
            if (other := crew.other_work)
        }

    @cached_property
    def is_exponential(self) -> bool:
        """Whether every random time is, but for those that are always zero."""
        times: list[Distribution | None] = [pool.turnaround for pool in self.pools]
        times += [task.time for task in self.other_tasks.values()]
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
        delayed = any(task.time.average or (task.crew and (task.crew.shift or task.crew.other_work)) for task in tasks)
        return not delayed and not any(step.pool and step.pool.turnaround.average for step in self.steps)

    @cached_property
    def idle_crews(self) -> list[Crew]:
        """The crews that have no task which takes any time."""
        working = {task.crew for position in self.positions for task in position.tasks if task.time.average}
        return [crew for crew in self.crews if crew not in working and not crew.other_work]

    @cached_property
    def upgraded(self) -> list[Position]:
        return [position for position in self.positions if position.upgrade]

    @cached_property
    def upgrade_crews(self) -> list[Crew]:
        return list(dict.fromkeys(p.upgrade.task.crew for p in self.positions if p.upgrade and p.upgrade.task.crew))

    @property
    def deadlines(self) -> dict[Position, float]:
        return self.groups[0].deadlines

    @property
    def is_long_run(self) -> bool:
        return self.horizon is None and not self.upgraded

    @cached_property
    def periods(self) -> list[float]:
        """Return the period of each calendar: the working week, load bursts and overhauls."""
        found = [WEEK] if any(crew.shift for crew in self.crews) else []
        if self.load:
            found.append(self.load.every)
        return found + [position.overhaul.every for position in self.positions if position.overhaul]

    def dependencies(self) -> Iterator[tuple[Resource, Task]]:
        """Each resource without which a task would wait for ever."""
        yield from self.other_tasks.items()
        for position in self.positions:
            for task in position.tasks:
                if task.crew:
                    yield task.crew, task
                if isinstance(task, Step) and task.pool and not task.pool.on_demand:
                    yield task.pool, task
            if position.exchange and position.waits_for_spares and not self.is_resupplied(position):
                yield position.exchange.shelf, position.exchange.trip

    def is_resupplied(self, position: Position) -> bool:
        """Whether a spare from elsewhere comes for every slot that waits at the position's empty shelf.

        A site gets one if it orders, which it does not for a local repair. A centre gets the sites' removed parts.
        """
        if position.supply:
            return all(route.orders for route in position.original.routes)
        return position.exchange is not None and position.exchange.shelf in self.centres

    @cached_property
    def waiting_on(self) -> dict[Shelf, list[Shelf]]:
        """For each centre, the shelves that it backs and at which a failed part stays in its slot until a spare comes.

        The centre's own shelf is among them if a fleet draws on it.
        """
        found = defaultdict[Shelf, list[Shelf]](list)
        for shelf, users in self.users.items():
            if users and users[0].waits_for_spares:
                centre = users[0].supply.centre if users[0].supply else shelf
                if centre in self.centres:
                    found[centre].append(shelf)
        return dict(found)

    def unbacked(self, plan: Plan) -> Iterator[tuple[Shelf, Shelf]]:
        """Each centre and shelf of `waiting_on` that both have no spare. Only another site's failure frees one."""
        for centre, shelves in self.waiting_on.items():
            if not plan[centre.number]:
                yield from ((centre, shelf) for shelf in shelves if not plan[shelf.number])

    def backed(self, plan: Plan, free: Container[Resource]) -> Plan:
        """The plan with a spare for each unbacked shelf: at the centre if its stock is free, or else on the shelf."""
        sizes = list(plan)
        for centre, shelf in self.unbacked(plan):
            if centre in free:
                sizes[centre.number] = 1
            elif shelf in free:
                sizes[shelf.number] = 1
        return tuple(sizes)

    @cached_property
    def least_plan(self) -> Plan:
        """What each resource needs whatever the others have. It may leave shelves `unbacked`."""
        needed = {resource for resource, _ in self.dependencies()}
        return tuple(int(resource in needed) for resource in self.resources)

    def staffing(self, plan: Plan) -> Staffing:
        return {resource.key: int(size) for resource, size in zip(self.resources, plan, strict=True)}
