"""Handing out a crew or a pool among jobs of equal priority."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

TINY = 1e-200
_NOBODY = 1e-30


@dataclass(frozen=True)
class Arithmetic:
    """Lets one statement of the flows run on plain floats, or on arrays that hold many states."""

    least: Callable[[Any, Any], Any]
    most: Callable[[Any, Any], Any]
    anywhere: Callable[[Any], Any]


ON_FLOATS = Arithmetic(min, max, bool)
ON_ARRAYS = Arithmetic(np.minimum, np.maximum, np.any)


def left_over(supply: Any, taken: Sequence[Any], ops: Arithmetic) -> Any:
    """Exactly nothing once all is handed out. A trace left by rounding would make the starved flows jitter."""
    return ops.most(supply - (1 + 1e-12) * sum(taken), 0.0)


def share_out(wanted: Sequence[Any], times: Sequence[float], supply: Any, ops: Arithmetic) -> Sequence[Any]:
    """Scale each x to x T / (T + W), with the one wait W that fits the supply."""
    if len(wanted) == 1:
        return [ops.least(wanted[0], supply)]
    if not ops.anywhere(sum(wanted) > supply):
        return wanted
    claims = [(ops.most(x, 0.0) * time, time) for x, time in zip(wanted, times, strict=True)]
    some, supply = supply > _NOBODY, ops.most(supply, _NOBODY)
    wait = 0.0
    # Newton's method on 1 / granted, which is concave in W, so that it never overshoots.
    for _ in range(100):
        granted = sum([work / (time + wait) for work, time in claims])
        excess = ops.most(granted / supply - 1, 0.0) * some
        if not ops.anywhere(excess > 1e-14):
            break
        slope = sum([work / (time + wait) ** 2 for work, time in claims])
        wait = wait + excess * granted / (slope + TINY)
    return [some * x * time / (time + wait) for x, time in zip(wanted, times, strict=True)]
