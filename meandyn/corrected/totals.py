"""From the settled network to the model's accounts, for one hour of the long run. Each count is a flow times a time."""

import numpy as np

from meandyn.corrected import bursts
from meandyn.corrected.centres import Centre
from meandyn.corrected.circuits import Circuit
from meandyn.corrected.enough import share_enough
from meandyn.corrected.network import QueueingNetwork
from meandyn.model.model import Model
from meandyn.model.positions import Exchange, Step, Task
from meandyn.model.resources import Account, Crew, Plan, Pool
from meandyn.values.distributions import Floats


def totals_of(model: Model, plan: Plan, network: QueueingNetwork) -> Floats:
    totals, books = np.zeros(model.accounts), model.books
    totals[books.hours] = 1.0
    for fleet in model.fleets:
        totals[fleet.operable] = fleet.units * network.operable(fleet)
        totals[fleet.fully_working] = fleet.units * network.fully_working(fleet)
    for group in model.groups:
        if group.service.units:
            totals[group.service.enough] = share_enough(network, group, group.service.units)
    for shelf in model.shelves:
        totals[shelf.stock] = plan[shelf.number]
    for circuit in network.circuits:
        _book_circuit(model, circuit, totals)
    for centre in network.centres.values():
        _book_centre(model, centre, totals)
    # Flows that are only nearly exact may ask a little more than there is.
    for crew in model.crews:
        _book_crew(crew, plan[crew.number], totals)
    for pool in model.pools:
        totals[pool.away] = min(totals[pool.away], plan[pool.number])
        totals[pool.stock] = plan[pool.number] - totals[pool.away]
    if model.load:
        bursts.book(model, model.load, network, totals)
    return totals


def _book_crew(crew: Crew, size: float, totals: Floats) -> None:
    totals[crew.staffed] = crew.duty
    totals[crew.busy] = min(totals[crew.busy], size * crew.duty)
    if crew.other_work:
        left = size * crew.duty - totals[crew.busy]
        totals[[crew.busy, crew.other_work.busy]] += min(crew.other_load * crew.duty, left)


def _book_circuit(model: Model, circuit: Circuit, totals: Floats) -> None:
    """What only the states' sums show goes to the accounts of its first fleet."""
    version, exchange = circuit.position.original, circuit.position.exchange
    flow = circuit.flow(circuit.found).item()
    for member in circuit.members:
        totals[member.position.removals] = flow * member.share
    totals[version.working] = flow * circuit.life
    if version.undetected is not None:
        totals[version.undetected] = flow * circuit.hidden
    hours = {step: circuit.hours_at(step) for step in circuit.work.steps}
    in_repair = circuit.short
    if exchange:
        empty = _book_trips(model, circuit, exchange, flow, totals)
        in_repair = flow * sum(hours.values())
        if not circuit.work.centre:
            in_repair = min(in_repair, circuit.repair.stock + empty)
        totals[exchange.shelf.stock] += empty - in_repair
    _book_steps(circuit, flow, hours, in_repair, totals)
    for task, share in circuit.work.due.items():
        if task.crew and circuit.overdue:
            totals[task.crew.waited] += flow * share * circuit.overdue.fates.waited.item()


def _book_trips(model: Model, circuit: Circuit, exchange: Exchange, flow: float, totals: Floats) -> float:
    """Returns the slots that are empty."""
    asked, second_trips = flow * circuit.unplanned, circuit.unfilled if circuit.collects else 0.0
    down = circuit.short + flow * (float(circuit.hours_down(circuit.unfilled)) - circuit.hidden)
    empty = circuit.short + asked * second_trips * _delivery(circuit) if circuit.collects else 0.0
    totals[exchange.failed], totals[exchange.empty] = max(down - empty, 0.0), empty
    backorders = circuit.short + asked * second_trips * (circuit.first_trip - circuit.on_the_road)
    for member in circuit.members:
        own = member.position.exchange
        assert own
        amounts = np.array([asked, asked * (1 - circuit.unfilled), circuit.short, backorders])
        totals[[own.asked, own.filled, own.short, own.backorders]] = member.share * amounts
    totals[model.books.spent_on_trips] += (flow + asked * second_trips) * exchange.trip.cost
    _book_jobs(exchange.trip, flow + asked * second_trips, totals[exchange.failed] + empty, totals)
    return empty


def _book_centre(model: Model, centre: Centre, totals: Floats) -> None:
    """A site lacks what it has on order, but for the parts that are still in their slots. Those the centre lacks."""
    for claimant in centre.claimants:
        if (exchange := claimant.position.exchange) and (supply := exchange.supply):
            waiting = totals[supply.short] = claimant.repair.throughput * claimant.repair.owed_hours
            totals[centre.shelf.stock] += totals[supply.shipping.present]
            in_slots = totals[exchange.failed] * claimant.work.ordered
            totals[exchange.shelf.stock] += in_slots - waiting
            totals[centre.shelf.stock] -= in_slots - waiting
            totals[supply.shipping.present] += waiting
            _book_jobs(supply.shipping, 0.0, waiting, totals)
    flow = sum(claimant.flow(claimant.found).item() * claimant.work.ordered for claimant in centre.claimants)
    hours = {step: centre.hours_at(step) for step in centre.work.steps}
    stocks = [shelf.stock for shelf in model.shelves if shelf.name == centre.shelf.name]
    # No more parts are in repair than the shelves had to give.
    in_repair = min(flow * sum(hours.values()), max(totals[stocks].sum(), 0.0))
    _book_steps(centre, flow, hours, in_repair, totals)
    totals[centre.shelf.stock] -= in_repair
    _cover_overdrafts(stocks, totals)


def _cover_overdrafts(stocks: list[Account], totals: Floats) -> None:
    """Means that are only nearly exact may leave a bare shelf a little below zero."""
    held = np.maximum(totals[stocks], 0.0)
    totals[stocks] = held * max(totals[stocks].sum(), 0.0) / (held.sum() or 1.0)


def _book_steps(circuit: Circuit, flow: float, hours: dict[Step, float], in_repair: float, totals: Floats) -> None:
    all_hours = sum(hours.values())
    for step, share in circuit.work.steps.items():
        totals[step.present] = in_repair * (hours[step] / all_hours if all_hours else 1 / len(hours))
        totals[step.spent] += flow * share * step.cost
        _book_jobs(step, flow * share, totals[step.present], totals)
        if step.pool:
            totals[step.pool.away] += flow * share * step.pool.turnaround.average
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
