"""All the loops and queues under one plan. Each depends on the others, so they are solved in turn until they agree."""

import math
from collections import defaultdict

import numpy as np

from meandyn.corrected import week, weights
from meandyn.corrected.centres import Centre, centre_work
from meandyn.corrected.circuits import Circuit
from meandyn.corrected.damping import Damper
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.pooling import pooled_positions
from meandyn.corrected.queues import Queue
from meandyn.corrected.work import Work, visit_for
from meandyn.errors import MethodUnavailable
from meandyn.model.model import Model
from meandyn.model.positions import Fleet
from meandyn.model.resources import Crew, Plan, Pool, Shelf
from meandyn.values.distributions import Floats

# The change in a sweep at which the shortfalls have settled; and the waits and second trips, which matter less.
_SHORTFALL_TOLERANCE, _DETAIL_TOLERANCE = 1e-3, 1e-2
# A shortfall below this is lost beside 1 anyway.
_LEAST_SHORTFALL = 1e-12
# Ordinary plans take about six sweeps. One that has not settled after these many, or these many counts in all,
# is still accepted within this many tolerances, which is less than the method's own error.
MAX_ITERATIONS, _MOST_WORK, _NEARLY = 150, 10 * weights.MOST_COUNTS, 5
# A loop of up to this many counts takes next to no more time than the shortest, however many such loops there are.
_SHORT_LOOP = 80
# What each loop adds to the work all the same. It leaves the largest scenario, of 60,000 loops, 25 sweeps.
_WORK_PER_LOOP = 2
# Loops and queues that agree load no crew past its size. The loops' corrections may add this little.
_MOST_LOAD = 1.1
# Auxiliary parts age a little even if no unit is ever operable, so that their life stays finite.
_LEAST_OPERABLE = 1e-9
# Second trips crowd out first ones only if the couriers stay busy for a long spell. The power is empirical.
_THROTTLE_POWER = 3


