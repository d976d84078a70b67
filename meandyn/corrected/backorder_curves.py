"""Backorder curves: a stock point's shortfalls at every stock, which is what marginal analysis needs (Sherbrooke 2004).

The queues stay as they were solved, and only the pipeline's chain is solved again, for many stocks at once. So a curve
is most accurate near the plan's own stock. It is then made monotone, and filled in where stocks were skipped.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from meandyn.corrected import weights
from meandyn.corrected.aggregation import User
from meandyn.corrected.backorders import Backorders
from meandyn.corrected.loops import flow_equivalent_rates
from meandyn.corrected.stock_points import StockPoint, TimeInService
from meandyn.corrected.two_echelon import Centre
from meandyn.dynamics.removals import hidden_time
from meandyn.model.positions import Position
from meandyn.model.resources import Shelf
from meandyn.values.distributions import Floats

# This many stocks times states take a few megabytes. Past it, only some stocks are worked out.
_MAX_CELLS = 500_000
# So many are worked out all the same, to have enough to interpolate between.
_MIN_STOCKS = 20
# Under `wait` a scant stock lets the line of failed slots grow far. These states hold its spread in the largest fleet.
_STATES_FOR_WAITING = 4000
# Another stock has other second trips, which move the crowding and so the second trips again, a little less each time.
_CROWDING_PASSES = 4
# Crowding below this changes the removals by under 1%, and gets one pass.
_FAINT_CROWDING = 0.01
# Likewise the deferred planned swaps move the failures, and those the deferred swaps.
_DEFERRAL_PASSES = 8
# A centre's stock that leaves more backorders counts as hopeless, as the table that splits them grows with the square.
_MAX_CENTRE_BACKORDERS = 1500


class BackorderCurves(NamedTuple):
    """These are one position's shortfalls, in a row for each stock at its centre and a column for each on its shelf.

    Both count from 0, and nothing changes past the last. With no centre there is one row. The fleets at a centre have
    one column, and so has a part that is repaired in place.
    """

    down: Floats
    """The share of its units with one of its slots down."""
    inoperable: Floats
    """The share with too many down to be operable."""
    stockouts: Floats
    """The removals an hour that find no spare, planned ones apart."""


def single_echelon_curves(point: StockPoint, most: int) -> dict[Position, BackorderCurves]:
    """Return the curves of a stock point that no centre supplies, up to the stock `most`."""
    curves = {}
    if not point.position.exchange:
        for user in point.users:
            curves[user.position] = BackorderCurves(*np.reshape([user.share_down, user.share_inoperable, 0], (3, 1, 1)))
        return curves
    stocks, length = _stocks_and_length(point, most)
    column = stocks[:, np.newaxis]
    returns = point.pipeline.return_rates_at_other_stocks(column, length)
    for user, values in _shortfalls(point, column, returns).items():
        filled = monotone_curves(values[:, np.newaxis], stocks, point.pipeline.stock, most, _with_no_spare(point, user))
        curves[user.position] = BackorderCurves(*filled)
    return curves


def two_echelon_curves(centre: Centre, most: Mapping[Shelf, int]) -> dict[Position, BackorderCurves]:
    """Return the curves of all the positions that a centre supplies, up to the stock `most` on each shelf."""
    loop, top = centre.pipeline, most[centre.shelf]
    length = max(loop.length, top + 2)
    if loop.orders.stalled.any():
        length *= 2
    length = min(length, loop.slots + max(top, loop.stock) + 1)
    least = min(max(length - _MAX_CENTRE_BACKORDERS, 0), loop.stock)
    centre_stocks = _stock_grid(least, max(min(top, length), least), loop.stock, _MIN_STOCKS)
    by_base = centre.backorders_by_base(centre.loop_up_to(length - least), centre_stocks[:, np.newaxis], length)
    curves = {}
    for base, orders_waiting in zip(centre.bases, by_base, strict=True):
        assert base.position.exchange
        base_most = most[base.position.exchange.shelf] if base.position.supply else None
        for user, values in _base_shortfalls(base, orders_waiting, base_most).items():
            worst = _with_no_spare(base, user)
            filled = monotone_curves(values.swapaxes(1, 2), centre_stocks, loop.stock, top, worst)
            if not base.collects:
                filled[:, 0, 0] = worst
            curves[user.position] = BackorderCurves(*filled.swapaxes(1, 2))
    return curves


def monotone_curves(values: Floats, stocks: Floats, own_stock: int, most: int, worst: Floats) -> Floats:
    """Turn values at some `stocks`, along the last of three axes, into falling curves over all stocks up to `most`.

    The values at the plan's `own_stock` are kept. Those below the first of the stocks are `worst`.
    """
    # Far from the plan's stock the waits no longer fit, and must not make a spare seem harmful.
    own, values = int(np.searchsorted(stocks, own_stock)), values.copy()
    values[..., own:] = np.minimum.accumulate(values[..., own:], axis=-1)
    values[..., own::-1] = np.maximum.accumulate(values[..., own::-1], axis=-1)
    # Shortfalls fall about geometrically, so it is their logarithms that are interpolated.
    below, fraction = np.divmod(np.interp(np.arange(most + 1), stocks, np.arange(len(stocks))), 1)
    lower = values[..., below.astype(int)]
    upper = values[..., np.minimum(below + 1, len(stocks) - 1).astype(int)]
    curves = lower ** (1 - fraction) * upper**fraction
    curves[..., : int(stocks[0])] = worst[:, np.newaxis, np.newaxis]
    return np.asarray(curves)


def _base_shortfalls(base: StockPoint, orders_waiting: Floats, most: int | None) -> dict[User, Floats]:
    """Return each user's shortfalls by kind, the centre's stock and the base's own.

    `orders_waiting` has a distribution for each of the centre's stocks. With no `most`, the base has its dummy spare.
    """
    loop, centre_stocks = base.pipeline, len(orders_waiting)
    most_waiting = int(np.flatnonzero(orders_waiting.max(axis=0) > weights.NEGLIGIBLE)[-1])
    length = max(most_waiting + 1 + weights.poisson_length(loop.own_pipeline), loop.length)
    length = min(length, loop.slots + max(most or 0, loop.stock) + 1)
    stocks: Floats = np.ones(1)
    if most is not None:
        needs_a_spare = not base.collects and not all(route.orders for route in base.position.original.routes)
        least = int(needs_a_spare)
        stocks = _stock_grid(least, max(min(most, length), least), loop.stock, _MAX_CELLS // length // centre_stocks)

    own_constants = replace(loop, centre_backorders=None).normalising_constants(length)
    waiting = weights.at_unit_rate(orders_waiting, loop.throughput)
    constants = np.array([weights.convolve(own_constants, row, length, loop.throughput) for row in waiting])
    returns = np.repeat(flow_equivalent_rates(constants), len(stocks), axis=0)

    shortfalls = {}
    for user, values in _shortfalls(base, np.tile(stocks, centre_stocks)[:, np.newaxis], returns).items():
        values = values.reshape(len(values), centre_stocks, len(stocks))
        if most is not None:
            values = monotone_curves(values, stocks, loop.stock, most, _with_no_spare(base, user))
        shortfalls[user] = values
    return shortfalls


def _shortfalls(point: StockPoint, stocks: Floats, returns: Floats) -> dict[User, Floats]:
    """Return each user's shortfalls, in a row for each field of `BackorderCurves` and a column for each stock."""
    logs, backorders, in_service = _solve_at(point, stocks, returns)
    # Where the chain is truncated, the removals that its last state turns away stand for slots down.
    is_truncated = logs.shape[1] <= point.pipeline.slots + stocks[:, 0]
    turned_away = np.where(is_truncated, weights.normalise(logs)[:, -1], 0.0)
    unplanned = point.removal_rates(backorders, in_service) * (1 - in_service.planned_share)
    stockouts = (unplanned * backorders.stockout_probability)[:, 0]
    shortfalls = {}
    for user in point.users:
        layout = user.layout
        down, inoperable = (shares[:, 0] for shares in point.units_down(user, backorders, in_service))
        down = down + (1 - down) * (1 - (1 - turned_away) ** layout.in_unit)
        inoperable = inoperable + (1 - inoperable) * bdtrc(layout.reserve, layout.in_unit, turned_away)
        shortfalls[user] = np.array([down, inoperable * point.position.essential, stockouts * user.share])
    return shortfalls


