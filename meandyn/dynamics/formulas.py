"""The analytic staffing, and what it promises when nothing ever queues.

Each number is an offered load: a rate times a time, by Little's law (Little 1961), rounded up. With no queues the
number of parts away is Poisson (Palm 1938).
"""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, pdtr, pdtrc, xlogy

from meandyn.dynamics.answer import Answer
from meandyn.dynamics.coverage import FORMULAS
from meandyn.dynamics.ode import MeanDynamics
from meandyn.dynamics.removals import false_alarm_rate, hidden_time, planned_rate, route_shares, share_operable
from meandyn.model.model import Model
from meandyn.model.positions import Exchange, Position, Task, Version
from meandyn.model.resources import UNLIMITED, Crew, Plan, with_size
from meandyn.results.metrics import TRACE
from meandyn.values.distributions import Floats

# The mean dynamics give a load of exactly 12 only to this accuracy.
_ROUNDING = 1e-7


def promise(model: Model, plan: Plan) -> Answer:
    """Return the mean dynamics' answer with unlimited resources, each stock starting from zero.

    Shifts still hold. So does the plan's size of an upgrade's crew, as that job is a queue by design.
    """
    return _promise(model, _unlimited_but(model, {crew: plan[crew.number] for crew in model.upgrade_crews}))


# The staffing, the target, the blame and the search all start from it, and under calendars it takes a while.
@lru_cache(maxsize=4)
def _promise(model: Model, unlimited: Plan) -> Answer:
    FORMULAS.require(model)
    is_coupled = any(position.is_coupled for position in model.positions)
    if model.is_long_run and not (model.periods or model.backlog or is_coupled):
        return Answer(_closed_form(model))
    return MeanDynamics(model, unlimited).answer()


def needs(model: Model, promised: Answer) -> Floats:
    """Return each resource's offered load: a crew's mean number busy on shift, or a stock's mean number away."""
    totals, found = promised.totals, np.zeros(len(model.resources))
    for shelf in (*model.shelves, *model.pools):
        found[shelf.number] = -totals[shelf.stock]
    # A stock still counts the spares on the road to a unit or a site, and a pool its items at their steps.
    for position in model.positions:
        if exchange := position.exchange:
            found[exchange.shelf.number] += exchange.trip.time.average * totals[position.removals]
        if supply := position.supply:
            found[supply.centre.number] += totals[supply.shipping.present]
    for step in model.steps:
        if step.pool:
            found[step.pool.number] += totals[step.present]
    found /= totals[model.books.hours]
    for crew in model.crews:
        found[crew.number] = totals[crew.busy] / totals[crew.staffed] if totals[crew.staffed] else 0.0
    return found


def palm_shortage(away: ArrayLike, stocks: ArrayLike) -> tuple[Floats, Floats]:
    """Return the expected backorders, and the probability of an empty shelf, of a Poisson pipeline with this mean."""
    away, stocks = np.asarray(away, dtype=float), np.asarray(stocks, dtype=float)
    empty = np.where(stocks > 0, pdtrc(np.maximum(stocks - 1, 0), away), 1.0)
    return np.maximum(away * empty - stocks * pdtrc(stocks, away), 0.0), empty


def erlang_loss(offered: ArrayLike, stocks: ArrayLike) -> Floats:
    """Return the share of demands that find no spare, where those go elsewhere: Erlang's loss formula."""
    offered, stocks = np.asarray(offered, dtype=float), np.asarray(stocks, dtype=float)
    last = np.exp(xlogy(stocks, offered) - offered - gammaln(stocks + 1))
    # Far below the load both terms underflow, and there every spare is always away.
    overflow = np.maximum(1 - stocks / np.maximum(offered, 1e-300), 0.0)
    return np.asarray(np.clip(last / np.maximum(pdtr(stocks, offered), 1e-300), overflow, 1.0))


@lru_cache(maxsize=4)
def analytic_plan(model: Model) -> Plan:
    """Return the least staffing that leaves the mean dynamics without queues."""
    teams = _upgrade_teams(model) if model.upgrade_crews else {}
    loads = needs(model, promise(model, _unlimited_but(model, teams)))
    plan = [
        max(math.ceil(load * (1 - _ROUNDING) - _ROUNDING), least)
        for load, least in zip(loads, model.least_plan, strict=True)
    ]
    for crew in model.other_tasks:
        plan[crew.number] = people_to_keep_up(max(loads[crew.number], crew.other_load))
    for crew, size in teams.items():
        plan[crew.number] = size
    return model.backed(tuple(plan), set(model.shelves))


def people_to_keep_up(load: float) -> int:
    """The smallest crew whose staffed hours are more than the work that keeps so many people busy."""
    return math.floor(load * (1 + _ROUNDING)) + 1


def stated_plan(model: Model) -> Plan:
    """The scenario's own numbers, and the analytic ones wherever it leaves a number open."""
    left_open = {resource for resource in model.resources if resource.stated is None}
    analytic = analytic_plan(model) if left_open else ()
    plan = tuple(
        analytic[resource.number] if resource.stated is None else resource.stated for resource in model.resources
    )
    return model.backed(plan, left_open)


def _unlimited_but(model: Model, teams: dict[Crew, float]) -> Plan:
    return (*(teams.get(crew, UNLIMITED) for crew in model.crews), *(UNLIMITED for _ in (*model.shelves, *model.pools)))


