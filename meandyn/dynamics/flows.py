"""The right-hand side of the mean dynamics: how fast each flow runs in a given state.

Mean counts stand in for the random ones, as in any fluid model of a queue. So the jobs in progress are the least of the
jobs present, the people and the items, and nothing waits until one of those is used up.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby

from scipy import sparse

from meandyn.dynamics import coupling
from meandyn.dynamics.network import Job, Network, Orders, PlannedJobs, TaskJobs, Trips, matrix
from meandyn.model.model import Model
from meandyn.model.positions import Fleet, Position, Task
from meandyn.model.resources import UNLIMITED, Account, Crew, Plan, Pool, Resource, Shelf
from meandyn.results.metrics import TRACE
from meandyn.solver.system import System
from meandyn.solver.terms import (
    Graph,
    Value,
    above,
    at_least,
    least,
    minus,
    positive,
    share_out,
    tilted_mean,
    times,
    total,
    weighted,
)

# Of a count, as a share of the number of units.
_ABSOLUTE_ERROR = 1e-10
# Handing out a trace more than was taken leaves exactly nothing for the starved, whatever the rounding.
_ALL_AND_A_TRACE = 1 + 1e-12
# A shelf that holds less than this share of the jobs that wait for it counts as empty.
_AS_GOOD_AS_EMPTY = 1e-6


@dataclass(frozen=True)
class Regime:
    """A regime is what the calendars say for a stretch of time. Fractions stand for a calendar's average."""

    on_shift: Mapping[Crew, float]
    """Crews that are left out are on."""
    burst: float = 0.0
    overhauling: float = 0.0
    """1 spreads overhauls evenly over time; otherwise they are jumps."""


@dataclass(frozen=True)
class _CoupledSlots:
    """These terms describe one unit's slots of a part, where those depend on each other; see `coupling`."""

    stopped: Value
    """The chance that too many are down."""
    complete: Value
    """The chance that none is, given that not too many are."""
    speed: Value
    """How fast they age together, given that they age at all."""


