"""Each part's options for further spares, as the groups of a knapsack, under one weighted sum of the losses."""

import numpy as np
from numpy.typing import NDArray

from compare.staffing.curves import LossCurves
from compare.staffing.echelons import Splits, best_splits
from compare.staffing.knapsack import Choices, knapsack
from meandyn.model.positions import Position
from meandyn.model.resources import Plan, Shelf
from meandyn.values.distributions import Floats

_LOSS, _RUNNING_COST, _BUDGETED_COST = range(3)


class StockOptions:
    """There is a group for each shelf that stands alone, and one for each centre together with its sites."""

    def __init__(self, curves: LossCurves, weights: Floats, floor: Plan) -> None:
        """`weights` has a row for each position and a column for each kind of loss. `floor` is held anyway."""
        self._problem, self._curves, self._floor = curves.problem, curves, floor
        running_costs = self._problem.running_costs
        # With no loss to mind, spares go where they save the most money.
        self._weights = np.stack(
            [weights if weights.any() else running_costs, running_costs, self._problem.budgeted_costs], axis=-1
        )
        self._groups = [self._group(head, positions) for head, positions in self._problem.supplied_by.items()]
        self._losses, self._outlays, self._prices = list[Floats](), list[Floats](), list[Floats]()
        for shelves, splits, is_allowed in self._groups:
            prices = (shelves[0].price or self._problem.token_price) * np.arange(len(splits.values), dtype=float)
            self._prices.append(prices)
            self._losses.append(np.where(is_allowed, splits.values[:, _LOSS], np.inf))
            self._outlays.append(np.where(is_allowed, prices + splits.values[:, _RUNNING_COST], np.inf))

    def cheapest(self, most_loss: float) -> Plan | None:
        """Find the stocks with the least price and running cost whose weighted loss is within the limit, if any."""
        losses = [np.nan_to_num(loss, posinf=0.0) for loss in self._losses]
        return self._plan(knapsack(self._outlays, losses, min(most_loss - self._loss_in_place(), 1e100)))

    def best_within(self, money: float) -> Plan | None:
        """Find the stocks with the least weighted loss that this much more money buys, if it buys enough for a plan."""
        # Each spare must gain a little, or what is free would be bought without end.
        losses = [loss + self._problem.least_gain * np.arange(len(loss)) for loss in self._losses]
        prices = [
            prices * bool(shelves[0].price) + splits.values[:, _BUDGETED_COST]
            for prices, (shelves, splits, _) in zip(self._prices, self._groups, strict=True)
        ]
        return self._plan(knapsack(losses, prices, money))

    def _loss_in_place(self) -> float:
        """Sum the losses of the parts that are repaired in place, which no stock changes."""
        in_place = (position for position in self._problem.model.positions if not position.exchange)
        return float(sum(self._values(position)[0, 0, _LOSS] for position in in_place))

    def _plan(self, choices: Choices | None) -> Plan | None:
        if choices is None:
            return None
        sizes = list(self._floor)
        for (shelves, splits, _), spares in zip(self._groups, choices.tolist(), strict=True):
            for shelf, more in zip(shelves, splits.stocks(spares).tolist(), strict=True):
                sizes[shelf.number] += more
        return tuple(sizes)

    def _group(self, head: Shelf, positions: list[Position]) -> tuple[list[Shelf], Splits, NDArray[np.bool_]]:
        """List the group's shelves, the split of each number of further spares, and whether it may be chosen."""
        by_shelf: dict[Shelf | None, Floats] = {}
        for position in positions:
            _, own = self._problem.shelves_of[position]
            by_shelf[own] = by_shelf.get(own, 0.0) + self._values(position)
        if head not in self._problem.model.centres:
            values = by_shelf[head][0]
            return [head], best_splits(values, []), np.ones(len(values), dtype=bool)
        levels = len(next(iter(by_shelf.values())))
        by_shelf.setdefault(None, np.zeros((levels, 1, self._weights.shape[-1])))
        penalty = 1 + sum(values[:, :, _LOSS].max() for values in by_shelf.values())
        for shelf in self._unbacked(head):
            by_shelf[None if shelf is head else shelf][0, 0, _LOSS] += penalty
        splits = best_splits(by_shelf.pop(None)[:, 0], list(by_shelf.values()))
        return [head, *filter(None, by_shelf)], splits, splits.values[:, _LOSS] < penalty

    def _unbacked(self, centre: Shelf) -> list[Shelf]:
        """List the shelves that must not stay empty while the centre is, as a failed part would then wait for ever."""
        if self._floor[centre.number]:
            return []
        empty = [shelf for shelf in self._problem.model.waiting_on.get(centre, ()) if not self._floor[shelf.number]]
        return [shelf for shelf in empty if not {shelf, centre} <= self._problem.kept.keys()]

    def _values(self, position: Position) -> Floats:
        """Tabulate its weighted loss and running costs, by the further spares at the centre and on its own shelf."""
        table = self._curves.tables[position.number]
        rows, columns = map(self._open_stocks, self._problem.shelves_of[position], table.shape)
        return np.asarray(table[rows, columns] @ self._weights[position.number])

    def _open_stocks(self, shelf: Shelf | None, length: int) -> slice:
        if shelf is None:
            return slice(0, 1)
        least = min(int(self._floor[shelf.number]), length - 1)
        return slice(least, least + 1 if shelf in self._problem.kept else None)
