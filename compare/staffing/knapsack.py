"""The multiple-choice knapsack: one option from each group, for the least value within a capacity.

Marginal analysis comes first, in its Lagrangian form (Everett, 1963; Fox, 1966): each group takes the option with the
least value plus multiplier times weight. That is optimal but for the capacity that it leaves unused. Dynamic
programming over undominated combinations (Kettelle, 1962) then closes that gap, among the few options whose reduced
cost is small enough to matter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meandyn.values.distributions import Floats

Choices = NDArray[np.intp]
# The multiplier is bisected between e to the minus and the plus of this, which holds any ratio of money to loss.
_LOG_RANGE, _BISECTIONS = 100.0, 40
# With more undominated combinations than this, they are thinned, and the answer may fall just short of the optimum.
_MOST_COMBINATIONS = 300


class _Combinations(NamedTuple):
    """Some ways to choose an option from every group: a row of `choices` for each, and its totals."""

    choices: Choices
    value: Floats
    weight: Floats
    reduced_cost: Floats


def knapsack(values: Sequence[Floats], weights: Sequence[Floats], capacity: float) -> Choices | None:
    """Choose each group's option, or return None if no choice fits. An infinite value rules an option out."""
    if not values:
        return np.zeros(0, dtype=np.intp) if capacity >= 0 else None
    value, weight = _as_table(values, np.inf), _as_table(weights, 0.0)
    multiplier = _least_multiplier(value, weight, capacity)
    if multiplier is None:
        return None
    return _close_the_gap(value, weight, capacity, multiplier)


def _as_table(groups: Sequence[Floats], padding: float) -> Floats:
    table = np.full((len(groups), max(map(len, groups))), padding)
    for row, options in zip(table, groups, strict=True):
        row[: len(options)] = options
    return table


def _total(table: Floats, choices: Choices) -> float:
    return float(table[np.arange(len(table)), choices].sum())


def _least_multiplier(value: Floats, weight: Floats, capacity: float) -> float | None:
    """Find the least price of weight at which the groups' own choices fit."""

    def fits(log_multiplier: float) -> bool:
        choices = (value + np.exp(log_multiplier) * weight).argmin(axis=1)
        return _total(weight, choices) <= capacity

    low, high = -_LOG_RANGE, _LOG_RANGE
    if not fits(high):
        return None
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if fits(middle):
            high = middle
        else:
            low = middle
    return float(np.exp(high))


def _close_the_gap(value: Floats, weight: Floats, capacity: float, multiplier: float) -> Choices:
    """Try other options group by group, the groups with the least reduced cost first."""
    lagrangian = value + multiplier * weight
    best = start = lagrangian.argmin(axis=1)
    reduced_costs = lagrangian - lagrangian.min(axis=1, keepdims=True)
    totals = [_total(value, start)], [_total(weight, start)], [0.0]
    found = _Combinations(start[np.newaxis], *map(np.array, totals))
    # No choice that fits has a lower value than this, and none exceeds it by less than its reduced cost.
    lower_bound = found.value[0] - multiplier * (capacity - found.weight[0])
    gap = found.value[0] - lower_bound
    second_best = np.sort(reduced_costs, axis=1)[:, 1:2].sum(axis=1)
    for group in np.argsort(second_best, kind="stable").tolist():
        if second_best[group] >= gap:
            break
        found = _extended(found, group, value[group], weight[group], reduced_costs[group], gap)
        fitting = np.flatnonzero(found.weight <= capacity)
        if len(fitting) and found.value[fitting[-1]] - lower_bound < gap:
            best, gap = found.choices[fitting[-1]], found.value[fitting[-1]] - lower_bound
    return np.asarray(best)


def _extended(
    found: _Combinations, group: int, values: Floats, weights: Floats, reduced_costs: Floats, gap: float
) -> _Combinations:
    """Combine each with every option of one more group, and keep those that may lead to a better choice."""
    first = found.choices[0, group]
    rows, options = np.nonzero(found.reduced_cost[:, np.newaxis] + reduced_costs <= gap)
    value = found.value[rows] + (values[options] - values[first])
    weight = found.weight[rows] + (weights[options] - weights[first])
    reduced_cost = found.reduced_cost[rows] + reduced_costs[options]
    kept = _thinned(_undominated(value, weight), reduced_cost)
    choices = found.choices[rows[kept]]
    choices[:, group] = options[kept]
    return _Combinations(choices, value[kept], weight[kept], reduced_cost[kept])


def _undominated(value: Floats, weight: Floats) -> Choices:
    """List the combinations that no lighter one equals in value, the lightest first."""
    order = np.lexsort((value, weight))
    least_before = np.minimum.accumulate(np.append(np.inf, value[order]))[:-1]
    return np.asarray(order[value[order] < least_before])


def _thinned(order: Choices, reduced_cost: Floats) -> Choices:
    """Keep the most promising of each stretch of neighbours, so that light and heavy ones both remain."""
    if len(order) <= _MOST_COMBINATIONS:
        return order
    stretches = np.arange(len(order)) * _MOST_COMBINATIONS // len(order)
    ranked = np.lexsort((reduced_cost[order], stretches))
    firsts = np.searchsorted(stretches, np.arange(_MOST_COMBINATIONS))
    return np.asarray(order[ranked[firsts]])
