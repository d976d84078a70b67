"""Warnings for a plan that lies where the method is known to be weak, and for features that it only averages."""

from collections.abc import Iterable, Iterator

from meandyn.corrected.circuits import Circuit
from meandyn.corrected.loops import Visit
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.queues import Queue
from meandyn.errors import first_few
from meandyn.model.model import Model
from meandyn.model.positions import PLANNED_RANK
from meandyn.model.resources import Pool
from meandyn.values.distributions import Floats

# Errors past about 15% of the shortfall were seen from these loads on, with this share of removals finding no spare.
_BUSY, _BUSY_COURIERS, _SATURATED = 0.8, 0.65, 0.93
_OFTEN_EMPTY = 0.1
# Two moments of a job's time say too little about it past this coefficient of variation.
_ERRATIC = 2.0
# A life's shape matters if its variation is this far from an exponential's, and a part is away this share of it.
_SHAPED, _LONG_AWAY = 0.25, 0.1
# Planned work is held up if its waits add this share to the failures.
_HELD_UP = 0.25
# The order of a queue matters if a job waits for this share of its own time.
_LONG_WAIT = 0.25
# Stock-outs or failures below this share hardly matter, and too few units for less of the time are a far tail.
_RARE = 0.01
_NAMES_SHOWN = 3
_CHECK = "That is a weak spot of the corrected method: go by simulation."


def notes_on(model: Model, network: QueueingNetwork, totals: Floats) -> tuple[str, ...]:
    crowded = [note for queue in network.queues for note in _crowded(queue, network)]
    return (
        *crowded,
        *_strained(network.circuits),
        *_supplied(network),
        *_contracted(network.circuits),
        *_served(model, network, totals),
        *_averaged(model, network.circuits),
    )


def _crowded(queue: Queue, network: QueueingNetwork) -> Iterator[str]:
    if isinstance(queue.resource, Pool):
        if (empty := queue.levels[-1].full) > _OFTEN_EMPTY:
            yield (
                f"The pool {queue.resource.name} is empty {empty:.0%} of the time, and the waits for it are only "
                f"roughly known. In a small fleet the shortfall may be off by half. {_CHECK}"
            )
        return
    pairs = [(loop, v) for level in queue.levels for loop, v in level.visits if loop is not network.owners[v].due]
    load = min(queue.load, 1.0)
    scant = [visit for _, visit in pairs if _runs_out(network.owners[visit])]
    twice = any(network.owners[visit].collects and visit is network.owners[visit].courier for visit in scant)
    ranks = {visit.rank for _, visit in pairs}
    if other_goes_first := queue.levels[0].other:
        ranks.add(other_goes_first.rank)
    last_in_line = [visit for visit in scant if visit.rank > min(ranks)]
    busy = f"The crew {queue.resource.name} is {load:.0%} busy"
    if twice and load > (_BUSY_COURIERS if len(ranks) > 1 else _BUSY):
        yield f"{busy}, partly with second trips, which come in spells. The shortfall may be off by a third. {_CHECK}"
    elif last_in_line and load > _BUSY:
        names = _named(network.owners[visit] for visit in last_in_line)
        yield (
            f"{busy}, and puts other jobs before {names}, whose spares often run out. "
            f"The shortfall may be off by half or more. {_CHECK}"
        )
    elif load > _SATURATED and (scant or len(pairs) > 1):
        yield f"{busy}, so small errors in its work grow large. The shortfall may be off by a quarter. {_CHECK}"


def _strained(circuits: list[Circuit]) -> Iterator[str]:
    if names := _named(c for c in circuits if _runs_out(c) and not c.collects and c.work.rhythm.lags):
        yield (
            f"Work on {names} often waits for a spare, and the backlog of nights and weekends clears slowly then. "
            f"The shortfall may be off by a third. {_CHECK}"
        )
    erratic = [c for c in circuits if any(t.crew and t.time.variation > _ERRATIC for t in c.work.whole.tasks)]
    if names := _named(filter(_is_queued, erratic)):
        yield f"Job times of {names} vary so widely that the waits they cause are only roughly known. {_CHECK}"
    shaped = [c for c in circuits if _is_shaped(c) and (c.position.exchange or _is_queued(c))]
    if names := _named(c for c in shaped if c.repair.cycle > _LONG_AWAY * c.life):
        yield f"Failures of {names} are taken to come at random; the shape of the life is left out. {_CHECK}"


