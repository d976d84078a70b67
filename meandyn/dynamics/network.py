"""A model turned into states and the flows between them.

Each flow is a constant times a *driver*: the parts that are ageing, the jobs in progress at a
step, and so on. Everything linear is here; `flows` works out the drivers.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meandyn.dynamics.removals import (
    false_alarm_rate,
    hidden_time,
    overhaul_rate,
    planned_rate,
    removal_rate,
    route_shares,
)
from meandyn.model.model import Model
from meandyn.model.positions import Emergency, Exchange, Planned, Position, Route, Task, Version
from meandyn.model.resources import UNLIMITED, Account, Crew, OtherWork, Plan, Pool, Shelf
from meandyn.values.distributions import Floats

# An ODE has no instant moves, so what takes no time takes this share of the time between removals.
INSTANT = 1e-8
# A planned job that can start, or a rush order, does so within this share of its own time. Less would only make the
# equations stiffer.
_PROMPTLY = 1e-5

Moves = Mapping[int, int]
Counts = Mapping[Account, float]


@dataclass(frozen=True)
class Flow:
    """A flow is one kind of event, which happens at the rate of its factor times its driver."""

    driver: int
    factor: float
    moves: Moves
    """The change of each state."""
    counts: Counts
    """What it adds to the totals."""
    instant: bool = False


@dataclass(frozen=True, eq=False)
class TaskJobs:
    """These are the jobs at one step, the upgrade jobs of one part, or the other work of one crew."""

    task: Task
    state: int
    driver: int
    pool: Pool | None = None


@dataclass(frozen=True, eq=False)
class Trips:
    """These are the couriers' jobs for one part. Failed parts are counted by the route that awaits them."""

    task: Task
    exchange: Exchange
    failed: list[int]
    empty: int
    deliver: int
    swap: list[int]
    collect: list[int]
    renewing: list[int]
    """Planned swaps under way, by route. Each has its spare in hand."""
    renew: list[int]
    pool: None = None


@dataclass(frozen=True, eq=False)
class Orders:
    """These are a site's orders for one part, waiting or on the road."""

    task: Task
    state: int
    driver: int
    centre: Shelf
    pool: None = None


@dataclass(frozen=True, eq=False)
class PlannedJobs:
    """These are working parts whose planned job waits. As it starts, their slots stop."""

    task: Task
    rank: int
    hours: float
    state: int
    driver: int
    pool: Shelf | None
    """What the job needs an item of: a pool, or the part's own shelf."""


@dataclass(frozen=True, eq=False)
class Requests:
    """These are the failures and false alarms of a part that can be rushed in, as they ask the shelf for a spare."""

    states: list[int]
    """By the route that awaits them."""
    granted: list[int]
    rushed: list[int]
    """The drivers of those that find a free spare, and of the others."""
    awaited: int
    """The state of the slots whose rush order is under way."""


Job = TaskJobs | Trips | Orders | PlannedJobs


@dataclass(frozen=True)
class WorkingParts:
    """These are the working parts of one version, and the two drivers that remove them."""

    version: Version
    working: int
    ageing: int
    overhauled: int
    entries: list[int]
    """For each route, the state that a known removal enters."""
    states: range
    """All of the version's that were there when this was added."""


