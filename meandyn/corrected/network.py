"""The closed queueing network of one plan: its stock points, centres and queues, and the three steps of an iteration.

Stock points are taken as independent given the queues, so a unit's availability is the product over its parts, as in
METRIC (Sherbrooke 2004). Only the parts that cannot stop a unit together add up instead.
"""

import math
from collections import defaultdict

import numpy as np

from meandyn.corrected import own_unit, shifts, weights
from meandyn.corrected.aggregation import aggregate_by_shelf
from meandyn.corrected.demand import Demand, visit_for
from meandyn.corrected.indenture import OnDemandPool
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.queues import Queue
from meandyn.corrected.relaxation import UnderRelaxation
from meandyn.corrected.stock_points import Running, StockPoint
from meandyn.corrected.two_echelon import Centre, demand_at_centre
from meandyn.dynamics.coupling import share_operable_of, stops_alone
from meandyn.model.model import Model
from meandyn.model.positions import Fleet, Position
from meandyn.model.resources import Crew, Plan, Pool, Shelf

# Parts age a little even if no unit is ever operable, so that their life stays finite.
_MIN_OPERABLE = 1e-9
# Early iterations may stop more units than there are. A speed falls by at most this factor in one.
_MAX_SLOWING = 2.0
# Second trips crowd out first ones only if the couriers stay busy for a long time. This power of the probability
# that all are busy stands for that. It is empirical.
_CROWDING_POWER = 3


class QueueingNetwork:
    """The network holds every submodel of one plan, and passes the results of each to the others."""

    def __init__(self, model: Model, plan: Plan, start: "QueueingNetwork | None") -> None:
        """Build the network with no waits, or else with those of `start`, the same model under another plan."""
        self._model = model
        self.stock_points = _stock_points(model, plan, start)
        self.centres = _centres(model, plan, self.stock_points, start)
        self.all_points: list[StockPoint] = [*self.stock_points, *self.centres.values()]
        self.loops = [loop for point in self.all_points for loop in point.loops]
        self.queues, self.on_demand_pools = _queues(model, plan, self.loops)
        self.by_position = {user.position: (point, user) for point in self.stock_points for user in point.users}
        self.point_of = {visit: point for point in self.all_points for loop in point.loops for visit in loop.visits}
        self.iterations = 0
        # An auxiliary part ages only while its unit is operable, so each fleet's share operable is iterated too.
        self._operable: dict[Fleet, float] = dict.fromkeys(model.fleets, 1.0)
        self._operable_relaxations = {fleet: UnderRelaxation() for fleet in model.fleets}
        # So are both factors of each coupled position, as logarithms.
        self._coupled = {p: Running(p.share_ageing, 1.0) for p in model.positions if p.is_coupled}
        self._coupled_relaxations = {p: (UnderRelaxation(), UnderRelaxation()) for p in self._coupled}
        if start:
            self._start_from(start)

    def operable(self, fleet: Fleet) -> float:
        """Return the share of the fleet's units that are operable."""
        return share_operable_of(self._model, self._stopped(fleet))

    def fully_working(self, fleet: Fleet) -> float:
        """Return the share of the fleet's units with no slot down."""
        complete = math.prod(1 - self.by_position[p][1].share_down for p in self._model.positions_of[fleet])
        return complete * self.dependence(fleet)

    def dependence(self, fleet: Fleet) -> float:
        """Return the share operable over what it would be if the parts stopped the fleet's units independently."""
        alone = [share for position, share in self._stopped(fleet).items() if stops_alone(self._model, position)]
        return max(1 - sum(alone), 0.0) / max(math.prod(1 - share for share in alone), weights.TINY)

    def solve_stock_points(self) -> None:
        """Find each stock point's pipeline and backorders, given the waits at the queues and the centres."""
        states, speeds = 0, {position: self._running(position) for position in self._model.positions}
        for point in self.stock_points:
            point.solve(speeds)
            states += sum(loop.costly_states for loop in point.loops)
            weights.require_tractable(states)
        self._update_coupled()
        if all(position.essential or position.ages_when_down for position in self._model.positions):
            return
        for fleet, relaxation in self._operable_relaxations.items():
            target = max(self.operable(fleet), _MIN_OPERABLE)
            self._operable[fleet] = relaxation.step(self._operable[fleet], target)

    def solve_centres(self) -> None:
        """Find each centre's backorders, given its sites' orders, and add them to the sites' pipelines."""
        for centre in self.centres.values():
            centre.solve_orders()

    def solve_queues(self) -> None:
        """Find the waits at each crew and pool, given the loops that visit it."""
        for queue in self.queues:
            queue.solve()
            self._set_crowding(queue)
            if isinstance(queue.resource, Crew):
                self._set_shift_backlog(queue, queue.resource)
        for pool in self.on_demand_pools:
            pool.solve()
        if self._coupled:
            own_unit.set_relief(self.queues, self.point_of)

    def relaxation_residuals(self) -> list[float]:
        """Return how far each under-relaxed value outside the loops was from its target, at its last step."""
        residuals = [each.residual / self._operable[fleet] for fleet, each in self._operable_relaxations.items()]
        residuals += [each.residual for point in self.all_points for each in point.relaxations]
        return residuals + [each.residual for pair in self._coupled_relaxations.values() for each in pair]

    def _stopped(self, fleet: Fleet) -> dict[Position, float]:
        return {
            position: self.by_position[position][1].share_inoperable for position in self._model.positions_of[fleet]
        }

    def _running(self, position: Position) -> Running:
        if position.is_coupled:
            return self._coupled[position]
        return Running(1.0, 1.0 if position.ages_when_down else self._operable[position.fleet])

    def _update_coupled(self) -> None:
        """Move the speeds of the coupled positions towards those that their units' outages now imply."""
        operable = {fleet: self.operable(fleet) for fleet in {position.fleet for position in self._coupled}}
        for position, before in self._coupled.items():
            point, user = self.by_position[position]
            own = point.own_running(user) if position.count > 1 else 1.0
            by_others = 1.0
            if not position.ages_when_down:
                by_others = operable[position.fleet] / max(1 - user.share_inoperable, weights.TINY)
            moves = zip(self._coupled_relaxations[position], before, (own, by_others), strict=True)
            self._coupled[position] = Running(*(_relaxed_speed(*move) for move in moves))

    def _start_from(self, start: "QueueingNetwork") -> None:
        self._operable, self._coupled = dict(start._operable), dict(start._coupled)
        for point, old_point in zip(self.all_points, start.all_points, strict=True):
            point.start_from(old_point)
        for queue, old_queue in zip(self.queues, start.queues, strict=True):
            queue.start_from(old_queue)

    def _set_crowding(self, queue: Queue) -> None:
        """Tell the most urgent parts how far their second trips hold up their first ones.

        Less urgent parts are left alone, because the work above them sets their pace.
        """
        urgent = queue.classes[0]
        crowding = urgent.all_busy**_CROWDING_POWER / urgent.load
        for loop, visit in urgent.visits:
            point = self.point_of[visit]
            if point.collects and not point.emergency and loop is point.trip_loop:
                point.pipeline.crowding = crowding * loop.load(visit)

    def _set_shift_backlog(self, queue: Queue, crew: Crew) -> None:
        """Charge each priority class with what it adds to the backlog that the crew finds after nights and weekends."""
        if not crew.shift:
            return
        busy, backlog_above = np.zeros(shifts.BINS), np.zeros(shifts.BINS)
        for priority in queue.classes:
            # A backlog of planned jobs keeps no slot down.
            visits = [(loop, v) for loop, v in priority.visits if loop is not self.point_of[v].planned_loop]
            if priority.other:
                other_rate = priority.other_load / priority.other.service_time
                busy = busy + other_rate * shifts.people_at_work(self._model.other_tasks[crew])
            elif not visits:
                continue
            busy = busy + sum(loop.throughput * self.point_of[visit].people_at_work(visit) for loop, visit in visits)
            backlog = shifts.backlog(busy, queue.size, crew.shift)
            work_rate = crew.duty * (priority.other_load + sum(loop.load(visit) for loop, visit in visits))
            # Little's law makes a delay of the backlog. What takes more than a week is the queue's to count.
            delay = np.clip((backlog - backlog_above) / work_rate, 0, crew.shift.period)
            for _, visit in visits:
                self.point_of[visit].backlog_delays[crew] = delay
            backlog_above = backlog