def _solve_at(point: StockPoint, stocks: Floats, returns: Floats) -> tuple[Floats, Backorders, TimeInService]:
    """Solve a copy of the pipeline at a column of stocks, and return its weights and what follows from them."""
    loop, jobs, in_service = point.pipeline, copy(point.planned_jobs), point.in_service
    for _ in range(_passes(point)):
        logs = loop.stationary_weights(stocks, loop.removal_rates(stocks, returns.shape[1]), returns)
        backorders = point.backorders_at(loop, stocks, logs, returns)
        loop = replace(loop, second_trips=backorders.stockout_probability)
        if jobs:
            jobs.wait_for_spares(stocks, logs, np.broadcast_to(returns, logs.shape))
            loop.deferral = jobs.deferral_factors(loop.think_time, point.uptime)
            undetected = hidden_time(point.position.original) * jobs.cycle.failed
            in_service = TimeInService(jobs.cycle.hours, undetected, jobs.cycle.planned)
    return logs, backorders, in_service


def _passes(point: StockPoint) -> int:
    if point.planned_jobs:
        return _DEFERRAL_PASSES
    if point.pipeline.crowding > _FAINT_CROWDING:
        return _CROWDING_PASSES
    return 1


def _with_no_spare(point: StockPoint, user: User) -> Floats:
    """Return the shortfalls if work waits for a spare and there is none: it never starts, and no removal is filled."""
    return np.array([1.0, point.position.essential, user.share * point.pipeline.slots / point.uptime])


def _stocks_and_length(point: StockPoint, most: int) -> tuple[Floats, int]:
    """Return the stocks to work out, and how many states to follow."""
    loop, waits = point.pipeline, not point.collects
    with_ample_stock = min(loop.slots / loop.think_time * loop.unqueued_turnaround, loop.slots + most)
    needed = max(loop.length, weights.poisson_length(with_ample_stock))
    length = needed + max(min(most, needed), _STATES_FOR_WAITING if waits else 0)
    length = min(length, loop.slots + max(most, loop.stock) + 1, 2 * weights.MAX_STATES)
    least = int(waits)
    return _stock_grid(least, max(min(most, 2 * needed), least), loop.stock, _MAX_CELLS // length), length


def _stock_grid(least: int, most: int, own: int, count: int) -> Floats:
    """Return all stocks from `least` to `most`, or else about `count` of them, closest around the plan's own."""
    count = max(count, _MIN_STOCKS)
    if most - least < count:
        return np.union1d(np.arange(least, most + 1.0), [own])
    gaps = np.geomspace(1, most, count // 2).round()
    return np.union1d(np.clip(np.concatenate([own - gaps, own + gaps]), least, most), [least, own, most])
