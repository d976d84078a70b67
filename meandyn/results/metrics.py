"""The result vocabulary: from a run's totals to the metrics that every method reports."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from meandyn.results.costs import cost_components
from meandyn.scenario.schema import Scenario

# Numbers for an analytic method; arrays with one entry per replication for a simulation.
Totals = Mapping[str, Any]

TIMELINE_BINS = 120

_WORDS = {
    "operable": "{} of units operable",
    "fully_working": "{} of units fully working",
    "upgrade_time": "an upgrade time of {}",
    "on_time": "{} of campaigns on time",
    "readiness": "{} readiness",
    "mission_success": "{} mission success",
}


def measure(scenario: Scenario, totals: Totals, milestones: Totals) -> dict[str, Any]:
    """Every metric that applies. One that a run leaves undefined, as 0 / 0, is NaN.

    `milestones` holds those of upgrade_time, on_time and recovery_time that apply.
    """
    unit_hours = scenario.units * totals["hours"]
    metrics = {name: _share(totals[f"units.{name}"], unit_hours) for name in ("operable", "fully_working")}
    metrics |= milestones
    if scenario.load:
        missions = scenario.units * totals["bursts.seen"]
        metrics["readiness"] = _share(totals["bursts.ready"], missions)
        metrics["mission_success"] = _share(totals["bursts.survived"], missions)
    for name, crew in scenario.crews.items():
        key = f"crews.{name}"
        metrics[f"{key}.utilisation"] = _share(totals[f"{key}.busy"], crew.size * totals[f"{key}.staffed"])
        metrics[f"{key}.wait"] = np.maximum(_ratio(totals[f"{key}.waited"], totals[f"{key}.started"]), 0)
    for name, part in scenario.parts.items():
        key = f"parts.{name}"
        metrics[f"{key}.removal_rate"] = _ratio(totals[f"{key}.removals"], totals["hours"])
        if part.exchanged:
            metrics[f"{key}.fill_rate"] = _share(totals[f"{key}.filled"], totals[f"{key}.asked"])
    components = cost_components(scenario, totals)
    metrics["cost"] = sum(components.values(), 0.0 * unit_hours)
    return metrics | {f"cost.{name}": amount for name, amount in components.items()}


def is_share(metric: str) -> bool:
    shares = ("operable", "fully_working", "on_time", "readiness", "mission_success")
    return metric in shares or metric.endswith((".utilisation", ".fill_rate"))


def is_hours(metric: str) -> bool:
    return metric in ("upgrade_time", "recovery_time") or metric.endswith(".wait")


def show(metric: str, value: float) -> str:
    """A metric's value in its unit. A share near 100% keeps the digits of its shortfall."""
    if is_share(metric):
        nines = int(-np.log10(1 - value)) if 0.9 < value < 1 - 1e-7 else 0
        return f"{value:.{min(max(nines, 1), 6)}%}"
    digits = figure(value)
    if is_hours(metric):
        return f"{digits} h"
    return f"{digits} /h" if metric.endswith(".removal_rate") else digits


def show_change(metric: str, change: float) -> str:
    """A difference in a metric, with its sign."""
    if is_share(metric):
        points = 100 * change
        return f"{round(points, 4) + 0.0:+.{1 if abs(points) >= 1 else 2 if abs(points) >= 0.1 else 3}f} points"
    return ("+" if change >= 0 else "") + show(metric, change)


def show_range(metric: str, mean: float, low: float, high: float, signed: bool = False) -> tuple[str, str, str]:
    """A mean with its unit, and its interval's ends without, all to as many decimals as the width needs."""
    scale = 100 if is_share(metric) else 1
    decimals = min(max(math.ceil(-math.log10(max(scale * (high - low), 1e-9) / 6)), 0), 7)
    unit = " points" if signed and is_share(metric) else show(metric, 1).lstrip("10.")
    numbers = [f"{round(scale * x, decimals) + 0.0:{'+' if signed else ''},.{decimals}f}" for x in (mean, low, high)]
    return numbers[0] + unit, numbers[1], numbers[2]


def figure(value: float) -> str:
    """About four significant digits, without an exponent for large numbers."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.4g}"


def in_words(metric: str, value: float | str) -> str:
    return _WORDS[metric].format(value if isinstance(value, str) else show(metric, value))


def headline(means: Mapping[Any, float]) -> str:
    """The leading metrics as a phrase."""
    leading = ("upgrade_time", "on_time") if "upgrade_time" in means else ("fully_working", "mission_success")
    return " and ".join(in_words(name, means[name]) for name in leading if name in means)


def _ratio(amount: Any, per: Any) -> Any:
    return np.where(per > 0, amount / np.where(per > 0, per, 1.0), np.nan)


def _share(amount: Any, per: Any) -> Any:
    # Sums over many events can round past the ends.
    return np.clip(_ratio(amount, per), 0.0, 1.0)