def _supplied(network: QueueingNetwork) -> Iterator[str]:
    claimants = [circuit for circuit in network.circuits if circuit.work.centre]
    if names := _named(c for c in claimants if _runs_out(c) and (c.overdue or not c.collects)):
        yield (
            f"Work on {names} often waits for a spare, and the centre in turn for the removed part. "
            f"The shortfall may be off by a third. {_CHECK}"
        )
    if names := _named(c for c in claimants if c.collects and c.unfilled > _RARE):
        yield (
            f"With sites, the corrected method tends to overstate the stock-outs of {names}, by up to half. "
            "For a fill rate, go by simulation."
        )


def _contracted(circuits: list[Circuit]) -> Iterator[str]:
    if names := _named(filter(_is_held_up, circuits)):
        yield (
            f"Planned work on {names} waits so long for people or spares that many more parts fail first. "
            f"The shortfall may be off by a quarter. {_CHECK}"
        )
    swapped = [c for c in circuits if c.overdue and c.position.exchange and c.repair.stock]
    if names := _named(c for c in swapped if c.unfilled > _RARE):
        yield (
            f"Planned swaps of {names} compete with failures for spares. Stock-outs may be off by two thirds, "
            f"and backorders by a factor of two or more. {_CHECK}"
        )
    if names := _named(c for c in circuits if c.due and any(_is_in_the_way(visit) for visit in c.due.visits)):
        yield (
            f"With a crew that interrupts its jobs, failures of {names} are taken to queue behind planned work. "
            f"The shortfall may be too high by a quarter. {_CHECK}"
        )
    redundant = [c for c in circuits if any(m.layout.needed < m.layout.in_unit for m in c.members)]
    if names := _named(c for c in redundant if c.work.rhythm.lags or (c.position.exchange and c.unfilled > _RARE)):
        yield (
            f"A unit stops only when several of its {names} are down at once, which depends on rare long waits. "
            f"The units that this stops may be off by half. {_CHECK}"
        )


def _served(model: Model, network: QueueingNetwork, totals: Floats) -> Iterator[str]:
    if counted := [group.service for group in model.groups if group.service.units and group.units > 1]:
        shared = any(
            len({network.owners[v] for level in q.levels for _, v in level.visits}) > 1 for q in network.queues
        )
        couriers = any(circuit.courier for circuit in network.circuits)
        shifts = any(crew.shift for crew in model.crews)
        is_rare = any(1 - totals[service.enough] < _RARE for service in counted)
        if shifts or len(model.fleets) > 1 or ((shared or couriers) and is_rare):
            yield (
                "Shifts, and shared crews and shelves, put many units down together. The time with too few units "
                f"may be off by a quarter, and many times over where it is rare. {_CHECK}"
            )
    if any(group.service.within for group in model.groups):
        yield "Outages ended in time are left out by the corrected method, which does not tell how long outages last."


def _averaged(model: Model, circuits: list[Circuit]) -> Iterator[str]:
    if names := _named(circuit for circuit in circuits if circuit.position.overhaul):
        yield (
            f"Overhauls of {names} count by their average, as a steady flow that prevents no failure. The rush "
            f"after each is left out, so the real shortfall may be much greater. {_CHECK}"
        )
    if model.load and any(circuit.position.load_factor != 1 for circuit in circuits):
        yield f"Bursts count by their average wear. The rush on crews and spares after each is left out. {_CHECK}"
    if names := _named(circuit for circuit in circuits if circuit.position.original.check):
        yield f"Checks of {names} count by their average delay and false alarms only."


def _runs_out(circuit: Circuit) -> bool:
    return circuit.position.exchange is not None and circuit.unfilled > _OFTEN_EMPTY


def _is_held_up(circuit: Circuit) -> bool:
    if not (overdue := circuit.overdue) or (circuit.position.exchange and not circuit.repair.stock):
        return False
    on_time = overdue.wear.fates(0.0, overdue.speed)
    more_fail = overdue.fates.unplanned_rate.item() > (1 + _HELD_UP) * on_time.unplanned_rate.item()
    return more_fail and circuit.unplanned > _RARE


def _is_in_the_way(visit: Visit) -> bool:
    """Whether planned jobs rank with failures here, in a queue that is long enough to matter."""
    return visit.rank < PLANNED_RANK and visit.wait > _LONG_WAIT * visit.hours


def _is_queued(circuit: Circuit) -> bool:
    return bool(circuit.work.centre) or any(visit.wait for loop in circuit.loops for visit in loop.visits)


def _is_shaped(circuit: Circuit) -> bool:
    return circuit.overdue is not None or abs(circuit.position.original.life.variation - 1) > _SHAPED


def _named(circuits: Iterable[Circuit]) -> str:
    parts = list(dict.fromkeys(circuit.position.part for circuit in circuits))
    return first_few(parts, _NAMES_SHOWN)
