"""Field brigades or a service centre, as difference equations by month or by day.

States: n0 working, n2 with the brigades, n3 at the centre or on the way. Times are in days.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

__all__ = [
    "Parameters",
    "best_split",
    "brigades_needed",
    "dynamics",
    "greatest_distance",
    "outcome",
    "trade_off",
]

_MONTH = 365 / 12
_SPLITS = tuple(step / 20 for step in range(21))


@dataclass(frozen=True, kw_only=True)
class Parameters:
    N: int = 500
    lam: float = 0.003
    """Failures per day. The paper prints no unit; per day is inferred."""
    alpha: float = 0.5
    tp: float = 3
    brigades: int = 1
    """The paper's l."""
    m: int = 2
    d: float = 200
    """In km."""
    v: float = 40
    """In km/h."""
    eta: float = 0.01
    tau_months: float = 6
    months: int = 24
    c2: float = 1
    c3: float = 2
    ct: float = 0.01
    step: Literal["day", "month"] = "day"
    workdays: int = 5
    """Days of each week on which the daily form repairs."""


def dynamics(p: Parameters) -> pd.DataFrame:
    """The counts as each step begins, and the cost of the repairs that it completes."""
    days = 1.0 if p.step == "day" else _MONTH
    n0, n2, n3, overhauls, rows = float(p.N), 0.0, 0.0, 1, []
    for step in range(round(p.months * _MONTH / days)):
        if step * days >= overhauls * p.tau_months * _MONTH - 1e-9:
            n0, n3, overhauls = n0 * (1 - p.eta), n3 + n0 * p.eta, overhauls + 1
        worked = days if p.step == "month" or step % 7 < p.workdays else 0.0
        # A step longer than a repair could otherwise return more than there are.
        failed = min(p.lam * days, 1.0) * n0
        by_field = min(n2, min(n2, p.brigades) / p.tp * worked)
        by_centre = min(n3, min(n3, p.m) / (p.tp + 2 * p.d / p.v / 24) * worked)
        rows.append((step * days, n0, n2, n3, by_field * p.c2 + by_centre * (2 * p.d * p.ct + p.c3)))
        n0 += by_field + by_centre - failed
        n2, n3 = n2 + (1 - p.alpha) * failed - by_field, n3 + p.alpha * failed - by_centre
    return pd.DataFrame(rows, columns=["days", "n0", "n2", "n3", "cost"]).set_index("days")


def outcome(p: Parameters) -> tuple[float, float]:
    """The mean of n0 / N, and the cost per day."""
    path = dynamics(p)
    return float(path["n0"].mean()) / p.N, float(path["cost"].sum()) / (p.months * _MONTH)


def trade_off(p: Parameters, alphas: Sequence[float], distances: Sequence[float]) -> pd.DataFrame:
    """Availability and cost over alpha and d. `pareto` marks the front at each distance."""
    rows = [(alpha, d, *outcome(replace(p, alpha=alpha, d=d))) for d in distances for alpha in alphas]
    table = pd.DataFrame(rows, columns=["alpha", "d", "availability", "cost"])
    beaten = [any(e == d and b >= a and k <= c and (b, k) != (a, c) for _, e, b, k in rows) for _, d, a, c in rows]
    return table.assign(pareto=~np.array(beaten))


def best_split(p: Parameters) -> float:
    """The alpha of greatest availability, in steps of 0.05."""
    return max(_SPLITS, key=lambda alpha: outcome(replace(p, alpha=alpha))[0])


def brigades_needed(p: Parameters, availability: float) -> int | None:
    """The fewest that give this availability at their best split."""
    if _best_availability(replace(p, brigades=p.N)) < availability:
        return None
    return next(count for count in range(p.N + 1) if _best_availability(replace(p, brigades=count)) >= availability)


def greatest_distance(p: Parameters, availability: float, distances: Sequence[float]) -> float | None:
    """The farthest of these at which the best split gives this availability."""
    return max((d for d in distances if _best_availability(replace(p, d=d)) >= availability), default=None)


def _best_availability(p: Parameters) -> float:
    return outcome(replace(p, alpha=best_split(p)))[0]