def _closed_form(model: Model) -> Floats:
    """The totals of one hour at rest. Essential parts go first, as the others may age only while they work."""
    totals = np.zeros(model.accounts)
    totals[[model.books.hours, *(crew.staffed for crew in model.crews)]] = 1.0
    for crew in model.crews:
        if crew.other_work:
            totals[[crew.busy, crew.other_work.busy, crew.other_work.present]] = crew.other_load
    for fleet in model.fleets:
        totals[[fleet.operable, fleet.fully_working]] = fleet.units
    for position in sorted(model.positions, key=lambda position: not position.essential):
        fleet = position.fleet
        ageing = 1.0 if position.ages_when_down else totals[fleet.operable] / fleet.units
        share = _add_position(model, position, ageing, totals)
        totals[fleet.fully_working] *= share**position.count
        totals[fleet.operable] *= share_operable(position, share)
    for group in model.groups:
        if enough := group.service.units:
            totals[group.service.enough] = sum(totals[fleet.operable] for fleet in group.fleets) > enough * (1 - TRACE)
    return totals


def _add_position(model: Model, position: Position, ageing: float, totals: Floats) -> float:
    """Add it to the totals, and return the share of its slots that work."""
    version, exchange = position.original, position.exchange
    failing, planning = ageing / version.life.average, ageing * planned_rate(position)
    causes = (
        (failing, None),
        (ageing * false_alarm_rate(version), version.alarm_route),
        (planning, version.planned_route),
    )
    taking = np.sum([rate * np.array(route_shares(version, route)) for rate, route in causes], axis=0).tolist()
    steps = [(step, rate) for route, rate in zip(version.routes, taking, strict=True) for step in route.steps]
    on_route = sum(rate * step.time.average for step, rate in steps)
    waiting = sum(taking) * exchange.trip.time.average if exchange else on_route
    share: float = 1 / (1 + failing * hidden_time(version) + waiting)
    working = totals[version.working] = share * position.slots
    removals = totals[position.removals] = working * sum(taking)
    if version.undetected is not None:
        totals[version.undetected] = working * failing * hidden_time(version)
    if exchange:
        totals[exchange.failed] = working * waiting
        _add_stocks(exchange, version, [working * rate for rate in taking], totals)
        totals[[exchange.asked, exchange.filled]] = removals - working * planning
        totals[model.books.spent_on_trips] += removals * exchange.trip.cost
        _add_jobs(totals, exchange.trip, removals)
    for step, rate in steps:
        totals[step.present] = working * rate * step.time.average
        totals[step.spent] += working * rate * step.cost
        _add_jobs(totals, step, working * rate)
        if step.pool:
            totals[step.pool.away] += working * rate * step.pool.turnaround.average
            # An item that was sent for on demand has not yet left the stock while its step lasts.
            early = step.time.average if step.pool.on_demand else 0.0
            totals[step.pool.stock] += working * rate * (early - step.pool.turnaround.average)
    return share


def _add_stocks(exchange: Exchange, version: Version, flows: list[float], totals: Floats) -> None:
    """What is missing from the shelves. A site's order is placed as the trip starts, and the centre's part ships."""
    for route, flow in zip(version.routes, flows, strict=True):
        totals[exchange.end_of(route).stock] -= flow * sum(step.time.average for step in route.steps)
        if route.orders and (supply := exchange.supply):
            shipping = supply.shipping
            totals[shipping.present] += flow * shipping.time.average
            totals[shipping.spent] += flow * shipping.cost
            _add_jobs(totals, shipping, flow)
            early = flow * (exchange.trip.time.average - shipping.time.average)
            totals[exchange.shelf.stock] += early
            totals[supply.centre.stock] -= early


def _add_jobs(totals: Floats, task: Task, rate: float) -> None:
    if task.crew:
        totals[task.crew.busy] += rate * task.time.average
        totals[task.crew.started] += rate


def _upgrade_teams(model: Model) -> dict[Crew, float]:
    """The smallest crews that meet the deadline; with none, the smallest that have time left over."""
    loads = _repair_loads(model)
    least = {crew: math.floor(loads[crew.number]) + 1 for crew in model.upgrade_crews}
    if not model.deadlines:
        return dict(least)
    plan = _unlimited_but(model, {})
    if not MeanDynamics(model, plan).meets_deadlines():
        # The mean dynamics' exponential tail alone overruns the deadline: go by the hours of work.
        return {crew: size + _people_by_hours(model, crew) for crew, size in least.items()}
    ample = 2 * (model.slots + sum(shelf.stated or 0 for shelf in model.shelves))
    for crew in least:
        size = 1 + bisect_left(range(1, ample), True, key=partial(_suffices, model, plan, crew))
        plan = with_size(plan, crew.number, size)
    return {crew: plan[crew.number] for crew in least}


def _suffices(model: Model, plan: Plan, crew: Crew, size: int) -> bool:
    return MeanDynamics(model, with_size(plan, crew.number, size)).meets_deadlines()


def _repair_loads(model: Model) -> Floats:
    """Each resource's load without the campaign: the greater of that before it and that after it."""
    loads = []
    for version in (0, -1):
        positions = tuple(replace(p, versions=(p.versions[version],), upgrade=None) for p in model.positions)
        steady = replace(model, positions=positions, horizon=None)
        loads.append(needs(steady, promise(steady, steady.least_plan)))
    return np.maximum(*loads)


def _people_by_hours(model: Model, crew: Crew) -> int:
    jobs = [
        (p.slots, p.upgrade.task.time.average) for p in model.positions if p.upgrade and p.upgrade.task.crew is crew
    ]
    work = sum(slots * hours for slots, hours in jobs)
    return min(math.floor(work / crew.duty / max(model.deadlines.values())), sum(slots for slots, _ in jobs))
