"""The result vocabulary: from a run's totals to the metrics that every method reports."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from meandyn.model import names
from meandyn.model.model import Group, Model
from meandyn.model.resources import Plan
from meandyn.results.costs import cost_components
from meandyn.values.distributions import Floats

# Shares closer than this count as equal: the mean dynamics give even what takes no time a trace of one.
TRACE = 1e-6
_MOST_DECIMALS = 7
# Sums over many events miss a share of exactly 1 by up to so much.
_ROUNDING = 1e-11
_WORDS = {
    "operable": "{} of units operable",
    "fully_working": "{} of units fully working",
    "upgrade_time": "an upgrade time of {}",
    "on_time": "{} of campaigns on time",
    "readiness": "{} readiness",
    "mission_success": "{} mission success",
    "enough_units": "enough units {} of the time",
    "restored_in_time": "{} of outages ended in time",
    "fill_rate": "a fill rate of {}",
    names.LEAST_MARGIN: "a least margin of {} over the fleets' targets",
}


def measure(model: Model, plan: Plan, totals: Floats, milestones: Mapping[str, Any]) -> dict[str, Any]:
    """Every metric that applies, under its public name. One that a run leaves undefined, as 0 / 0, is NaN.

    `totals` has a row for each account: a number for an analytic method, or one for each replication.
    `milestones` holds those of upgrade_time, on_time and recovery_time that apply.
    """
    hours, metrics = totals[model.books.hours], dict[str, Any]()
    for group in model.groups:
        own = {names.bare(name): value for name, value in milestones.items() if name == group.metric(names.bare(name))}
        metrics |= {group.metric(name): value for name, value in _group_metrics(model, group, totals, own).items()}
    for crew in model.crews:
        staffed = plan[crew.number] * totals[crew.staffed]
        metrics[names.metric(crew.stem, "utilisation")] = _share(totals[crew.busy], staffed)
        metrics[names.metric(crew.stem, "wait")] = np.maximum(_ratio(totals[crew.waited], totals[crew.started]), 0)
    for part, positions in model.parts.items():
        stem = names.owner("parts", part)
        metrics[names.metric(stem, "removal_rate")] = _ratio(sum(totals[p.removals] for p in positions), hours)
        if exchanges := [position.exchange for position in positions if position.exchange]:
            filled, asked = totals[np.array([(e.filled, e.asked) for e in exchanges])].sum(axis=0)
            metrics[names.metric(stem, "fill_rate")] = _share(filled, asked)
    components = cost_components(model, plan, totals)
    metrics["cost"] = sum(components.values(), np.zeros_like(hours))
    return metrics | {names.cost_metric(name): amount for name, amount in components.items()}


def occasions(model: Model, totals: Floats) -> dict[str, Any]:
    """For each metric that is a mean over demands, jobs or outages, how many there were."""
    found = {names.metric(crew.stem, "wait"): totals[crew.started] for crew in model.crews}
    for part, positions in model.parts.items():
        if asked := [position.exchange.asked for position in positions if position.exchange]:
            found[names.metric(names.owner("parts", part), "fill_rate")] = totals[asked].sum(axis=0)
    for group in model.groups:
        if asked := [exchange.asked for exchange in group.exchanges]:
            found[group.metric("fill_rate")] = totals[asked].sum(axis=0)
        if group.service.within:
            found[group.metric("restored_in_time")] = totals[group.service.outages]
    return found


def _group_metrics(model: Model, group: Group, totals: Floats, milestones: Mapping[str, Any]) -> dict[str, Any]:
    unit_hours = group.units * totals[model.books.hours]
    metrics = {
        "operable": _share(sum(totals[fleet.operable] for fleet in group.fleets), unit_hours),
        "fully_working": _share(sum(totals[fleet.fully_working] for fleet in group.fleets), unit_hours),
        **milestones,
    }
    if model.load:
        missions = group.units * totals[model.books.bursts_seen]
        metrics["readiness"] = _share(totals[group.service.bursts_ready], missions)
        metrics["mission_success"] = _share(totals[group.service.bursts_survived], missions)
    return metrics | _service_metrics(group, totals, totals[model.books.hours])


def _service_metrics(group: Group, totals: Floats, hours: Any) -> dict[str, Any]:
    service = group.service
    metrics = {"units_down": np.maximum(group.units - sum(totals[fleet.operable] for fleet in group.fleets) / hours, 0)}
    if service.units:
        metrics["enough_units"] = _share(totals[service.enough], hours)
    if service.within:
        # So much time down with no outage ended means that one has overrun, as in a fleet that never comes back.
        overrun = metrics["units_down"] * hours > group.units * service.within
        outages, in_time = totals[service.outages], totals[service.outages_in_time]
        metrics["restored_in_time"] = np.where(outages == 0, np.where(overrun, 0.0, 1.0), _share(in_time, outages))
    if exchanges := group.exchanges:
        filled, asked, short = totals[np.array([(e.filled, e.asked, e.backorders) for e in exchanges])].sum(axis=0)
        short = short + sum(exchange.awaited(totals) for exchange in exchanges)
        metrics |= {"fill_rate": _share(filled, asked), "backorders": np.maximum(short / hours, 0)}
    return metrics


def tightest(target: Mapping[str, float], values: Any) -> str:
    """The metric that clears its bound by the least. `values` has one under each name."""
    return min(target, key=lambda name: values[name] - target[name])


def is_share(metric: str) -> bool:
    return (names.bare(metric) in _WORDS and not is_hours(metric)) or metric.endswith((".utilisation", ".fill_rate"))


def is_hours(metric: str) -> bool:
    return metric in ("upgrade_time", "recovery_time") or metric.endswith(".wait")


def show(metric: str, value: float) -> str:
    """A metric's value in its unit. A share near 100% keeps the digits of its shortfall."""
    if metric == names.LEAST_MARGIN:
        return show_change(metric, value)
    if is_share(metric):
        nines = int(-np.log10(1 - value)) if 0.9 < value < 1 - 1e-7 else 0
        return show_share(value, min(max(nines, 1), 6))
    digits = figure(value)
    if is_hours(metric):
        return f"{digits} h"
    return f"{digits} /h" if metric.endswith(".removal_rate") else digits


