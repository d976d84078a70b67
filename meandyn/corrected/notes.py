"""Warnings for a plan that lies where the method is known to be weak.

The thresholds and the sizes of error come from comparisons with simulation, which docs/corrected.md lists.
"""

from collections.abc import Iterable, Iterator

from meandyn.corrected.coverage import CORRECTED
from meandyn.corrected.coverage import GO_BY_SIMULATION as _CHECK
from meandyn.corrected.loops import Visit
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.queues import Queue
from meandyn.corrected.stock_points import StockPoint
from meandyn.errors import first_few
from meandyn.model.model import Model
from meandyn.model.positions import PLANNED_RANK
from meandyn.model.resources import Pool
from meandyn.results.metrics import show_share
from meandyn.values.distributions import Floats

# Errors past about 15% of the shortfall were seen from these utilisations on: of a crew with several priorities, of
# such couriers, and of any crew.
_BUSY, _BUSY_COURIERS, _SATURATED = 0.8, 0.65, 0.93
# They were seen where this share of the removals found no spare.
_OFTEN_EMPTY = 0.1
# Two moments of a job's time say too little about it past this coefficient of variation.
_HIGH_VARIATION = 2.0
# A life's shape matters if its variation is this far from an exponential's, and a part is away for this share of it.
_FAR_FROM_EXPONENTIAL, _LONG_AWAY = 0.25, 0.1
# Planned work is held up if its waits add this share to the failures.
_HELD_UP = 0.25
# The order of a queue matters if a job waits for this share of its own time.
_LONG_WAIT = 0.25
# Stock-outs or failures below this share hardly matter, and too few units for less of the time are a far tail.
_RARE = 0.01
_NAMES_SHOWN = 3


def notes_on(model: Model, network: QueueingNetwork, totals: Floats) -> tuple[str, ...]:
    """Return a sentence or two for each weak spot that the solved network is in."""
    on_queues = [note for queue in network.queues for note in _on_queue(queue, network)]
    return (
        *on_queues,
        *_on_times(network.stock_points),
        *_on_sites(network),
        *_on_planned_work_and_redundancy(network.stock_points),
        *_on_standby_and_rush_orders(network.stock_points),
        *_on_pools_refilled_on_demand(network),
        *_on_service(model, network, totals),
        *CORRECTED.notes(model),
    )


def _on_queue(queue: Queue, network: QueueingNetwork) -> Iterator[str]:
    if isinstance(queue.resource, Pool):
        if (empty := queue.classes[-1].all_busy) > _OFTEN_EMPTY:
            yield (
                f"The pool {queue.resource.name} is empty {show_share(empty)} of the time, and the waits for it are "
                f"only roughly known. In a small fleet the shortfall may be off by half. {_CHECK}"
            )
        return
    pairs = [(loop, v) for loop, v in queue.visits if loop is not network.point_of[v].planned_loop]
    load = min(queue.utilisation, 1.0)
    scant = [visit for _, visit in pairs if _runs_out(network.point_of[visit])]
    second_trips = any(_makes_second_trips(network.point_of[visit], visit) for visit in scant)
    ranks = {visit.rank for _, visit in pairs}
    if other_goes_first := queue.classes[0].other:
        ranks.add(other_goes_first.rank)
    last_in_line = [visit for visit in scant if visit.rank > min(ranks)]
    busy = f"The crew {queue.resource.name} is {show_share(load)} busy"
    if second_trips and load > (_BUSY_COURIERS if len(ranks) > 1 else _BUSY):
        yield f"{busy}, partly with second trips, which come in spells. The shortfall may be off by a third. {_CHECK}"
    elif last_in_line and load > _BUSY:
        names = _named(network.point_of[visit] for visit in last_in_line)
        yield (
            f"{busy}, and puts other jobs before {names}, whose spares often run out. "
            f"The shortfall may be off by half or more. {_CHECK}"
        )
    elif load > _SATURATED and (scant or len(pairs) > 1):
        yield f"{busy}, so small errors in its work grow large. The shortfall may be off by a quarter. {_CHECK}"


def _on_times(points: list[StockPoint]) -> Iterator[str]:
    if names := _named(p for p in points if _runs_out(p) and not p.collects and p.demand.week.has_shifts):
        yield (
            f"Work on {names} often waits for a spare, and the backlog of nights and weekends clears slowly then. "
            f"The shortfall may be off by a third. {_CHECK}"
        )
    erratic = [
        p for p in points if any(t.crew and t.time.variation > _HIGH_VARIATION for t in p.demand.with_all_routes.tasks)
    ]
    if names := _named(filter(_is_queued, erratic)):
        yield f"Job times of {names} vary so widely that the waits they cause are only roughly known. {_CHECK}"
    shaped = [p for p in points if _is_far_from_exponential(p) and (p.position.exchange or _is_queued(p))]
    if names := _named(p for p in shaped if p.pipeline.turnaround > _LONG_AWAY * p.uptime):
        yield f"Failures of {names} are taken to come at random; the shape of the life is left out. {_CHECK}"


