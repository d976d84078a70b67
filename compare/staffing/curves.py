"""Backorder curves as losses: what each position loses at every stock, beside given crews and pools."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from compare.staffing.palm import palm_curves
from compare.staffing.problem import Problem
from meandyn.corrected.backorder_curves import BackorderCurves
from meandyn.corrected.method import SteadyState, find_steady_state
from meandyn.errors import MethodUnavailable
from meandyn.model.positions import Position
from meandyn.model.resources import Plan, Shelf
from meandyn.values.distributions import Floats

# A curve ends where the last quarter of its safety stock gains less than this share of the shortfall allowed.
_NEGLIGIBLE_GAIN = 1e-3


class LossCurves:
    """The losses at any stocks, with the crews and pools of one plan. They are truest near that plan's stocks."""

    def __init__(self, problem: Problem, plan: Plan, tables: list[Floats], steady_state: SteadyState | None) -> None:
        self.problem, self.plan = problem, plan
        self.tables = tables
        """For each position: by the centre's stock, its own shelf's stock, and the kind of loss."""
        self.steady_state = steady_state
        """None where the corrected method has no answer. The curves then assume that nothing queues."""
        self._cells = np.concatenate([table.reshape(-1, table.shape[2]) for table in tables])
        self._shapes = np.array([table.shape[:2] for table in tables])
        self._starts = np.cumsum([0, *self._shapes.prod(axis=1)[:-1]])

    def at(self, plan: Plan) -> Floats:
        """Look up the plan's stocks: a row for each position, and a column for each kind of loss."""
        stocks = np.array([*plan, 0])[self.problem.shelf_numbers]
        rows, columns = np.minimum(stocks, self._shapes - 1).astype(np.intp).T
        return np.asarray(self._cells[self._starts + rows * self._shapes[:, 1] + columns])

    def by_position(self, plan: Plan) -> Floats:
        """Tabulate each position's part in each criterion's loss, with a row for each criterion."""
        return self.problem.criteria.by_position(self.at(plan))

    def losses(self, plan: Plan) -> Floats:
        """Sum the loss of each criterion."""
        return np.asarray(self.by_position(plan).sum(axis=1))

    def running_cost(self, plan: Plan) -> float:
        """Sum the costs of downtime, second trips and rush orders. Other running costs differ little between plans."""
        return float((self.at(plan) * self.problem.running_costs).sum()) + self.problem.avoidable_cost

    @cached_property
    def least_losses(self) -> Floats:
        """The losses that no stock can remove."""
        return self.losses(self.problem.ample)


def loss_curves(problem: Problem, plan: Plan, near: SteadyState | None = None) -> LossCurves:
    """Solve the plan by the corrected method, which is quicker from the steady state of a plan near it."""
    steady_state = None
    with suppress(MethodUnavailable):
        steady_state = find_steady_state(problem.model, plan, near)
    tables: dict[Position, Floats] = {}
    for part in problem.model.parts:
        tables |= _tables(problem, plan, steady_state, part)
    return LossCurves(problem, plan, [tables[position] for position in problem.model.positions], steady_state)


def _tables(problem: Problem, plan: Plan, steady_state: SteadyState | None, part: str) -> dict[Position, Floats]:
    """Tabulate one part's positions, up to the stocks beyond which further spares gain next to nothing."""
    shelves = {shelf for position in problem.model.parts[part] for shelf in problem.shelves_of[position] if shelf}
    pipelines = {shelf: math.ceil(problem.needs[shelf.number]) for shelf in shelves}
    safety = {shelf: _first_safety_stock(problem, plan, shelf, is_alone=len(shelves) == 1) for shelf in shelves}
    while True:
        most = {shelf: pipelines[shelf] + safety[shelf] for shelf in shelves}
        curves = _backorder_curves(problem, steady_state, part, most)
        tables = {position: _as_losses(own) for position, own in curves.items()}
        too_short = set()
        for position, table in tables.items():
            for shelf, curve in zip(problem.shelves_of[position], (table[:, -1], table[-1]), strict=True):
                if shelf is None or most[shelf] >= problem.ample[shelf.number]:
                    continue
                last_gain = curve[pipelines[shelf] + safety[shelf] * 3 // 4] - curve[-1]
                if not _is_negligible(problem, position, last_gain):
                    too_short.add(shelf)
        if not too_short:
            return tables
        safety |= {shelf: 3 * safety[shelf] for shelf in too_short}


def _first_safety_stock(problem: Problem, plan: Plan, shelf: Shelf, is_alone: bool) -> int:
    """Take eight standard deviations of the pipeline. With several shelves a table grows fast, so it starts smaller."""
    pipeline = problem.needs[shelf.number]
    usual = math.ceil(8 * math.sqrt(pipeline)) + (12 if is_alone else 4)
    return max(usual, int(plan[shelf.number]) - math.ceil(pipeline) + 2)


def _is_negligible(problem: Problem, position: Position, gains: Floats) -> bool:
    allowed = 1 - max(problem.target.values(), default=0.99)
    demand = problem.demands[position.number] * len(problem.model.positions_of[position.fleet])
    largest = max(gains / [1, 1, demand or 1.0])
    return bool(largest < _NEGLIGIBLE_GAIN * allowed / len(problem.model.parts))


def _backorder_curves(
    problem: Problem, steady_state: SteadyState | None, part: str, most: Mapping[Shelf, int]
) -> dict[Position, BackorderCurves]:
    if steady_state is not None:
        with suppress(MethodUnavailable):
            return steady_state.curves(part, most)
    return palm_curves(problem, part, most)


def _as_losses(curves: BackorderCurves) -> Floats:
    inoperable = -np.log1p(-np.minimum(curves.inoperable, 1 - 1e-12))
    down = -np.log1p(-np.minimum(curves.down, 1 - 1e-12))
    return np.stack([inoperable, down, curves.stockouts], axis=-1)