def show_share(share: float, decimals: int = 0) -> str:
    """Write a percentage, with more decimals if it would otherwise be rounded to 100%."""
    if abs(share - 1) <= _ROUNDING:
        return f"{1:.{decimals}%}"
    for places in range(decimals, _MOST_DECIMALS):
        if round(100 * share, places) != 100:
            return f"{share:.{places}%}"
    return "over 99.999999%" if share < 1 else "just over 100%"


def show_change(metric: str, change: float) -> str:
    """A difference in a metric, with its sign."""
    if is_share(metric):
        points = 100 * change
        decimals = 1 - math.floor(math.log10(min(abs(points), 1))) if abs(change) >= TRACE else 3
        return f"{round(points, decimals) + 0.0:+.{decimals}f} points"
    return ("+" if change >= 0 else "") + show(metric, change)


def show_range(
    metric: str, mean: float, low: float, high: float, signed: bool = False, beside: float | None = None
) -> tuple[str, str, str]:
    """A mean with its unit, and its interval's ends without, all to as many decimals as the width needs.

    Beside a bound there are more, if an end would otherwise be rounded onto its other side.
    """
    scale, signed = 100 if is_share(metric) else 1, signed or metric == names.LEAST_MARGIN
    decimals = min(max(math.ceil(-math.log10(max(scale * (high - low), 1e-9) / 6)), 0), _MOST_DECIMALS)
    while beside is not None and decimals < _MOST_DECIMALS:
        if all((round(scale * end, decimals) < round(scale * beside, 9)) == (end < beside) for end in (low, high)):
            break
        decimals += 1
    if is_share(metric) and not signed:
        # A share that is short of all must not read as 100%.
        highest = max((end for end in (mean, low, high) if end < 1), default=0.0)
        while decimals < _MOST_DECIMALS and round(scale * highest, decimals) == scale:
            decimals += 1
    unit = " points" if signed and is_share(metric) else show(metric, 1).lstrip("10.")
    numbers = [f"{round(scale * x, decimals) + 0.0:{'+' if signed else ''},.{decimals}f}" for x in (mean, low, high)]
    return numbers[0] + unit, numbers[1], numbers[2]


def figure(value: float) -> str:
    """About four significant digits, without an exponent for large numbers."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.4g}"


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def counted(number: int, thing: str, things: str = "") -> str:
    return f"{number:,} {thing if number == 1 else things or thing + 's'}"


def in_words(metric: str, value: float | str) -> str:
    fleet, name = names.split_metric(metric)
    words = _WORDS[name].format(value if isinstance(value, str) else show(metric, value))
    return words if fleet is None else f"{words} in {fleet}"


def headline(means: Mapping[Any, float]) -> str:
    """The leading metrics as a phrase."""
    leading: tuple[str, ...] = (
        ("upgrade_time", "on_time") if "upgrade_time" in means else ("fully_working", "mission_success")
    )
    leading += ("enough_units", "restored_in_time")
    return " and ".join(in_words(name, means[name]) for name in leading if name in means)


def _ratio(amount: Any, per: Any) -> Any:
    return np.where(per > 0, amount / np.where(per > 0, per, 1.0), np.nan)


def _share(amount: Any, per: Any) -> Any:
    # Sums over many events can round past the ends.
    return np.clip(_ratio(amount, per), 0.0, 1.0)