class Network:
    """A network numbers the states and drivers of one model under one plan, and lists its flows and jobs."""

    def __init__(self, model: Model, plan: Plan) -> None:
        self.model, self.plan = model, plan
        self.accounts: list[Account] = []
        """The one that each state is counted in."""
        self.flows: list[Flow] = []
        self.jobs: list[Job] = []
        self.trips: dict[Position, Trips] = {}
        self.requests: dict[Position, Requests] = {}
        self.wear: dict[Position, list[WorkingParts]] = {position: [] for position in model.positions}
        self.delays: dict[int, int] = {}
        """Drivers that are simply a state's count."""
        self.arrivals: dict[int, tuple[int, int]] = {}
        """For each driver that brings other work, the state of its jobs and the most that there can be."""
        self.stock: dict[Shelf, int] = {}
        self.away: dict[Pool, int] = {}
        self.drivers = 0
        self._ordering: dict[int, int] = {}
        """For each state whose entry orders something, the state of a site's orders or of a pool's items away."""
        self._start: dict[int, float] = {}
        self._instant = INSTANT / max(
            (removal_rate(version) + planned_rate(position)) * max(position.load_factor, 1) ** 0.5
            for position in model.positions
            for version in position.versions
        )
        for pool in model.pools:
            self._add_pool(pool)
        for position in model.positions:
            for version in position.versions:
                self._add_version(position, version)
        # One at the centre may serve nobody.
        for shelf in model.shelves:
            self._add_stock(shelf)
        for crew in model.crews:
            if crew.other_work:
                self._add_other_work(crew, crew.other_work)

    @property
    def quickest(self) -> float:
        """The shortest time in which any count answers to a change."""
        wear = (
            (removal_rate(version) + planned_rate(p)) * p.load_factor
            for p in self.model.positions
            for version in p.versions
        )
        # A planned start takes people and spares from the next, so their rates add up, once each way.
        starts = sum(2 / job.hours for job in self.jobs if isinstance(job, PlannedJobs))
        return 1 / (max(*wear, *(flow.factor for flow in self.flows)) + starts)

    def hours(self, job: Job) -> float:
        return job.hours if isinstance(job, PlannedJobs) else job.task.time.average or self._instant

    def initial_state(self) -> Floats:
        return np.array([self._start.get(state, 0.0) for state in range(len(self.accounts))], dtype=float)

    def initial_totals(self) -> Floats:
        """Slots failed at the start count as removals at time 0."""
        totals = np.zeros(self.model.accounts)
        for position in self.model.positions:
            totals[position.removals] = position.failed_at_start
        return totals

    def change_matrix(self) -> sparse.csr_array:
        """Return the matrix that leads from the drivers to the derivative of the state."""
        cells = [(state, f.driver, move * f.factor) for f in self.flows for state, move in f.moves.items()]
        return matrix(cells, len(self.accounts), self.drivers)

    def count_matrix(self) -> sparse.csr_array:
        """Return the matrix that leads from the drivers to the rates at which the totals grow."""
        cells = [(account, f.driver, count * f.factor) for f in self.flows for account, count in f.counts.items()]
        return matrix(cells, self.model.accounts, self.drivers)

    def _state(self, account: Account) -> int:
        self.accounts.append(account)
        return len(self.accounts) - 1

    def _driver(self) -> int:
        self.drivers += 1
        return self.drivers - 1

    def _add_job_flow(self, crew: Crew | None, hours: float, moves: Moves, counts: Counts) -> int:
        """Add jobs in progress / mean time, and return its driver."""
        if crew:
            # Waiting is the time present, which `flows` adds, less the time in progress.
            counts = {**counts, crew.busy: hours, crew.started: 1.0, crew.waited: -(hours or self._instant)}
        self.flows.append(Flow(self._driver(), 1 / (hours or self._instant), moves, counts, instant=not hours))
        return self.drivers - 1

    def _add_stock(self, shelf: Shelf) -> int:
        """An unlimited stock starts from zero and goes below it, which tells how much is needed."""
        if shelf not in self.stock:
            stock = self.stock[shelf] = self._state(shelf.stock)
            self._start[stock] = 0 if self.plan[shelf.number] == UNLIMITED else self.plan[shelf.number]
        return self.stock[shelf]

    def _add_pool(self, pool: Pool) -> None:
        stock = self._add_stock(pool)
        away = self.away[pool] = self._state(pool.away)
        self.delays[self._add_job_flow(None, pool.turnaround.average, {away: -1, stock: 1}, {})] = away

    def _add_other_work(self, crew: Crew, other: OtherWork) -> None:
        present, arriving, hours = self._state(other.present), self._driver(), other.time.average
        self.arrivals[arriving] = present, other.most_jobs
        self.flows.append(Flow(arriving, 1 / other.gap.average, {present: 1}, {}))
        driver = self._add_job_flow(None, hours, {present: -1}, {crew.busy: hours, other.busy: hours})
        self.jobs.append(TaskJobs(self.model.other_tasks[crew], present, driver))

    def _add_version(self, position: Position, version: Version) -> None:
        working = self._state(version.working)
        if exchange := position.exchange:
            self._add_stock(exchange.shelf)
            firsts = [self._add_route(route, self._add_stock(exchange.end_of(route))) for route in version.routes]
            self.trips[position] = self._add_trips(exchange, working, firsts, bool(position.planned))
            entries = self.trips[position].failed
            self._add_orders(self.trips[position], version)
            if exchange.emergency and self.plan[exchange.shelf.number] != UNLIMITED:
                self.requests[position] = self._add_requests(exchange, exchange.emergency, working, entries)
        else:
            entries = [self._add_route(route, working) for route in version.routes]
        if version is position.original:
            self._start[working] = position.slots - position.failed_at_start
            for entry, share in zip(self._on_failure(position, entries), route_shares(version), strict=True):
                for state in self._entering(entry):
                    self._start[state] = self._start.get(state, 0.0) + position.failed_at_start * share
        elif position.upgrade:
            task, original = position.upgrade.task, self.wear[position][0].working
            driver = self._add_job_flow(task.crew, task.time.average, {original: -1, working: 1}, {})
            self.jobs.append(TaskJobs(task, original, driver))
        hidden = self._add_detection(version, self._on_failure(position, entries))
        self._add_removals(position, version, working, hidden, entries)
        if position.planned:
            self._add_planned(position, position.planned, hidden)

    def _add_route(self, route: Route, home: int) -> int:
        """Returns the state of its first step."""
        chain = [self._state(step.present) for step in route.steps]
        for step, state in zip(route.steps, chain, strict=True):
            if step.pool and step.pool.on_demand:
                self._ordering[state] = self.away[step.pool]
        for step, state, following in zip(route.steps, chain, [*chain[1:], home], strict=True):
            moves = {state: -1, **self._entering(following)}
            if step.pool:
                moves[self.stock[step.pool]] = -1
            if step.pool and not step.pool.on_demand:
                moves[self.away[step.pool]] = 1
            driver = self._add_job_flow(step.crew, step.time.average, moves, {step.spent: step.cost})
            self.jobs.append(TaskJobs(step, state, driver, step.pool))
        return chain[0]

    def _add_trips(self, exchange: Exchange, working: int, firsts: list[int], planned: bool) -> Trips:
        trip, stock = exchange.trip, self.stock[exchange.shelf]
        failed, empty = [self._state(exchange.failed) for _ in firsts], self._state(exchange.empty)
        # Where jobs wait for a spare, demand is counted at the removal; see `flows`.
        asked, filled = ({}, {}) if exchange.waits else ({exchange.asked: 1.0}, {exchange.filled: 1.0})

        def add(moves: Moves, counts: Counts) -> int:
            counts = {self.model.books.spent_on_trips: trip.cost, **counts}
            return self._add_job_flow(trip.crew, trip.time.average, moves, counts)

        routes = [self._entering(first) for first in firsts]
        pairs = list(zip(failed, routes, strict=True))
        deliver = add({empty: -1, stock: -1, working: 1}, {})
        swap = [add({down: -1, stock: -1, working: 1, **route}, asked | filled) for down, route in pairs]
        collect = [add({down: -1, empty: 1, **route}, asked) for down, route in pairs]
        renewing = {self._state(exchange.failed): route for route in routes if planned}
        renew = [add({down: -1, stock: -1, working: 1, **route}, {}) for down, route in renewing.items()]
        trips = Trips(trip, exchange, failed, empty, deliver, swap, collect, list(renewing), renew)
        self.jobs.append(trips)
        return trips

    def _add_orders(self, trips: Trips, version: Version) -> None:
        if not (supply := trips.exchange.supply):
            return
        shipping, orders = supply.shipping, self._state(supply.shipping.present)
        moves = {orders: -1, self.stock[supply.centre]: -1, self.stock[trips.exchange.shelf]: 1}
        driver = self._add_job_flow(shipping.crew, shipping.time.average, moves, {shipping.spent: shipping.cost})
        self.jobs.append(Orders(shipping, orders, driver, supply.centre))
        for entries in (trips.failed, trips.renewing):
            self._ordering |= {
                entry: orders for entry, route in zip(entries, version.routes, strict=False) if route.orders
            }

    def _add_requests(self, exchange: Exchange, rush: Emergency, working: int, failed: list[int]) -> Requests:
        delivery, swap = rush.delivery, rush.swap
        states = [self._state(exchange.failed) for _ in failed]
        awaited, arrived = self._state(exchange.failed), self._state(exchange.failed)
        hours = max(_PROMPTLY * delivery.time.average, self._instant)
        # Under `collect` it is the courier who counts a demand that was not rushed.
        met = {exchange.asked: 1.0, exchange.filled: 1.0} if exchange.waits else {}
        ordered = {exchange.asked: 1.0, rush.orders: 1.0, delivery.spent: delivery.cost}
        pairs = zip(states, failed, strict=True)
        granted = [self._add_job_flow(None, hours, {state: -1, **self._entering(to)}, met) for state, to in pairs]
        rushed = [self._add_job_flow(None, hours, {state: -1, awaited: 1}, ordered) for state in states]
        self.delays[self._add_job_flow(None, delivery.time.average, {awaited: -1, arrived: 1}, {})] = awaited
        paid = {self.model.books.spent_on_trips: swap.cost}
        driver = self._add_job_flow(swap.crew, swap.time.average, {arrived: -1, working: 1}, paid)
        self.jobs.append(TaskJobs(swap, arrived, driver))
        return Requests(states, granted, rushed, awaited)

    def _on_failure(self, position: Position, entries: list[int]) -> list[int]:
        """Return the states that failures and false alarms enter, where other removals enter these."""
        return self.requests[position].states if position in self.requests else entries

    def _entering(self, entry: int) -> Moves:
        return {entry: 1, self._ordering[entry]: 1} if entry in self._ordering else {entry: 1}

    def _send(
        self, source: int, entries: list[int], shares: list[float], driver: int, rate: float, counts: Counts
    ) -> None:
        for entry, share in zip(entries, shares, strict=True):
            if rate * share:
                self.flows.append(Flow(driver, rate * share, {source: -1, **self._entering(entry)}, counts))

    def _add_detection(self, version: Version, entries: list[int]) -> int | None:
        """Returns the state of the failures that have not been noticed."""
        if version.undetected is None:
            return None
        hidden, found = self._state(version.undetected), self._driver()
        self.delays[found] = hidden
        self._send(hidden, entries, route_shares(version), found, 1 / hidden_time(version), {})
        return hidden

    def _add_removals(
        self, position: Position, version: Version, working: int, hidden: int | None, entries: list[int]
    ) -> None:
        ageing, overhauled, removed = self._driver(), self._driver(), {position.removals: 1.0}
        on_failure = self._on_failure(position, entries)
        failed = (on_failure, route_shares(version)) if hidden is None else ([hidden], [1.0])
        self._send(working, *failed, ageing, 1 / version.life.average, removed)
        alarms = route_shares(version, version.alarm_route)
        self._send(working, on_failure, alarms, ageing, false_alarm_rate(version), removed)
        if position.overhaul:
            shares = route_shares(version, version.overhaul_route)
            self._send(working, entries, shares, overhauled, overhaul_rate(position), removed)
        states = range(working, len(self.accounts))
        self.wear[position].append(WorkingParts(version, working, ageing, overhauled, entries, states))

    def _add_planned(self, position: Position, planned: Planned, hidden: int | None) -> None:
        """The parts that are due are counted by the route that awaits them, and wear out like the young."""
        young, version, exchange = self.wear[position][0], position.original, position.exchange
        entries = self.trips[position].renewing if exchange else young.entries
        shares = route_shares(version, version.planned_route)
        for route, entry, share in zip(version.routes, entries, shares, strict=True):
            if share:
                due, start = self._state(version.working), self._driver()
                task, needs = (exchange.trip, exchange.shelf) if exchange else (route.steps[0], route.steps[0].pool)
                hours = max(_PROMPTLY * task.time.average, self._instant)
                self._send(young.working, [due], [share], young.ageing, planned_rate(position), {})
                self._send(due, [entry], [1.0], start, 1 / hours, {position.removals: 1.0})
                self._add_removals(position, version, due, hidden, young.entries)
                self.jobs.append(PlannedJobs(task, planned.rank, hours, due, start, needs))


def matrix(
    cells: list[tuple[int, int, float]] | list[tuple[Account, int, float]], height: int, width: int
) -> sparse.csr_array:
    rows, columns, values = zip(*cells, strict=True)
    return sparse.csr_array((np.array(values), (np.array(rows), np.array(columns))), shape=(height, width))
