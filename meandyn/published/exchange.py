"""Couriers, repair shops and spares (Maron, Kravchenko and Shevgunov, Business Informatics 13(2), 2019).

Part a is essential and b auxiliary. States: 1 working, 2 failed in the field, 3 at the shop,
4 in stock, and for b, 5 idle because a is down.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from meandyn.published._ode import integrate

__all__ = ["Parameters", "dynamics", "fully_working", "loads", "staffing", "steady_state"]


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Lives L, trips Z and repairs P in hours; r couriers, shops R, spares n. The defaults are as printed."""

    N: int = 1000
    La: float = 6000
    Lb: float = 3500
    Za: float = 12
    Zb: float = 14
    Pa: float = 72
    Pb: float = 48
    r: int = 7
    Ra: int = 12
    Rb: int = 14
    na: int = 14
    nb: int = 18


def loads(p: Parameters) -> dict[str, float]:
    """r, Ra, Rb, na and nb before rounding."""
    ka = p.La / (p.La + p.Za)
    rate_a, rate_b = p.N / (p.La + p.Za), ka * p.N / (p.Lb + p.Zb)
    return {
        "r": p.N - fully_working(p),
        "Ra": rate_a * p.Pa,
        "Rb": rate_b * p.Pb,
        "na": rate_a * (p.Pa + p.Za),
        "nb": rate_b * (p.Pb + p.Zb),
    }


def staffing(p: Parameters) -> dict[str, int]:
    return {name: math.ceil(load - 1e-9) for name, load in loads(p).items()}


def fully_working(p: Parameters) -> float:
    """Ka Kb N units."""
    return p.La / (p.La + p.Za) * p.Lb / (p.Lb + p.Zb) * p.N


def dynamics(p: Parameters, hours: Sequence[float]) -> pd.DataFrame:
    """The mean counts at rising times, from all working and all spares in stock."""

    def derivative(
        a1: float, a2: float, a3: float, a4: float, b1: float, b2: float, b3: float, b4: float, _: float
    ) -> list[float]:
        free = max(0.0, p.r - (p.N - a1))
        a12, a23, a34, a41 = (
            a1 / p.La,
            min(a2, p.r) / p.Za,
            min(a3, p.Ra) / p.Pa,
            min(p.N - a1, p.r, a4) / p.Za,
        )
        b12, b23, b34, b41 = (
            b1 / p.Lb,
            min(b2, free) / p.Zb,
            min(b3, p.Rb) / p.Pb,
            min(a1 - b1, free, b4) / p.Zb,
        )
        return [
            a41 - a12,
            a12 - a23,
            a23 - a34,
            a34 - a41,
            b41 - b12 - a12 + a41,
            b12 - b23,
            b23 - b34,
            b34 - b41,
            a12 - a41,
        ]

    start = {
        "a1": p.N,
        "a2": 0.0,
        "a3": 0.0,
        "a4": p.na,
        "b1": p.N,
        "b2": 0.0,
        "b3": 0.0,
        "b4": p.nb,
        "b5": 0.0,
    }
    return integrate(derivative, start, hours)


def steady_state(p: Parameters) -> dict[str, float]:
    return {str(state): float(count) for state, count in dynamics(p, [1e4 * max(p.La, p.Lb)]).iloc[0].items()}
