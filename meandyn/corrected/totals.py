"""From the solved network to the model's accounts, for one hour of the long run.

Each mean count is a rate times a time, by Little's law (Little 1961). The rates are only nearly exact, so the counts
are then held to what there is: no more people busy than a crew has, and no more parts away than the shelves gave.
"""

import numpy as np

from meandyn.corrected.bursts import book_bursts
from meandyn.corrected.enough_units import probability_enough
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.stock_points import StockPoint
from meandyn.corrected.two_echelon import Centre
from meandyn.model.model import Model
from meandyn.model.positions import Exchange, Step, Task
from meandyn.model.resources import Account, Crew, Plan, Pool
from meandyn.values.distributions import Floats


def totals_of(model: Model, plan: Plan, network: QueueingNetwork) -> Floats:
    """Return every account's total over one hour."""
    totals = np.zeros(model.accounts)
    totals[model.books.hours] = 1.0
    for fleet in model.fleets:
        totals[fleet.operable] = fleet.units * network.operable(fleet)
        totals[fleet.fully_working] = fleet.units * network.fully_working(fleet)
    for group in model.groups:
        if group.service.units:
            totals[group.service.enough] = probability_enough(network, group, group.service.units)
    for shelf in model.shelves:
        totals[shelf.stock] = plan[shelf.number]
    for point in network.stock_points:
        _book_stock_point(model, point, totals)
    for centre in network.centres.values():
        _book_centre(model, centre, totals)
    for crew in model.crews:
        _book_crew(crew, plan[crew.number], totals)
    _book_pools(model, plan, totals)
    if model.load:
        book_bursts(model, model.load, network, totals)
    return totals


def _book_pools(model: Model, plan: Plan, totals: Floats) -> None:
    items = {pool: plan[pool.number] for pool in model.pools}
    for step in model.steps:
        # On demand, each job at the step has brought an item of its own.
        if step.pool and step.pool.on_demand:
            items[step.pool] += totals[step.present]
    for pool, count in items.items():
        totals[pool.away] = min(totals[pool.away], count)
        totals[pool.stock] = count - totals[pool.away]


def _book_crew(crew: Crew, size: float, totals: Floats) -> None:
    totals[crew.staffed] = crew.duty
    totals[crew.busy] = min(totals[crew.busy], size * crew.duty)
    if crew.other_work:
        left = size * crew.duty - totals[crew.busy]
        totals[[crew.busy, crew.other_work.busy]] += min(crew.other_load * crew.duty, left)


def _book_stock_point(model: Model, point: StockPoint, totals: Floats) -> None:
    """Book one stock point. What is reported only as a sum over its fleets goes to the accounts of the first."""
    version, exchange, rate = point.position.original, point.position.exchange, point.removal_rate
    for user in point.users:
        totals[user.position.removals] = rate * user.share
    totals[version.working] = rate * point.uptime
    if version.undetected is not None:
        totals[version.undetected] = rate * point.undetected_time
    hours = {step: point.time_at(step) for step in point.demand.steps}
    in_repair = point.expected_backorders
    if exchange:
        _book_trips(model, point, exchange, rate, totals)
        # A part that is exchanged for a rushed one takes no route.
        rate *= 1 - point.rushed_share
        in_repair = rate * sum(hours.values())
        if not point.demand.centre:
            in_repair = min(in_repair, point.pipeline.stock + totals[exchange.empty])
        totals[exchange.shelf.stock] += totals[exchange.empty] - in_repair
    _book_steps(point, rate, hours, in_repair, totals)
    for task, share in point.demand.planned_tasks.items():
        if task.crew and point.planned_jobs:
            totals[task.crew.waited] += rate * share * point.planned_jobs.cycle.waited.item()


