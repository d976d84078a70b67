"""What other stocks would make of a settled circuit."""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from meandyn.corrected import weights
from meandyn.corrected.circuits import Circuit, Stint
from meandyn.corrected.shortages import Shortage
from meandyn.dynamics.removals import hidden_time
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


class Curves(NamedTuple):
    """With an entry for each stock from 0 up."""

    down: Floats
    inoperable: Floats
    stockouts: Floats


def curves_of(circuit: Circuit, most: int) -> Curves:
    position, loop = circuit.position, circuit.repair
    if not position.exchange:
        return Curves(*(np.full(most + 1, value) for value in (circuit.share_down, circuit.share_inoperable, 0.0)))
    stocks, length = _extent(circuit, most)
    logs, found, stint = _settled_at(circuit, stocks[:, np.newaxis], length)
    # Where the counts run out before the slots do, the removals that they turn away stand for slots down.
    turned_away = np.where(length <= loop.slots + stocks, weights.chances(logs)[:, -1], 0.0)
    down, inoperable = (share[:, 0] for share in circuit.units_down(found, stint))
    down = down + (1 - down) * (1 - (1 - turned_away) ** position.count)
    inoperable = inoperable + (1 - inoperable) * bdtrc(position.count - position.needed, position.count, turned_away)
    stockouts = (circuit.flow(found, stint) * (1 - stint.planned) * found.unfilled)[:, 0]
    # Without a spare, work that waits for one never starts, and every removal would find the shelf empty.
    return Curves(
        _falling(down, stocks, loop.stock, most, at_none=1.0),
        _falling(inoperable, stocks, loop.stock, most, at_none=1.0) if position.essential else np.zeros(most + 1),
        _falling(stockouts, stocks, loop.stock, most, at_none=loop.slots / circuit.life),
    )


def _extent(circuit: Circuit, most: int) -> tuple[Floats, int]:
    """The stocks to work out, and how many counts to follow."""
    loop, waits = circuit.repair, not circuit.collects
    needed = max(loop.length, weights.reach(min(loop.slots / loop.outside * loop.least_cycle, loop.slots + most)))
    length = needed + max(min(most, needed), _LONG_LINE if waits else 0)
    length = min(length, loop.slots + max(most, loop.stock) + 1, 2 * weights.MOST_COUNTS)
    least = int(waits)
    return _some_stocks(least, max(min(most, 2 * needed), least), loop.stock, _MOST_CELLS // length), length


def _settled_at(circuit: Circuit, stocks: Floats, length: int) -> tuple[Floats, Shortage, Stint]:
    """For a column of stocks, the weights of the number away and what comes of them."""
    loop, overdue, stint = circuit.repair, copy(circuit.overdue), circuit.stint
    returns = loop.returns_with(stocks, length)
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


def _falling(values: Floats, stocks: Floats, own_stock: int, most: int, at_none: float) -> Floats:
    """From values at some stocks to a curve over all up to `most`. `at_none` stands before the first of them."""
    # Far from the plan's stock the waits no longer fit, and must not make a spare seem harmful.
    own, values = int(np.searchsorted(stocks, own_stock)), values.copy()
    values[own:], values[own::-1] = np.minimum.accumulate(values[own:]), np.maximum.accumulate(values[own::-1])
    curve = np.exp(np.interp(np.arange(most + 1), stocks, weights.log(values), left=float(weights.log(at_none))))
    curve.flags.writeable = False
    return curve


def _some_stocks(least: int, most: int, own: int, count: int) -> Floats:
    """All from `least` to `most` if there is room, or else about `count` of them, closest around the plan's own."""
    count = max(count, _FEWEST_STOCKS)
    if most - least < count:
        return np.union1d(np.arange(least, most + 1.0), [own])
    gaps = np.geomspace(1, most, count // 2).round()
    return np.union1d(np.clip(np.concatenate([own - gaps, own + gaps]), least, most), [least, own, most])