def _on_sites(network: QueueingNetwork) -> Iterator[str]:
    bases = [point for point in network.stock_points if point.demand.centre]
    if names := _named(p for p in bases if _runs_out(p) and (p.planned_jobs or not p.collects)):
        yield (
            f"Work on {names} often waits for a spare, and the centre in turn for the removed part. "
            f"The shortfall may be off by a third. {_CHECK}"
        )
    if names := _named(p for p in bases if p.collects and p.stockout_probability > _RARE):
        yield (
            f"With sites, the corrected method tends to overstate the stock-outs of {names}, by up to half. "
            "For a fill rate, go by simulation."
        )


def _on_planned_work_and_redundancy(points: list[StockPoint]) -> Iterator[str]:
    if names := _named(filter(_is_held_up, points)):
        yield (
            f"Planned work on {names} waits so long for people or spares that many more parts fail first. "
            f"The shortfall may be off by a quarter. {_CHECK}"
        )
    swapped = [p for p in points if p.planned_jobs and p.position.exchange and p.pipeline.stock]
    if names := _named(p for p in swapped if p.stockout_probability > _RARE):
        yield (
            f"Planned swaps of {names} compete with failures for spares. Stock-outs may be off by two thirds, "
            f"and backorders by a factor of two or more. {_CHECK}"
        )
    if names := _named(
        p for p in points if p.planned_loop and any(_is_in_the_way(visit) for visit in p.planned_loop.visits)
    ):
        yield (
            f"With a crew that interrupts its jobs, failures of {names} are taken to queue behind planned work. "
            f"The shortfall may be too high by a quarter. {_CHECK}"
        )
    redundant = [p for p in points if any(user.layout.reserve for user in p.users)]
    if names := _named(filter(_has_long_waits, redundant)):
        yield (
            f"A unit stops only when several of its {names} are down at once, which depends on rare long waits. "
            f"The units that this stops may be off by half. {_CHECK}"
        )


def _on_standby_and_rush_orders(points: list[StockPoint]) -> Iterator[str]:
    on_standby = [point for point in points if any(user.position.has_standby for user in point.users)]
    if names := _named(filter(_is_far_from_exponential, on_standby)):
        yield (
            f"Whether a reserve of {names} lasts until a repair ends depends on its age, which is only roughly known. "
            f"The units that this stops may be off by half. {_CHECK}"
        )
    rushed = [point for point in points if point.emergency and point.stockout_probability > _RARE]
    if names := _named(point for point in rushed if point.demand.week.has_shifts and point.pipeline.stock):
        yield f"Under shifts, the rush orders of {names} come in spells, and may be twice as many. {_CHECK}"


def _on_pools_refilled_on_demand(network: QueueingNetwork) -> Iterator[str]:
    for pool in network.on_demand_pools:
        if len(pool.visits) > 1 and pool.probability_empty > _OFTEN_EMPTY:
            yield (
                f"The pool {pool.resource.name} is empty {show_share(pool.probability_empty)} of the time, and it is "
                f"only roughly known which jobs get its items first. The shortfall may be off by a third. {_CHECK}"
            )


def _on_service(model: Model, network: QueueingNetwork, totals: Floats) -> Iterator[str]:
    if counted := [group.service for group in model.groups if group.service.units and group.units > 1]:
        shared = any(len({network.point_of[v] for _, v in q.visits}) > 1 for q in network.queues)
        couriers = any(point.courier for point in network.stock_points)
        shifts = any(crew.shift for crew in model.crews)
        is_rare = any(1 - totals[service.enough] < _RARE for service in counted)
        if shifts or len(model.fleets) > 1 or ((shared or couriers) and is_rare):
            yield (
                "Shifts, and shared crews and shelves, put many units down together. The time with too few units "
                f"may be off by a quarter, and many times over where it is rare. {_CHECK}"
            )
    if any(group.service.within for group in model.groups):
        yield "Outages ended in time are left out by the corrected method, which does not tell how long outages last."


def _runs_out(point: StockPoint) -> bool:
    return point.position.exchange is not None and point.stockout_probability > _OFTEN_EMPTY


def _makes_second_trips(point: StockPoint, visit: Visit) -> bool:
    return point.collects and not point.emergency and visit is point.courier


def _has_long_waits(point: StockPoint) -> bool:
    has_stockouts = point.position.exchange is not None and point.stockout_probability > _RARE
    return point.demand.week.has_shifts or has_stockouts


def _is_held_up(point: StockPoint) -> bool:
    if not (jobs := point.planned_jobs) or (point.position.exchange and not point.pipeline.stock):
        return False
    on_time = jobs.policy.cycle(0.0, jobs.speed)
    more_fail = jobs.cycle.unplanned_rate.item() > (1 + _HELD_UP) * on_time.unplanned_rate.item()
    return more_fail and point.unplanned_share > _RARE


def _is_in_the_way(visit: Visit) -> bool:
    """Tell whether planned jobs rank with failures here, in a queue that is long enough to matter."""
    return visit.rank < PLANNED_RANK and visit.wait > _LONG_WAIT * visit.service_time


def _is_queued(point: StockPoint) -> bool:
    return bool(point.demand.centre) or any(visit.wait for loop in point.loops for visit in loop.visits)


def _is_far_from_exponential(point: StockPoint) -> bool:
    return point.planned_jobs is not None or abs(point.position.original.life.variation - 1) > _FAR_FROM_EXPONENTIAL


def _named(points: Iterable[StockPoint]) -> str:
    parts = list(dict.fromkeys(point.position.part for point in points))
    return first_few(parts, _NAMES_SHOWN)
