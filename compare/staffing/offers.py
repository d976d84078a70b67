"""The further spares that could be bought, under one weighted sum of the losses."""

from collections.abc import Collection

import numpy as np

from compare.staffing.echelons import Echelons, echelons
from compare.staffing.problem import Problem
from compare.staffing.prospects import Prospects
from compare.staffing.stocking import Spares, Stocks
from meandyn.model.positions import Position
from meandyn.model.resources import Shelf
from meandyn.values.distributions import Floats


class Offers:
    """One for each shelf by itself, and one for each centre together with its sites."""

    def __init__(
        self, problem: Problem, prospects: Prospects, weights: Floats, floor: Stocks, free: Collection[Shelf]
    ) -> None:
        self._problem, self._prospects, self._floor, self._free = problem, prospects, floor, free
        # With no loss to mind, spares go where they save the most money.
        self._minded = bool(weights.any())
        self._weights = np.stack([weights if self._minded else problem.running_costs, problem.running_costs], axis=-1)
        # A centre's only spare is there to back its sites. If each of those gets one, the centre can do without.
        self._movable = {centre for centre in problem.model.waiting_on if self._only_backs(centre)}
        self._offers: list[tuple[list[Shelf], Echelons | None, Floats]] = []
        for head, positions in problem.families.items():
            if head in problem.model.centres:
                self._offers.append(self._with_sites(head, positions))
            else:
                self._offers.append(([head], None, sum(map(self._values, positions), np.zeros((1, 1, 2)))[0]))
        self._losses = [values[:, 0] for *_, values in self._offers]
        self._prices = [
            (s[0].price or problem.token) * np.arange(len(values), dtype=float) for s, _, values in self._offers
        ]

    def gaining(self, wanted: float) -> Stocks | None:
        """The cheapest stocks that gain so much, with all the spares that pay for themselves."""
        outlays = [price + values[:, 1] for price, (*_, values) in zip(self._prices, self._offers, strict=True)]
        paying = np.array([np.argmin(outlay) for outlay in outlays], dtype=np.int64)
        wanted -= sum(losses[0] - losses[count] for losses, count in zip(self._losses, paying, strict=True))
        counts = Spares(self._losses, outlays, paying).gaining(wanted) if self._minded else paying
        return None if counts is None else self._stocks(counts)

    def within(self, money: float) -> Stocks:
        none = np.zeros(len(self._offers), dtype=np.int64)
        return self._stocks(Spares(self._losses, self._prices, none, self._problem.least_gain).within(money))

    def _only_backs(self, centre: Shelf) -> bool:
        """Whether the floor's one spare at the centre is all that the part has, and no fleet draws on it there."""
        if centre not in self._free or self._floor[centre.number] != 1 or self._problem.model.users[centre]:
            return False
        sites = self._problem.model.waiting_on[centre]
        return not any(self._floor[site.number] for site in sites if site in self._free)

    def _stocks(self, counts: Stocks) -> Stocks:
        stocks = self._floor.copy()
        for (shelves, placing, _), count in zip(self._offers, counts.tolist(), strict=True):
            if shelves[0] in self._movable:
                stocks[shelves[0].number], count = 0, count + 1
            stocks[[shelf.number for shelf in shelves]] += placing.stocks(count) if placing else count
        return stocks

    def _values(self, position: Position) -> Floats:
        """Its loss and its running costs, by the further spares at the centre and on its own shelf."""
        table = self._prospects.tables[position.number]
        rows, columns = map(self._open_stocks, self._problem.sources[position], table.shape)
        return np.asarray(table[rows, columns] @ self._weights[position.number])

    def _open_stocks(self, shelf: Shelf | None, length: int) -> slice:
        least = min(self._floor[shelf.number], length - 1) if shelf and shelf not in self._movable else 0
        return slice(least, None if shelf in self._free else least + 1)

    def _with_sites(self, centre: Shelf, positions: list[Position]) -> tuple[list[Shelf], Echelons, Floats]:
        by_shelf: dict[Shelf | None, Floats] = {}
        for position in positions:
            if position is positions[0] or centre in self._movable or self._weights[position.number].any():
                _, own = self._problem.sources[position]
                by_shelf[own] = by_shelf.get(own, 0.0) + self._values(position)
        levels = len(next(iter(by_shelf.values())))
        at_home = by_shelf.pop(None, np.zeros((levels, 1, 2)))[:, 0]
        if centre in self._movable:
            self._rule_out_unbacked(by_shelf)
        placing = echelons(at_home, list(by_shelf.values()))
        return [centre, *filter(None, by_shelf)], placing, placing.values[int(centre in self._movable) :]

    def _rule_out_unbacked(self, by_shelf: dict[Shelf | None, Floats]) -> None:
        """Make an empty site behind an empty centre lose more than any other choice, even where no aim minds it."""
        penalty = 1 + sum(values[:, :, 0].max() for values in by_shelf.values())
        for site, values in by_shelf.items():
            if site and not self._floor[site.number]:
                values[0, 0, 0] += penalty
