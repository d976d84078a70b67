"""Backorder curves if nothing queued, for where the corrected method has no answer.

By Palm's theorem (1938) a pipeline is Poisson. As in METRIC (Sherbrooke, 1968), a site's pipeline is longer by its
share of the centre's backorders.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import bdtr

from compare.staffing.problem import Problem
from meandyn.corrected.backorder_curves import BackorderCurves
from meandyn.dynamics.formulas import erlang_loss, palm_shortage
from meandyn.model.positions import Position
from meandyn.model.resources import Shelf
from meandyn.values.distributions import Floats


def palm_curves(problem: Problem, part: str, most: Mapping[Shelf, int]) -> dict[Position, BackorderCurves]:
    """Tabulate each of a part's positions, for stocks up to `most` on each shelf."""
    positions, found = problem.model.parts[part], {}
    removals = {position: problem.promise.totals[position.removals] + 1e-300 for position in positions}
    centre = next((position.supply.centre for position in positions if position.supply), None)
    for position in positions:
        if not position.exchange:
            found[position] = BackorderCurves(*np.zeros((3, 1, 1)))
            continue
        shelf = position.exchange.shelf
        users = positions if shelf is centre else problem.model.users[shelf]
        away = np.full((1, 1), problem.needs[shelf.number])
        if supply := position.supply:
            waiting, _ = palm_shortage(problem.needs[supply.centre.number], np.arange(most[supply.centre] + 1))
            away = away + waiting[:, np.newaxis] * sum(removals[user] for user in users) / sum(removals.values())
        stocks = np.arange(most[shelf] + 1).reshape((-1, 1) if shelf is centre else (1, -1))
        if position.emergency:
            rushed = erlang_loss(away, stocks) * problem.demands[position.number]
            found[position] = _curves(position, rushed * position.emergency.delivery.time.average, rushed)
            continue
        short, unfilled = palm_shortage(away, stocks)
        share = removals[position] / sum(removals[user] for user in users)
        found[position] = _curves(position, share * short, unfilled * problem.demands[position.number])
    return found


def _curves(position: Position, short: Floats, stockouts: Floats) -> BackorderCurves:
    # Never quite all down, so that even a bare shelf's first spares have a gain.
    down = -np.expm1(-short / position.fleet.units)
    if position.needed == position.count:
        return BackorderCurves(down, down * position.essential, stockouts)
    return BackorderCurves(down, bdtr(position.needed - 1, position.count, np.exp(-short / position.slots)), stockouts)