class QueueingNetwork:
    def __init__(self, model: Model, plan: Plan, start: "QueueingNetwork | None") -> None:
        works = [c.work for c in start.circuits] if start else [Work(model, *each) for each in pooled_positions(model)]
        self.circuits: list[Circuit] = [Circuit(work, _own_stock(work, plan)) for work in works]
        claimants = defaultdict[Shelf, list[Circuit]](list)
        for circuit in self.circuits:
            if circuit.work.centre:
                claimants[circuit.work.centre].append(circuit)
        self.centres: dict[Shelf, Centre] = {}
        for shelf, own in claimants.items():
            work = start.centres[shelf].work if start else centre_work(model, [circuit.work for circuit in own])
            self.centres[shelf] = Centre(work, shelf, int(plan[shelf.number]), own)
        self.everything = [*self.circuits, *self.centres.values()]
        self.members = {m.position: (circuit, m) for circuit in self.circuits for m in circuit.members}
        visits: dict[Crew | Pool, list[tuple[Loop, Visit]]] = defaultdict(list)
        self.owners: dict[Visit, Circuit] = {}
        for circuit in self.everything:
            for loop in circuit.loops:
                for visit in loop.visits:
                    visits[visit.resource].append((loop, visit))
                    self.owners[visit] = circuit
        other: dict[Crew | Pool, Visit] = {crew: visit_for(task, crew) for crew, task in model.other_tasks.items()}
        self.queues: list[Queue] = [
            Queue(resource, int(plan[resource.number]), own, other.get(resource)) for resource, own in visits.items()
        ]
        self._model, self._loops = model, [loop for circuit in self.everything for loop in circuit.loops]
        self._running: dict[Fleet, float] = dict(start._running) if start else dict.fromkeys(model.fleets, 1.0)
        self._running_dampers = {fleet: Damper() for fleet in model.fleets}
        self._trip_dampers = [Damper() for _ in self.circuits]
        self.iterations = 0
        if start:
            for circuit, old_circuit in zip(self.everything, start.everything, strict=True):
                circuit.resume(old_circuit)
            for queue, old_queue in zip(self.queues, start.queues, strict=True):
                queue.resume(old_queue)

    def operable(self, fleet: Fleet) -> float:
        return math.prod(1 - self.members[p][1].share_inoperable for p in self._model.positions_of[fleet])

    def fully_working(self, fleet: Fleet) -> float:
        return math.prod(1 - self.members[p][1].share_down for p in self._model.positions_of[fleet])

    def settle(self, max_iterations: int) -> None:
        self._settle_loops()
        self._settle_centres()
        work, unrest = 0, math.inf
        while unrest > 1 and self.iterations < max_iterations and work < _MOST_WORK:
            shares, cycles = self._signs()
            self._settle_queues()
            self._settle_centres()
            self._settle_loops()
            unrest = self._unrest(shares, cycles)
            self.iterations += 1
            work += _long_counts(self._loops) + _WORK_PER_LOOP * len(self._loops)
        if not unrest <= _NEARLY:
            raise MethodUnavailable(
                "the corrected method finds no steady answer for this plan, as can happen when a crew "
                "is far too small for its work; simulate it, or try a larger crew"
            )

    def _settle_loops(self) -> None:
        counts = 0
        for circuit, damper in zip(self.circuits, self._trip_dampers, strict=True):
            circuit.settle_repair(self._running)
            if circuit.collects:
                circuit.second_trips = damper.towards(circuit.second_trips, circuit.unfilled)
            circuit.settle_field()
            counts += _long_counts(circuit.loops)
            weights.require_few(counts)
        if not all(circuit.position.essential for circuit in self.circuits):
            for fleet, damper in self._running_dampers.items():
                self._running[fleet] = damper.towards(self._running[fleet], max(self.operable(fleet), _LEAST_OPERABLE))

    def _settle_centres(self) -> None:
        for centre in self.centres.values():
            centre.settle_orders()

    def _settle_queues(self) -> None:
        for queue in self.queues:
            queue.settle()
            self._throttle(queue)
            if isinstance(queue.resource, Crew):
                self._catch_up(queue, queue.resource)

    def _throttle(self, queue: Queue) -> None:
        """Only the most urgent parts are slowed by their own second trips; the others' pace is set by those above."""
        urgent = queue.levels[0]
        crowding = urgent.full**_THROTTLE_POWER / urgent.load
        for loop, visit in urgent.visits:
            circuit = self.owners[visit]
            if circuit.collects and loop is circuit.field:
                circuit.repair.throttle = crowding * loop.load(visit)

    def _catch_up(self, queue: Queue, crew: Crew) -> None:
        """A level bears what it adds to the backlog that a crew on shifts finds after nights and weekends."""
        if not crew.shift:
            return
        busy, more_urgent = np.zeros(week.BINS), np.zeros(week.BINS)
        for level in queue.levels:
            # A backlog of planned jobs keeps no slot down.
            visits = [(loop, visit) for loop, visit in level.visits if loop is not self.owners[visit].due]
            if level.other:
                busy = busy + level.other_load / level.other.hours * week.people_at_work(self._model.other_tasks[crew])
            elif not visits:
                continue
            busy = busy + sum(loop.throughput * self.owners[visit].busy(visit) for loop, visit in visits)
            work = crew.duty * (level.other_load + sum(loop.load(visit) for loop, visit in visits))
            backlog = week.backlog(busy, queue.size, crew.shift)
            # What takes more than a week to catch up on is the queue's to count.
            behind = np.clip((backlog - more_urgent) / work, 0, crew.shift.period)
            for _, visit in visits:
                self.owners[visit].behind[crew] = behind
            more_urgent = backlog

    def _signs(self) -> tuple[Floats, Floats]:
        return np.array([c.share_down for c in self.circuits]), np.array([loop.cycle for loop in self._loops])

    def _unrest(self, old_shares: Floats, old_cycles: Floats) -> float:
        """What the last sweep changed, in tolerances."""
        if any(loop.grows for loop in self._loops) or any(queue.load > _MOST_LOAD for queue in self.queues):
            return math.inf
        shares, cycles = self._signs()
        moved, essential = np.abs(shares - old_shares), [circuit.position.essential for circuit in self.circuits]
        shortfalls = [moved[own].sum() / (shares[own].sum() + _LEAST_SHORTFALL) for own in (essential, slice(None))]
        # Where a part is all but always down, it does not matter in which queue it stands.
        alive = [circuit.share_down < 1 - _SHORTFALL_TOLERANCE for circuit in self.everything for _ in circuit.loops]
        details = [
            np.abs(old_cycles / cycles - 1).max(where=alive, initial=0),
            *(abs(damper.gap) / self._running[fleet] for fleet, damper in self._running_dampers.items()),
            *(abs(damper.gap) for centre in self.centres.values() for damper in centre.flow_dampers),
        ]
        details += [abs(damper.gap) for damper in self._trip_dampers]
        details += [abs(damper.gap) for c in self.circuits for damper in (c.late_damper, c.shelf_damper)]
        details += [abs(loop.damper.gap) for loop, counts in zip(self._loops, alive, strict=True) if counts]
        return float(max(np.max(shortfalls) / _SHORTFALL_TOLERANCE, np.max(details) / _DETAIL_TOLERANCE))


def _long_counts(loops: list[Loop]) -> int:
    """The counts that the loops follow because many of their parts are away at once."""
    return sum(max(loop.length - _SHORT_LOOP, 0) for loop in loops)


def _own_stock(work: Work, plan: Plan) -> int:
    """The fleets at a centre that supplies sites have one make-believe spare; see `centres`."""
    if not (exchange := work.position.exchange):
        return 0
    return 1 if exchange.shelf is work.centre else int(plan[exchange.shelf.number])
