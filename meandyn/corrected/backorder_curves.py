"""What other stocks would make of a settled circuit."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from meandyn.corrected import weights
from meandyn.corrected.centres import Centre
from meandyn.corrected.circuits import Circuit, Stint
from meandyn.corrected.loops import rates_of_return
from meandyn.corrected.pooling import Member
from meandyn.corrected.shortages import Shortage
from meandyn.dynamics.removals import hidden_time
from meandyn.model.positions import Position
from meandyn.model.resources import Shelf
from meandyn.values.distributions import Floats

# Stocks times counts that are worked out at once, for a few megabytes. Past it, stocks in between are interpolated.
_MOST_CELLS = 500_000
_FEWEST_STOCKS = 20
# Under `wait` a scant stock lets the line of failed slots grow far; this much holds its spread in the largest fleet.
_LONG_LINE = 4000
# Another stock has other second trips, which move the throttle and so the second trips again, a little less each time.
_THROTTLE_PASSES, _FAINT_THROTTLE = 4, 0.01
# Likewise the backlog of planned swaps moves the failures, and they the backlog.
_BACKLOG_PASSES = 8
# A centre's stock that leaves more orders waiting is not worked out, and counts as hopeless.
_MOST_WAITING = 1500
_NEGLIGIBLE = 1e-12


class BackorderCurves(NamedTuple):
    """For one position: a row for each stock at the centre that supplies it, and a column for each of its own shelf.

    Both count from 0, and nothing changes past the last. With no such centre there is one row. The fleets at that
    centre have one column, and so has a part that is repaired in place.
    """

    down: Floats
    """The share of its units with one of its slots down."""
    inoperable: Floats
    stockouts: Floats
    """Removals an hour that find no spare, planned ones apart."""


def curves_of(circuit: Circuit, most: int) -> dict[Position, BackorderCurves]:
    """Of a circuit that no centre supplies."""
    if not circuit.position.exchange:
        return {
            m.position: BackorderCurves(*np.reshape([m.share_down, m.share_inoperable, 0], (3, 1, 1)))
            for m in circuit.members
        }
    stocks, length = _extent(circuit, most)
    values = _values(circuit, stocks[:, np.newaxis], circuit.repair.returns_with(stocks[:, np.newaxis], length))
    return {
        member.position: BackorderCurves(
            *_falling(own[:, np.newaxis], stocks, circuit.repair.stock, most, _at_none(circuit, member))
        )
        for member, own in values.items()
    }


def supplied_curves(centre: Centre, most: Mapping[Shelf, int]) -> dict[Position, BackorderCurves]:
    """Of all the positions that the centre supplies. `most` has the greatest stock of each shelf."""
    centre = copy(centre)
    loop, top = centre.repair, most[centre.shelf]
    length = min(max(loop.length, top + 2) * (2 if loop.stalled.any() else 1), loop.slots + max(top, loop.stock) + 1)
    least = min(max(length - _MOST_WAITING, 0), loop.stock)
    levels = _some_stocks(least, max(min(top, length), least), loop.stock, _FEWEST_STOCKS)
    found = {}
    owing = centre.owed(centre.facing(loop, length - least), levels[:, np.newaxis], length)
    for claimant, owed in zip(centre.claimants, owing, strict=True):
        assert claimant.position.exchange
        own_most = most[claimant.position.exchange.shelf] if claimant.position.supply else None
        for member, values in _claimant_values(claimant, owed, own_most).items():
            by_level = _falling(values.swapaxes(1, 2), levels, loop.stock, top, _at_none(claimant, member))
            if not claimant.collects:
                by_level[:, 0, 0] = _at_none(claimant, member)
            found[member.position] = BackorderCurves(*by_level.swapaxes(1, 2))
    return found


def _claimant_values(claimant: Circuit, owed: Floats, most: int | None) -> dict[Member, Floats]:
    """By kind, level of the centre and own stock. With no `most`, for the one stock that it has."""
    loop = claimant.repair
    held = int(np.flatnonzero(owed.max(axis=0) > _NEGLIGIBLE)[-1]) + 1
    length = max(held + weights.reach(loop.throughput * (loop.cycle - loop.owed_hours)), loop.length)
    length = min(length, loop.slots + max(most or 0, loop.stock) + 1)
    needs_a_spare = not claimant.collects and not all(route.orders for route in claimant.position.original.routes)
    least, room = int(needs_a_spare), _MOST_CELLS // length // len(owed)
    stocks = np.ones(1) if most is None else _some_stocks(least, max(min(most, length), least), loop.stock, room)
    own = replace(loop, owed=None).on_the_way(length)
    logs = [
        weights.convolve(own, row, length, loop.throughput) for row in weights.at_one_an_hour(owed, loop.throughput)
    ]
    returns = np.repeat(rates_of_return(np.array(logs)), len(stocks), axis=0)
    found = {}
    for member, values in _values(claimant, np.tile(stocks, len(owed))[:, np.newaxis], returns).items():
        values = values.reshape(len(values), len(owed), len(stocks))
        found[member] = (
            values if most is None else _falling(values, stocks, loop.stock, most, _at_none(claimant, member))
        )
    return found


def _values(circuit: Circuit, stocks: Floats, returns: Floats) -> dict[Member, Floats]:
    """For each member, a row for each kind of curve and a column for each of the stocks."""
    logs, found, stint = _settled_at(circuit, stocks, returns)
    # Where the counts run out before the slots do, the removals that they turn away stand for slots down.
    is_cut = logs.shape[1] <= circuit.repair.slots + stocks[:, 0]
    turned_away = np.where(is_cut, weights.chances(logs)[:, -1], 0.0)
    stockouts = (circuit.flow(found, stint) * (1 - stint.planned) * found.unfilled)[:, 0]
    values = {}
    for member in circuit.members:
        (_, count, needed), (down, inoperable) = member.layout, circuit.units_down(member, found, stint)
        down = down[:, 0] + (1 - down[:, 0]) * (1 - (1 - turned_away) ** count)
        inoperable = inoperable[:, 0] + (1 - inoperable[:, 0]) * bdtrc(count - needed, count, turned_away)
        values[member] = np.array([down, inoperable * circuit.position.essential, stockouts * member.share])
    return values


def _at_none(circuit: Circuit, member: Member) -> Floats:
    """Without a spare, work that waits for one never starts, and every removal would find the shelf empty."""
    return np.array([1.0, circuit.position.essential, member.share * circuit.repair.slots / circuit.life])


def _extent(circuit: Circuit, most: int) -> tuple[Floats, int]:
    """The stocks to work out, and how many counts to follow."""
    loop, waits = circuit.repair, not circuit.collects
    needed = max(loop.length, weights.reach(min(loop.slots / loop.outside * loop.least_cycle, loop.slots + most)))
    length = needed + max(min(most, needed), _LONG_LINE if waits else 0)
    length = min(length, loop.slots + max(most, loop.stock) + 1, 2 * weights.MOST_COUNTS)
    least = int(waits)
    return _some_stocks(least, max(min(most, 2 * needed), least), loop.stock, _MOST_CELLS // length), length


def _settled_at(circuit: Circuit, stocks: Floats, returns: Floats) -> tuple[Floats, Shortage, Stint]:
    """For a column of stocks, the weights of the number away and what comes of them."""
    loop, overdue, stint = circuit.repair, copy(circuit.overdue), circuit.stint
    length = returns.shape[1]
    passes = _THROTTLE_PASSES if loop.throttle > _FAINT_THROTTLE else 1
    for _ in range(_BACKLOG_PASSES if overdue else passes):
        logs = loop.chain(stocks, loop.removal_rates(stocks, length), returns)
        found = circuit.shortage(loop, stocks, logs, returns)
        loop = replace(loop, second_trips=found.unfilled)
        if overdue:
            overdue.wait_for_spares(stocks, logs, np.broadcast_to(returns, logs.shape))
            loop.holding, fates = overdue.holding(loop.outside, circuit.life), overdue.fates
            stint = Stint(fates.hours, hidden_time(circuit.position.original) * fates.failed, fates.planned)
    return logs, found, stint


def _falling(values: Floats, stocks: Floats, own_stock: int, most: int, at_none: Floats) -> Floats:
    """Along the last axis, from values at some stocks to all up to `most`. `at_none` stands before the first stock."""
    # Far from the plan's stock the waits no longer fit, and must not make a spare seem harmful.
    own, values = int(np.searchsorted(stocks, own_stock)), values.copy()
    values[..., own:] = np.minimum.accumulate(values[..., own:], axis=-1)
    values[..., own::-1] = np.maximum.accumulate(values[..., own::-1], axis=-1)
    below, part = np.divmod(np.interp(np.arange(most + 1), stocks, np.arange(len(stocks))), 1)
    lower, upper = (values[..., np.minimum(below + step, len(stocks) - 1).astype(int)] for step in (0, 1))
    curves = lower ** (1 - part) * upper**part
    curves[..., : int(stocks[0])] = at_none[:, np.newaxis, np.newaxis]
    return np.asarray(curves)


def _some_stocks(least: int, most: int, own: int, count: int) -> Floats:
    """All from `least` to `most` if there is room, or else about `count` of them, closest around the plan's own."""
    count = max(count, _FEWEST_STOCKS)
    if most - least < count:
        return np.union1d(np.arange(least, most + 1.0), [own])
    gaps = np.geomspace(1, most, count // 2).round()
    return np.union1d(np.clip(np.concatenate([own - gaps, own + gaps]), least, most), [least, own, most])
