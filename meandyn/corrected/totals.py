"""From the settled depot to the model's accounts, for one hour of the long run. Each count is a flow times a time."""

import math

import numpy as np
from scipy.special import bdtrc

from meandyn.corrected import redundancy
from meandyn.corrected.circuits import Circuit
from meandyn.corrected.depot import Depot
from meandyn.corrected.enough import share_enough
from meandyn.model.model import Model
from meandyn.model.positions import Task
from meandyn.model.resources import Plan, Pool
from meandyn.values.calendars import Load
from meandyn.values.distributions import Floats

# A repair shorter than this share of a burst is as good as instant, and would only cost digits.
_BRIEFEST = 1e-7


def totals_of(model: Model, plan: Plan, depot: Depot) -> Floats:
    totals, books = np.zeros(model.accounts), model.books
    totals[books.hours] = 1.0
    for fleet in model.fleets:
        totals[fleet.operable] = fleet.units * depot.operable
        totals[fleet.fully_working] = fleet.units * depot.fully_working
    if model.service.units:
        totals[model.service.enough] = share_enough(depot, model.units, model.service.units)
    for circuit in depot.circuits:
        _book_position(model, circuit, totals)
    # Flows that are only nearly exact may ask a little more than there is.
    for crew in model.crews:
        totals[crew.staffed] = crew.duty
        totals[crew.busy] = min(totals[crew.busy], plan[crew.number] * crew.duty)
    for pool in model.pools:
        totals[pool.away] = min(totals[pool.away], plan[pool.number])
        totals[pool.stock] = plan[pool.number] - totals[pool.away]
    if load := model.load:
        essential = [circuit for circuit in depot.circuits if circuit.position.essential]
        totals[books.bursts_seen] = 1 / load.every
        totals[books.bursts_ready] = model.units / load.every * math.prod(_ready(c, load) for c in essential)
        totals[books.bursts_survived] = totals[books.bursts_ready] * math.prod(_lasts(c, load) for c in essential)
    return totals


def _book_position(model: Model, circuit: Circuit, totals: Floats) -> None:
    position, version, books = circuit.position, circuit.position.original, model.books
    second_trips = circuit.unfilled if circuit.collects else 0.0
    flow = circuit.flow(circuit.found).item()
    asked = flow * circuit.unplanned
    totals[position.removals], totals[version.working] = flow, flow * circuit.life
    if version.undetected is not None:
        totals[version.undetected] = flow * circuit.hidden
    hours = {step: circuit.hours_at(step) for step in circuit.work.steps}
    in_repair = circuit.short
    if exchange := position.exchange:
        down = circuit.short + flow * (float(circuit.hours_down(circuit.unfilled)) - circuit.hidden)
        empty = circuit.short + asked * second_trips * _delivery(circuit) if circuit.collects else 0.0
        failed = max(down - empty, 0.0)
        in_repair = min(flow * sum(hours.values()), circuit.repair.stock + empty)
        totals[exchange.failed], totals[exchange.empty] = failed, empty
        totals[exchange.asked], totals[exchange.filled] = asked, asked * (1 - circuit.unfilled)
        totals[exchange.shelf.stock] += circuit.repair.stock + empty - in_repair
        totals[exchange.shelf.short] += circuit.short
        totals[exchange.backorders] = circuit.short + asked * second_trips * (circuit.first_trip - circuit.on_the_road)
        totals[books.spent_on_trips] += (flow + asked * second_trips) * exchange.trip.cost
        _book_jobs(exchange.trip, flow + asked * second_trips, failed + empty, totals)
    all_hours = sum(hours.values())
    for step, share in circuit.work.steps.items():
        totals[step.present] = in_repair * (hours[step] / all_hours if all_hours else 1 / len(hours))
        totals[books.spent_on_repairs] += flow * share * step.cost
        _book_jobs(step, flow * share, totals[step.present], totals)
        if step.pool:
            totals[step.pool.away] += flow * share * step.pool.turnaround.average
    for task, share in circuit.work.due.items():
        if task.crew and circuit.overdue:
            totals[task.crew.waited] += flow * share * circuit.overdue.fates.waited.item()
    for visit in circuit.repair.visits:
        if isinstance(visit.resource, Pool):
            totals[visit.resource.short] += flow * visit.jobs * visit.wait


def _delivery(circuit: Circuit) -> float:
    """Hours. It keeps its removal's place in the queue, so its share of the waiting falls on the first trips."""
    courier = circuit.courier
    return circuit.one_trip - (courier.wait - courier.wait_in_front if courier else 0.0)


def _book_jobs(task: Task, flow: float, present: float, totals: Floats) -> None:
    if crew := task.crew:
        totals[crew.started] += flow
        totals[crew.busy] += flow * task.time.average
        totals[crew.waited] += present - flow * task.time.average


def _ready(circuit: Circuit, load: Load) -> float:
    """The share of units with enough of these slots working as a burst starts."""
    position, calm = circuit.position, _calm(circuit, load)
    if position.needed == position.count:
        return float((1 - circuit.share_down) ** calm)
    # Redundancy makes the most of a calm: the share falls as that of independent slots would.
    down, reserve = _each_down(circuit), position.count - position.needed
    usual, calmed = bdtrc(reserve, position.count, [down, 1 - (1 - down) ** calm])
    return max(1 - circuit.share_inoperable * float(calmed / usual), 0.0) if usual else 1.0


def _calm(circuit: Circuit, load: Load) -> float:
    """The slots down as a burst starts, when the last burst's failures have faded most, over their mean number."""
    if not (down_hours := _down_hours(circuit)):
        return 1.0
    fading = 1 / down_hours + 1 / circuit.life
    left = math.exp(-fading * (load.every - load.lasts)) * math.expm1(-fading * load.lasts)
    left /= math.expm1(-fading * load.every)
    return max(_removals(circuit, 1 + (circuit.position.load_factor - 1) * left) * circuit.life, 0.0)


def _lasts(circuit: Circuit, load: Load) -> float:
    """The chance that enough of a ready unit's slots of this part work all through a burst."""
    position = circuit.position
    removals = _removals(circuit, position.load_factor)
    if position.needed == position.count:
        return math.exp(-position.count * removals * load.lasts)
    down = 1 - (1 - _each_down(circuit)) ** _calm(circuit, load)
    return redundancy.lasts(position, down, removals, 1 / max(_down_hours(circuit), _BRIEFEST * load.lasts), load.lasts)


def _removals(circuit: Circuit, speed: float) -> float:
    """For each hour of a working slot that ages at this speed."""
    work = circuit.work
    return (work.failures + work.alarms + work.planned) / work.ageing * speed + work.overhauls


def _down_hours(circuit: Circuit) -> float:
    return float(circuit.hours_down(0.0)) + circuit.short / circuit.repair.throughput


def _each_down(circuit: Circuit) -> float:
    return _down_hours(circuit) / (_down_hours(circuit) + circuit.life)