def _book_trips(model: Model, point: StockPoint, exchange: Exchange, rate: float, totals: Floats) -> None:
    asked, short = rate * point.unplanned_share, point.expected_backorders
    second_trips = empty = 0.0
    if point.collects:
        second_trips = asked * point.stockout_probability * point.collected_share
        empty = short + second_trips * _second_trip_time(point)
    known_down = short + rate * (float(point.downtime(point.stockout_probability)) - point.undetected_time)
    totals[exchange.failed] = max(known_down - empty, 0.0)
    totals[exchange.empty] = empty
    filled = asked * (1 - point.stockout_probability)
    # The metric also counts the slots that wait for a first trip while the shelf is empty.
    backorders = short + second_trips * (point.trip_from_removal - point.trip_unqueued)
    amounts = np.array([asked, filled, short, backorders])
    for user in point.users:
        own = user.position.exchange
        assert own
        totals[[own.asked, own.filled, own.short, own.backorders]] = user.share * amounts
    totals[model.books.spent_on_trips] += (rate + second_trips) * exchange.trip.cost
    _book_rush_orders(point, rate * point.rushed_share, totals)
    awaited = asked * point.stockout_probability * point.rush_time
    _book_jobs(exchange.trip, rate + second_trips, totals[exchange.failed] + empty - awaited, totals)


def _book_rush_orders(point: StockPoint, rate: float, totals: Floats) -> None:
    for user in point.users:
        if rush := user.position.emergency:
            totals[rush.orders] = rate * user.share
            totals[rush.delivery.present] = rate * user.share * rush.delivery.time.average
            totals[rush.delivery.spent] += rate * user.share * rush.delivery.cost


def _second_trip_time(point: StockPoint) -> float:
    """Return its hours. It keeps its removal's place in the queue, so its share of the waiting falls on first trips."""
    if not point.courier:
        return point.trip_queued
    return point.trip_queued - (point.courier.wait - point.courier.head_of_line_wait)


def _book_centre(model: Model, centre: Centre, totals: Floats) -> None:
    for base in centre.bases:
        _book_orders(centre, base, totals)
    rate = sum(base.removal_rate * (1 - base.rushed_share) * base.demand.ordered_share for base in centre.bases)
    hours = {step: centre.time_at(step) for step in centre.demand.steps}
    stocks = [shelf.stock for shelf in model.shelves if shelf.name == centre.shelf.name]
    in_repair = min(rate * sum(hours.values()), max(totals[stocks].sum(), 0.0))
    _book_steps(centre, rate, hours, in_repair, totals)
    totals[centre.shelf.stock] -= in_repair
    _clear_negative_stocks(stocks, totals)


def _book_orders(centre: Centre, base: StockPoint, totals: Floats) -> None:
    """Book a site's orders. It lacks what it has on order, but for the parts that are still in their slots."""
    exchange, supply = base.position.exchange, base.position.supply
    if not (exchange and supply):
        return
    waiting = base.pipeline.throughput * base.pipeline.centre_wait
    awaited = sum(user.position.exchange.awaited(totals) for user in base.users if user.position.exchange)
    in_slots = (totals[exchange.failed] - awaited) * (1 - base.rushed_share) * base.demand.ordered_share
    totals[supply.short] = waiting
    totals[centre.shelf.stock] += totals[supply.shipping.present]
    totals[exchange.shelf.stock] += in_slots - waiting
    totals[centre.shelf.stock] -= in_slots - waiting
    totals[supply.shipping.present] += waiting
    _book_jobs(supply.shipping, 0.0, waiting, totals)


def _clear_negative_stocks(stocks: list[Account], totals: Floats) -> None:
    """Raise a shelf that came out a little below zero, at the expense of the part's other shelves."""
    held = np.maximum(totals[stocks], 0.0)
    totals[stocks] = held * max(totals[stocks].sum(), 0.0) / (held.sum() or 1.0)


def _book_steps(point: StockPoint, rate: float, hours: dict[Step, float], in_repair: float, totals: Floats) -> None:
    all_hours = sum(hours.values())
    for step, share in point.demand.steps.items():
        share_of_time = hours[step] / all_hours if all_hours else 1 / len(hours)
        totals[step.present] = in_repair * share_of_time
        totals[step.spent] += rate * share * step.cost
        _book_jobs(step, rate * share, totals[step.present], totals)
        if step.pool:
            totals[step.pool.away] += rate * share * step.pool.turnaround.average
    for visit in point.pipeline.visits:
        if isinstance(visit.resource, Pool):
            totals[visit.resource.short] += rate * visit.jobs * visit.wait


def _book_jobs(task: Task, rate: float, present: float, totals: Floats) -> None:
    if crew := task.crew:
        totals[crew.started] += rate
        totals[crew.busy] += rate * task.time.average
        totals[crew.waited] += present - rate * task.time.average
