"""A first-order estimate of what one person or item more or fewer would do, with nothing solved again.

Each wait is scaled as that of an M/M/c queue would be, by Erlang's C formula, with the rates of removal held fixed.
"""

import numpy as np

from meandyn.corrected import weights
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.stock_points import StockPoint
from meandyn.corrected.two_echelon import Centre
from meandyn.dynamics.formulas import erlang_loss
from meandyn.model.resources import Crew, Resource
from meandyn.values.distributions import Floats

# Past this utilisation waits are as good as endless. An open queue would have no mean wait at 1.
_MAX_UTILISATION = 0.995
# This stands in for no load at all, under a logarithm.
_MIN_LOAD = 1e-9


def sensitivity(network: QueueingNetwork, team: Resource, step: int) -> Floats | None:
    """Return the shares by which slots down and backorders would grow, in a row for each position.

    The crew or pool changes in size by `step`. The result is None if it would be too small for its most urgent work.
    """
    growth, load = np.zeros((len(network.by_position), 2)), 0.0
    for queue in (queue for queue in network.queues if queue.resource is team):
        size = queue.size + step
        if queue.classes[0].load >= size:
            return None
        for priority in queue.classes:
            load += priority.load
            wait_growth = erlang_wait(load, size) / erlang_wait(load, queue.size) - 1
            backlog_growth = _idle_servers(load, queue.size) / _idle_servers(load, size) - 1
            _add_visits(network, priority.visits, wait_growth, backlog_growth, growth)
    for pool in (pool for pool in network.on_demand_pools if pool.resource is team):
        wait_growth = pool.backlog(pool.size + step) / max(pool.backlog(pool.size), weights.TINY) - 1
        _add_visits(network, pool.visits, wait_growth, 0.0, growth)
    return np.maximum(growth, -1.0)


def erlang_wait(load: float, servers: int) -> float:
    """Return the mean wait of an M/M/c queue in service times, with the load held below the number of servers."""
    load = _stable_load(load, servers)
    erlang_b = max(float(erlang_loss(load, servers)), weights.TINY)
    erlang_c = erlang_b / (1 - load / servers * (1 - erlang_b))
    return erlang_c / (servers - load)


def _idle_servers(load: float, servers: int) -> float:
    """Return the servers to spare, which are those that clear a weekend's backlog."""
    return servers - _stable_load(load, servers)


def _stable_load(load: float, servers: int) -> float:
    return min(max(load, _MIN_LOAD), _MAX_UTILISATION * servers)


def _add_visits(
    network: QueueingNetwork,
    visits: list[tuple[Loop, Visit]],
    wait_growth: float,
    backlog_growth: float,
    growth: Floats,
) -> None:
    """Add to `growth` what it does that these visits' waits and backlog delays grow by these shares."""
    for loop, visit in visits:
        owner = network.point_of[visit]
        if loop is owner.planned_loop:
            continue
        hours = visit.wait * wait_growth
        if isinstance(visit.resource, Crew) and visit.resource in owner.backlog_delays:
            hours += owner.backlog_delays[visit.resource].mean() * backlog_growth
        more_waiting = loop.throughput * visit.jobs * hours
        if visit is owner.courier:
            # A slot that waits for a courier is down, but is no backorder.
            _add_slots(owner, more_waiting, 0.0, growth)
            continue
        for point, share in _backorders_per_part(owner):
            if point.emergency:
                _add_rush_orders(point, more_waiting * share / point.stockout_probability, growth)
            else:
                _add_slots(point, more_waiting * share, more_waiting * share, growth)


def _add_rush_orders(point: StockPoint, more_away: float, growth: Floats) -> None:
    """Erlang's loss formula grows with the offered load by the power of the mean number of spares that are free."""
    away = max(point.pipeline.throughput * point.pipeline.turnaround, weights.TINY)
    more_rushed = more_away / away * max(point.pipeline.stock - away, 0.0)
    awaited = point.removal_rate * point.unplanned_share * point.stockout_probability * point.rush_time
    _add_slots(point, more_rushed * awaited, 0.0, growth)
    growth[[user.position.number for user in point.users], 1] += more_rushed


def _add_slots(point: StockPoint, more_down: float, more_backorders: float, growth: Floats) -> None:
    down = point.position.slots - point.removal_rate * point.uptime
    rows = [user.position.number for user in point.users]
    present = np.maximum([down, point.expected_backorders], weights.NEGLIGIBLE)
    growth[rows] += np.array([more_down, more_backorders]) / present


def _backorders_per_part(owner: StockPoint) -> list[tuple[StockPoint, float]]:
    """Return the backorders that one more part in the owner's pipeline brings, at each stock point that it affects."""
    if not isinstance(owner, Centre):
        return [(owner, owner.stockout_probability)]
    shares = owner.order_rates / owner.order_rates.sum()
    return [
        (base, share * min(base.stockout_probability, owner.stockout_probability))
        for base, share in zip(owner.bases, shares, strict=True)
    ]