class Flows:
    """These are the equations as a `system`, with the matrices that read drivers and totals off its terms."""

    def __init__(self, model: Model, plan: Plan, integer: bool = False) -> None:
        self.model, self.plan, self._integer = model, plan, integer
        network = self.network = Network(model, plan)
        graph = Graph(len(network.accounts))
        self._counts = graph.states
        self._burst, self._overhauling = graph.given(), graph.given()
        self._shifts = {crew: (graph.given(), graph.given()) for crew in model.crews if crew.shift}
        """Whether the crew is there at all, and for what share of the time."""
        self._drivers: dict[int, Value] = {driver: self._counts[state] for driver, state in network.delays.items()}
        for driver, (state, most) in network.arrivals.items():
            self._drivers[driver] = least(minus(most, self._counts[state]), 1.0)
        self._growth: list[tuple[Account, Value, float]] = []
        self._shares: list[Value] = []
        self._allotted: dict[Job, Value] = {}
        """The spares that each job may use, where it shares a shelf with others."""
        self._add_service({fleet: self._add_wear(fleet) for fleet in model.fleets})
        self._add_jobs()
        for shelf, users in model.users.items():
            if users and users[0] in network.requests:
                self._add_requests(shelf, users)
        self._add_books()

        drivers = [(driver, graph.term(value).number, 1.0) for driver, value in self._drivers.items()]
        growth = [(account, graph.term(value).number, weight) for account, value, weight in self._growth]
        self.shares = [graph.term(share).number for share in self._shares]
        """Terms that can change quickly while no count does."""
        self.drivers = matrix(drivers, network.drivers, len(graph.kinds))
        self.change = sparse.csr_array(network.change_matrix() @ self.drivers)
        self.growth = network.count_matrix() @ self.drivers + matrix(growth, model.accounts, len(graph.kinds))
        self.absolute_error = _ABSOLUTE_ERROR * model.units
        self.system = System(graph, self.change, network.quickest, self.absolute_error)
        self.enter(Regime({}))

    def enter(self, regime: Regime) -> None:
        given = {self._burst.number: regime.burst, self._overhauling.number: regime.overhauling}
        for crew, (there, duty) in self._shifts.items():
            given[duty.number] = regime.on_shift.get(crew, 1.0)
            given[there.number] = float(given[duty.number] > 0)
        self.system.give(list(given), list(given.values()))

    def _add_service(self, operable_units: Mapping[Fleet, Value]) -> None:
        for group in self.model.groups:
            if enough := group.service.units:
                self._shares.append(above(total(operable_units[fleet] for fleet in group.fleets), enough * (1 - TRACE)))
                self._growth.append((group.service.enough, self._shares[-1], 1.0))

    def _add_wear(self, fleet: Fleet) -> Value:
        """Returns the number of units that are operable."""
        positions = self.model.positions_of[fleet]
        coupled = {p: self._coupled_slots(p) for p in positions if p.is_coupled}
        independent = [p for p in positions if p not in coupled]
        indispensable = [p for p in independent if p.essential and p.needed == p.count]
        redundant = [self._working(p, p.needed) for p in independent if p.needed < p.count]
        unstopped = _product([*(self._working(p, p.count) for p in indispensable), *self._not_stopped(coupled)])
        operable = _product([unstopped, *redundant])
        others = [self._working(p, p.count) for p in independent if not p.essential or p.needed < p.count]
        fully_working = _product([unstopped, *others, *(slots.complete for slots in coupled.values())])
        self._growth += [(fleet.operable, operable, fleet.units), (fleet.fully_working, fully_working, fleet.units)]
        self._shares += [operable, fully_working]
        for position in positions:
            speed = weighted([(1.0, 1.0), (self._burst, position.load_factor - 1)]) if self.model.load else 1.0
            self._add_ageing(position, speed, 1.0 if position.ages_when_down else operable, coupled.get(position))
        return times(operable, fleet.units)

    def _add_ageing(self, position: Position, speed: Value, running: Value, coupled: _CoupledSlots | None) -> None:
        """`running` is the share of the units in which the part ages."""
        wears = self.network.wear[position]
        working: list[Value] = [self._counts[wear.working] for wear in wears]
        if coupled:
            at_full_speed = times(times(coupled.speed, running), position.fleet.units)
            ageing = share_out(working, [1.0] * len(wears), at_full_speed)
        else:
            ageing, speed = working, times(speed, running)
        for wear, slots, aged in zip(wears, working, ageing, strict=True):
            self._drivers[wear.ageing] = times(aged, speed)
            self._drivers[wear.overhauled] = times(slots, self._overhauling if position.overhaul else 0.0)

    def _coupled_slots(self, position: Position) -> _CoupledSlots:
        working = total(self._counts[wear.working] for wear in self.network.wear[position])
        down = minus(position.count, times(working, 1 / position.fleet.units))
        reserve, logs = position.count - position.needed, coupling.log_weights(self.model, position).tolist()
        speeds = coupling.speeds(position)[: len(logs) if position.ages_when_down else reserve + 1].tolist()
        stopped = tilted_mean(logs, down, [float(lost > reserve) for lost in range(len(logs))])
        if not reserve:
            return _CoupledSlots(stopped, complete=1.0, speed=position.count)
        return _CoupledSlots(stopped, tilted_mean(logs, down, [1.0] + [0.0] * reserve), tilted_mean(logs, down, speeds))

    def _not_stopped(self, coupled: Mapping[Position, _CoupledSlots]) -> list[Value]:
        """Return the factors that these positions bring to the share of units operable."""
        alone = {p: slots.stopped for p, slots in coupled.items() if coupling.stops_alone(self.model, p)}
        factors = [minus(1.0, slots.stopped) for p, slots in coupled.items() if p not in alone]
        return [*factors, positive(minus(1.0, *alone.values()))] if alone else factors

    def _working(self, position: Position, needed: int) -> Value:
        """The share of units in which so many of the position's slots work."""
        working = total(self._counts[wear.working] for wear in self.network.wear[position])
        if not self._integer:
            return at_least(needed, position.count, times(working, 1 / position.slots))
        # A unit's slots are drawn from the working ones without replacement.
        return _product([times(positive(minus(working, n)), 1 / (position.slots - n)) for n in range(needed)])

    def _add_jobs(self) -> None:
        """Each priority in turn takes its people and items, and leaves the rest to the next."""
        left: dict[Resource, Value] = {crew: self.plan[crew.number] for crew in self.model.crews}
        left |= {pool: self._stock(pool) for pool in self.model.pools}
        for _, jobs in groupby(sorted(self.network.jobs, key=_rank), _rank):
            tier = list(jobs)
            self._allot_spares(tier, left)
            wanted = {job: self._wanted(job, left) for job in tier} | self._with_items_sent_for(tier, left)
            for job, granted in self._hand_out(wanted, left).items():
                duty = self._shifts[job.task.crew][1] if job.task.crew in self._shifts else 1.0
                if isinstance(job, Trips):
                    self._leave_spares(job, self._send_couriers(job, granted, duty), left)
                else:
                    self._drivers[job.driver] = times(granted, duty)
                if isinstance(job, Orders):
                    self._leave_spares(job, minus(self._free_stock(job), granted), left)

    def _allot_spares(self, tier: list[Job], left: dict[Resource, Value]) -> None:
        """A shelf's claimants wait equally long. What one has no people to use goes to the others."""
        claimants = defaultdict[Shelf, list[Trips | Orders]](list)
        for job in tier:
            if isinstance(job, Trips | Orders):
                claimants[_shelf(job)].append(job)
        for shelf, rivals in claimants.items():
            if len(rivals) == 1 or self._stock(shelf) == UNLIMITED:
                continue
            in_hand = [state for job in rivals if isinstance(job, Trips) for state in job.renewing]
            stock = left[shelf] = minus(self._stock(shelf), self._total(in_hand))
            claims: dict[Job, Value] = {job: self._when_there(job, self._total(_claiming(job))) for job in rivals}
            usable = {job: least(claims[job], left[job.task.crew] if job.task.crew else UNLIMITED) for job in claims}
            shares = {job: least(share, usable[job]) for job, share in self._ration([*claims], claims, stock).items()}
            if any(job.task.crew for job in rivals):
                unmet = {job: positive(minus(usable[job], shares[job])) for job in claims}
                more = self._ration([*claims], unmet, _rest(stock, [*shares.values()]))
                shares = {job: total([shares[job], more[job]]) for job in claims}
            unclaimed = _rest(stock, [*shares.values()])
            self._allotted |= {job: total([share, unclaimed]) for job, share in shares.items()}

    def _leave_spares(self, job: Trips | Orders, unused: Value, left: dict[Resource, Value]) -> None:
        """Record the spares that this job leaves for planned swaps."""
        if job in self._allotted:
            unused = minus(left[_shelf(job)], minus(self._allotted[job], unused))
        # Those start so quickly that, if they could run backwards, a rounding error would feed itself.
        left[_shelf(job)] = positive(unused)

    def _stock(self, shelf: Shelf) -> Value:
        return UNLIMITED if self.plan[shelf.number] == UNLIMITED else self._counts[self.network.stock[shelf]]

    def _free_stock(self, job: Trips | Orders) -> Value:
        """The spares that no planned swap has in hand, and that are not another claimant's."""
        if job in self._allotted:
            return self._allotted[job]
        return minus(self._stock(_shelf(job)), self._total(job.renewing if isinstance(job, Trips) else []))

    def _total(self, states: list[int]) -> Value:
        return total(self._counts[state] for state in states)

    def _wanted(self, job: Job, left: Mapping[Resource, Value]) -> Value:
        """The jobs that could be in progress if there were people enough."""
        if isinstance(job, Orders):
            wanted = least(self._counts[job.state], self._free_stock(job))
        elif not isinstance(job, Trips):
            wanted = least(self._counts[job.state], left[job.pool] if job.pool else UNLIMITED)
        else:
            failed, stock = self._total(job.failed), self._free_stock(job)
            wanted = (
                least(failed, stock) if job.exchange.waits else total([least(self._counts[job.empty], stock), failed])
            )
            wanted = total([wanted, self._total(job.renewing)])
        return self._when_there(job, wanted)

    def _with_items_sent_for(self, tier: list[Job], left: Mapping[Resource, Value]) -> dict[Job, Value]:
        """Return the jobs that have an item of a pool that is refilled on demand. All wait equally long for one."""
        claims = defaultdict[Pool, dict[Job, Value]](dict)
        for job in tier:
            if isinstance(job, TaskJobs) and job.pool and job.pool.on_demand:
                claims[job.pool][job] = self._when_there(job, self._counts[job.state])
        return {job: n for pool, own in claims.items() for job, n in self._ration([*own], own, left[pool]).items()}

    def _when_there(self, job: Job, jobs: Value) -> Value:
        return times(jobs, self._shifts[job.task.crew][0]) if job.task.crew in self._shifts else jobs

    def _hand_out(self, wanted: dict[Job, Value], left: dict[Resource, Value]) -> dict[Job, Value]:
        """The jobs in progress. What they use is taken from what is left."""
        by_crew, by_pool = defaultdict[Resource, list[Job]](list), defaultdict[Resource, list[Job]](list)
        for job in wanted:
            if job.task.crew:
                by_crew[job.task.crew].append(job)
            if job.pool:
                by_pool[job.pool].append(job)
        granted = dict(wanted)
        for resource, rivals in (by_crew | by_pool).items():
            granted |= self._ration(rivals, granted, left[resource])
        for crew, rivals in by_crew.items():
            # People whose jobs lost a pool's items to a rival turn to the other jobs.
            if pooled := [granted[job] for job in rivals if job.pool]:
                granted |= self._ration([job for job in rivals if not job.pool], wanted, _rest(left[crew], pooled))
        for resource, rivals in (by_crew | by_pool).items():
            left[resource] = _rest(left[resource], [granted[job] for job in rivals])
        return granted

    def _ration(self, rivals: list[Job], claims: Mapping[Job, Value], supply: Value) -> dict[Job, Value]:
        hours = [self.network.hours(job) for job in rivals]
        return dict(zip(rivals, share_out([claims[job] for job in rivals], hours, supply), strict=True))

    def _send_couriers(self, job: Trips, couriers: Value, duty: Value) -> Value:
        """Returns the spares that planned swaps may take."""
        if job.renewing:
            renew = least(self._total(job.renewing), couriers)
            self._split_by_route(renew, job.renewing, job.renew, duty)
            couriers = minus(couriers, renew)
        failed, stock = [self._counts[state] for state in job.failed], self._free_stock(job)
        deliver: Value = 0.0
        swap, collect = couriers, deliver
        if not job.exchange.waits:
            # A count that has strayed below zero must flow back, and not hold up deliveries instead.
            deliver = least(least(self._counts[job.empty], stock), minus(couriers, least(total(failed), 0.0)))
            others = minus(couriers, deliver)
            swap = least(others, minus(stock, deliver))
            collect = minus(others, swap)
        self._drivers[job.deliver] = times(deliver, duty)
        self._split_by_route(swap, job.failed, job.swap, duty)
        self._split_by_route(collect, job.failed, job.collect, duty)
        if stock == UNLIMITED:
            return stock
        on_shelf, waiting = minus(stock, deliver, swap), minus(total([*failed, self._counts[job.empty]]), couriers)
        backorders = positive(weighted([(waiting, 1.0), (positive(on_shelf), -1 / _AS_GOOD_AS_EMPTY)]))
        self._growth.append((job.exchange.backorders, backorders, 1.0))
        # A failure that finds no spare collects, and so does not stand between the next spare and a planned swap.
        return on_shelf if job.exchange.waits or job.exchange.emergency else minus(stock, deliver)

    def _split_by_route(self, trips: Value, states: list[int], drivers: list[int], duty: Value) -> None:
        slots = [self._counts[state] for state in states]
        by_route = share_out(slots, [1.0] * len(slots), trips) if len(slots) > 1 else [trips]
        self._drivers |= {driver: times(some, duty) for driver, some in zip(drivers, by_route, strict=True)}

    def _add_requests(self, shelf: Shelf, users: list[Position]) -> None:
        """Give the shelf's free spares to those who ask, and rush in parts for the others."""
        network, claimed = self.network, list[Value]()
        for job in network.jobs:
            if isinstance(job, Trips | Orders) and _shelf(job) is shelf:
                claimed.append(self._total(_claiming(job) + (job.renewing if isinstance(job, Trips) else [])))
            elif isinstance(job, PlannedJobs) and job.pool is shelf:
                # Planned swaps that wait for spares leave on the shelf only the trace that they are just taking.
                claimed.append(times(self._drivers[job.driver], 2.0))
        requests = [network.requests[position] for position in users]
        asking: list[Value] = [self._counts[state] for each in requests for state in each.states]
        shares = share_out(asking, [1.0] * len(asking), positive(minus(self._stock(shelf), *claimed)))
        drivers = [pair for each in requests for pair in zip(each.granted, each.rushed, strict=True)]
        for (granted, rushed), count, share in zip(drivers, asking, shares, strict=True):
            self._drivers |= {granted: share, rushed: minus(count, share)}
        for position, each in zip(users, requests, strict=True):
            assert position.emergency
            self._growth.append((position.emergency.delivery.present, self._counts[each.awaited], 1.0))

    def _add_books(self) -> None:
        """Add the totals that no flow counts."""
        network, counts = self.network, self._counts
        self._growth.append((self.model.books.hours, 1.0, 1.0))
        self._growth += [(account, count, 1.0) for account, count in zip(network.accounts, counts, strict=True)]
        for crew in self.model.crews:
            self._growth.append((crew.staffed, self._shifts[crew][1] if crew.shift else 1.0, 1.0))
        for job in network.jobs:
            if job.task.crew and job.task is not self.model.other_tasks.get(job.task.crew):
                present = [*job.failed, job.empty, *job.renewing] if isinstance(job, Trips) else [job.state]
                self._growth += [(job.task.crew.waited, counts[state], 1.0) for state in present]
        removing, starts = network.count_matrix(), defaultdict[Task, list[int]](list)
        for job in network.jobs:
            if isinstance(job, PlannedJobs):
                starts[job.task].append(job.driver)
        for position, trips in network.trips.items():
            if trips.exchange.waits and position not in network.requests:
                self._add_demand(trips, removing[[position.removals]], starts[trips.task])

    def _add_demand(self, trips: Trips, removing: sparse.csr_array, planned_starts: list[int]) -> None:
        """Where jobs wait for a spare, a removal is filled if it finds more spares than jobs ahead of it."""
        causes = zip(removing.indices.tolist(), removing.data, strict=True)
        removals = weighted((self._drivers[driver], rate) for driver, rate in causes if driver not in planned_starts)
        # Planned swaps that wait for spares leave on the shelf only the trace that they are just taking.
        taken = weighted((self._drivers[driver], 2.0) for driver in planned_starts)
        to_spare = above(self._free_stock(trips), total([self._total(trips.failed), taken]))
        self._shares.append(to_spare)
        self._growth += [(trips.exchange.asked, removals, 1.0), (trips.exchange.filled, times(removals, to_spare), 1.0)]


def _rank(job: Job) -> int:
    return job.rank if isinstance(job, PlannedJobs) else job.task.rank


def _shelf(job: Trips | Orders) -> Shelf:
    return job.exchange.shelf if isinstance(job, Trips) else job.centre


def _claiming(job: Trips | Orders) -> list[int]:
    return [*job.failed, job.empty] if isinstance(job, Trips) else [job.state]


def _product(shares: list[Value]) -> Value:
    return reduce(times, shares) if shares else 1.0


def _rest(supply: Value, taken: Sequence[Value]) -> Value:
    return positive(weighted([(supply, 1.0), *((some, -_ALL_AND_A_TRACE) for some in taken)]))
