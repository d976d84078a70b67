"""One team repairs and upgrades.

States: m1 and m2 are original and upgraded sets at work; m3 and m4 the same under repair.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
from scipy.optimize import brentq

from meandyn.published._ode import integrate

__all__ = [
    "Parameters",
    "completion_time",
    "dynamics",
    "final_state",
    "repair_team",
    "team_for",
    "time_between_repairs",
]

_NEVER = 1e7


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Hours between repairs T1, T2, of a repair Tr1, Tr2, and of an upgrade T, which is inferred."""

    N: int = 55
    T1: float = 200
    T2: float = 237
    Tr1: float = 6
    Tr2: float = 5
    T: float = 24
    r: int = 6
    repairers: int | None = None
    """Split the team: so many only repair, and the rest only upgrade."""


def time_between_repairs(mtbf: float) -> float:
    return math.sqrt(2 * mtbf)


def repair_team(p: Parameters) -> int:
    """The people that repairs alone need."""
    return math.ceil(p.N * p.Tr1 / (p.T1 + p.Tr1))


def dynamics(p: Parameters, hours: Sequence[float]) -> pd.DataFrame:
    def derivative(m1: float, m2: float, m3: float, m4: float) -> list[float]:
        menders = p.r if p.repairers is None else p.repairers
        upgraders = max(0.0, p.r - m3 - m4) if p.repairers is None else p.r - p.repairers
        m13, m24, m12 = m1 / p.T1, m2 / p.T2, min(m1, upgraders) / p.T
        m42, m31 = min(m4, menders) / p.Tr2, min(m3, max(0.0, menders - m4)) / p.Tr1
        return [m31 - m13 - m12, m42 - m24 + m12, m13 - m31, m24 - m42]

    return integrate(derivative, {"m1": p.N, "m2": 0.0, "m3": 0.0, "m4": 0.0}, hours)


def completion_time(p: Parameters) -> float:
    """Hours until the originals fall to a half; infinite if they never do."""

    def left(hours: float) -> float:
        return float(dynamics(p, [hours])[["m1", "m3"]].to_numpy().sum()) - 0.5

    return math.inf if left(_NEVER) > 0 else brentq(left, 1e-9, _NEVER, xtol=1e-6)


def team_for(p: Parameters, deadline: float) -> int | None:
    """The smallest undivided team that meets the deadline, if any does."""
    teams = (replace(p, r=r, repairers=None) for r in range(1, p.N + 1))
    return next((team.r for team in teams if completion_time(team) <= deadline), None)


def final_state(p: Parameters) -> tuple[float, float]:
    """m2 and m4 at rest, once all are upgraded."""
    working = min(p.N * p.T2 / (p.T2 + p.Tr2), p.r * p.T2 / p.Tr2)
    return working, p.N - working
