"""Mean rates of failures, false alarms and planned work, and the mean time that a failure stays hidden."""

import math

from scipy.special import bdtrc

from meandyn.model.positions import Position, Version


def false_alarm_rate(version: Version) -> float:
    """Return the false alarms for each hour of age. With the failures they make the unplanned removals."""
    check, life = version.check, version.life.average
    if not check:
        return 0.0
    exposure = check.every / life
    return check.false_alarm / life * math.exp(-exposure) / -math.expm1(-exposure)


def removal_rate(version: Version) -> float:
    return 1 / version.life.average + false_alarm_rate(version)


def overhaul_rate(position: Position) -> float:
    """Return the overhauls an hour of one working slot, as if they were spread evenly over time."""
    return position.overhaul.share / position.overhaul.every if position.overhaul else 0.0


def planned_rate(position: Position) -> float:
    """Return the rate at which parts reach their planned age, for each hour of age, if lives are exponential."""
    if not position.planned:
        return 0.0
    hazard = removal_rate(position.original) + overhaul_rate(position)
    exposure = hazard * position.planned.age
    return hazard * math.exp(-exposure) / -math.expm1(-exposure)


def share_operable(position: Position, working: float) -> float:
    """Return the share of units with as many of these slots working as they need, if this share of slots works."""
    if position.needed == position.count:
        return working**position.count if position.essential else 1.0
    return float(bdtrc(position.needed - 1, position.count, min(max(working, 0.0), 1.0)))


def hidden_time(version: Version) -> float:
    """Return the mean hours from a failure until it is known."""
    if not version.check:
        return version.detect.average if version.detect else 0.0
    life, every, miss = version.life.average, version.check.every, version.check.miss
    exposure = every / life
    # The series avoids subtracting two nearly equal numbers.
    first = every * (0.5 + exposure / 12) if exposure < 1e-4 else every / -math.expm1(-exposure) - life
    return (first + every * miss / (1 - miss)) * version.check.usage


def route_shares(version: Version, named: int | None = None) -> list[float]:
    """The share of one cause's removals that each route gets."""
    return [route.share if named is None else float(index == named) for index, route in enumerate(version.routes)]