def _relaxed_speed(relaxation: UnderRelaxation, speed: float, target: float) -> float:
    target = min(max(target, speed / _MAX_SLOWING, _MIN_OPERABLE), 1.0)
    return math.exp(relaxation.step(math.log(speed), math.log(target)))


def _stock_points(model: Model, plan: Plan, start: QueueingNetwork | None) -> list[StockPoint]:
    if start:
        demands = [point.demand for point in start.stock_points]
    else:
        demands = [Demand(model, *aggregate) for aggregate in aggregate_by_shelf(model)]
    return [StockPoint(demand, _stock(demand, plan)) for demand in demands]


def _stock(demand: Demand, plan: Plan) -> int:
    exchange = demand.position.exchange
    if not exchange:
        return 0
    if exchange.shelf is demand.centre:
        # The fleets at a centre are a base with one dummy spare; see `two_echelon`.
        return 1
    return int(plan[exchange.shelf.number])


def _centres(model: Model, plan: Plan, points: list[StockPoint], start: QueueingNetwork | None) -> dict[Shelf, Centre]:
    bases_of = defaultdict[Shelf, list[StockPoint]](list)
    for point in points:
        if point.demand.centre:
            bases_of[point.demand.centre].append(point)
    centres = {}
    for shelf, bases in bases_of.items():
        demand = start.centres[shelf].demand if start else demand_at_centre(model, [base.demand for base in bases])
        centres[shelf] = Centre(demand, shelf, int(plan[shelf.number]), bases)
    return centres


def _queues(model: Model, plan: Plan, loops: list[Loop]) -> tuple[list[Queue], list[OnDemandPool]]:
    visits_to = defaultdict[Crew | Pool, list[tuple[Loop, Visit]]](list)
    for loop in loops:
        for visit in loop.visits:
            visits_to[visit.resource].append((loop, visit))
    other: dict[Crew | Pool, Visit] = {crew: visit_for(task, crew) for crew, task in model.other_tasks.items()}
    pools = [OnDemandPool(pool, int(plan[pool.number]), visits_to.pop(pool, [])) for pool in model.on_demand_pools]
    queues = [Queue(each, int(plan[each.number]), visits, other.get(each)) for each, visits in visits_to.items()]
    return queues, pools
