"""Every position's losses at every stock worth considering, in one table."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from compare.staffing.palm import palm_curves
from compare.staffing.problem import Problem
from meandyn.corrected.backorder_curves import BackorderCurves
from meandyn.corrected.method import SteadyState
from meandyn.errors import MethodUnavailable
from meandyn.model.positions import Position
from meandyn.model.resources import Plan, Shelf
from meandyn.values.distributions import Floats

# A curve ends where the last quarter of the spares beyond the need gains less than this share of the shortfall allowed.
_SLIGHT_GAIN = 1e-3


class Prospects:
    def __init__(self, problem: Problem, plan: Plan, settled: SteadyState | None) -> None:
        self._problem, self._plan, self._settled, model = problem, plan, settled, problem.model
        found = {position: table for part in model.parts for position, table in self._tables(part).items()}
        self.tables = [found[position] for position in model.positions]
        """For each position: by the centre's stock, its own shelf's stock and the kind of loss."""
        self._cells = np.concatenate([table.reshape(-1, table.shape[2]) for table in self.tables])
        self._shapes = np.array([table.shape[:2] for table in self.tables])
        self._starts = np.cumsum([0, *self._shapes.prod(axis=1)[:-1]])
        self._shelves = np.array(
            [[shelf.number if shelf else -1 for shelf in problem.sources[p]] for p in model.positions]
        )

    def at(self, plan: Plan | NDArray[np.int64]) -> Floats:
        """A row for each position, and a column for each kind."""
        stocks = np.minimum(np.append(plan, 0)[self._shelves], self._shapes - 1).astype(np.intp)
        return np.asarray(self._cells[self._starts + stocks[:, 0] * self._shapes[:, 1] + stocks[:, 1]])

    def _tables(self, part: str) -> dict[Position, Floats]:
        problem, positions = self._problem, self._problem.model.parts[part]
        shelves = {shelf for position in positions for shelf in problem.sources[position] if shelf}
        needs = {shelf: math.ceil(problem.needs[shelf.number]) for shelf in shelves}
        reserves = {shelf: self._first_reserve(shelf, len(shelves)) for shelf in shelves}
        while True:
            most = {shelf: needs[shelf] + reserves[shelf] for shelf in shelves}
            tables = {position: _losses(curves) for position, curves in self._curves(part, most).items()}
            steep = {
                shelf
                for position, table in tables.items()
                for shelf, curve in zip(problem.sources[position], (table[:, -1], table[-1]), strict=True)
                if shelf and most[shelf] < problem.ample[shelf.number]
                if self._gains(position, curve[needs[shelf] + reserves[shelf] * 3 // 4] - curve[-1])
            }
            if not steep:
                return tables
            reserves |= {shelf: 3 * reserves[shelf] for shelf in steep}

    def _first_reserve(self, shelf: Shelf, shelves: int) -> int:
        """With several shelves the table grows as their product, so it starts smaller."""
        need = self._problem.needs[shelf.number]
        usual = 8 * math.isqrt(math.ceil(need)) + 8 if shelves == 1 else math.ceil(8 * math.sqrt(need) + 4)
        return max(usual, int(self._plan[shelf.number]) - math.ceil(need) + 2)

    def _gains(self, position: Position, losses: Floats) -> bool:
        problem = self._problem
        allowed = 1 - max(problem.target.values(), default=0.99)
        demand = problem.demands[position.number] * len(problem.model.positions_of[position.fleet])
        return bool(max(losses / [1, 1, demand or 1.0]) >= _SLIGHT_GAIN * allowed / len(problem.model.parts))

    def _curves(self, part: str, most: Mapping[Shelf, int]) -> dict[Position, BackorderCurves]:
        try:
            return (self._settled.curves if self._settled else partial(palm_curves, self._problem))(part, most)
        except MethodUnavailable:
            return palm_curves(self._problem, part, most)


def _losses(curves: BackorderCurves) -> Floats:
    inoperable, down = (-np.log1p(-np.minimum(shares, 1 - 1e-12)) for shares in (curves.inoperable, curves.down))
    return np.stack([inoperable, down, curves.stockouts], axis=-1)
