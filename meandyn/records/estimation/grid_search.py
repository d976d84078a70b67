"""A pattern search on a grid that moves to its best point, and shrinks once that lies inside it.

Nelder-Mead looks at one point at a time, and on a small sample nearly all of that time is numpy's overhead. This looks
at a whole grid in one call. It suits one variable, or a triangle's corners, whose ridges run along the grid's lines.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from meandyn.values.distributions import Floats

_POINTS_EACH_WAY = 3
_MOST_ROUNDS = 100


def grid_search(
    height: Callable[[Floats], Floats],
    move: Callable[[Floats, Floats], Floats],
    starts: Floats,
    free: tuple[bool, ...],
    reach: float,
    tolerance: float,
) -> tuple[Floats, float]:
    """Climb from each row of `starts`, and return the highest point that is found, with its height.

    `move` adds steps to points, and keeps them within bounds. It and `height` take points along the last axis. The
    first grid goes as far as `reach` in each free variable, and the last has its points within `tolerance`.
    """
    offsets, on_edge = _grid(free)
    points, reaches, rows = starts, np.full(len(starts), reach), np.arange(len(starts))
    for _ in range(_MOST_ROUNDS):
        candidates = move(points[:, None], reaches[:, None, None] * offsets)
        heights = height(candidates)
        best = heights.argmax(axis=1)
        points = candidates[rows, best]
        reaches = np.where(on_edge[best], np.minimum(2 * reaches, 1.0), reaches / _POINTS_EACH_WAY)
        if reaches.max() <= tolerance or len(offsets) == 1:
            break
    highest = heights[rows, best].argmax()
    return points[highest], float(heights[highest, best[highest]])


@cache
def _grid(free: tuple[bool, ...]) -> tuple[Floats, np.typing.NDArray[np.bool_]]:
    """Return the offsets from -1 to 1, and which are on the edge. The nearest come first, so that they win a tie."""
    line = np.arange(-_POINTS_EACH_WAY, _POINTS_EACH_WAY + 1) / _POINTS_EACH_WAY
    offsets = np.array(list(product(*(line if is_free else [0.0] for is_free in free))))
    offsets = offsets[np.argsort((offsets**2).sum(axis=1), kind="stable")]
    return offsets, (np.abs(offsets) == 1).any(axis=1)
