"""Heat-loaded systems on standby. Times in hours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

__all__ = ["Element", "availability", "failure_rate", "mission_success", "restoration_time"]


@dataclass(frozen=True, kw_only=True)
class Element:
    N: int
    lam: float
    """Failures per hour on standby."""
    detection: float
    mending: float


def failure_rate(elements: Sequence[Element]) -> float:
    return sum(element.N * element.lam for element in elements)


def restoration_time(elements: Sequence[Element]) -> float:
    return sum(e.N * e.lam * (e.detection + e.mending) for e in elements) / failure_rate(elements)


def availability(lam: float, mu: float, t: float, V: float = 1.0) -> float:
    """At time t, of a system that starts operable with probability V."""
    steady = mu / (lam + mu)
    return steady + (V - steady) * math.exp(-(lam + mu) * t)


def mission_success(A: float, lam_working: float, duration: float) -> float:
    """There is no time to repair in the working regime."""
    return A * math.exp(-lam_working * duration)
