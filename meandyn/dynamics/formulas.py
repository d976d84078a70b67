"""The analytic staffing, and what it promises when nothing ever queues."""

import math
from bisect import bisect_left
from collections.abc import Collection
from functools import partial

from meandyn.dynamics.answer import Answer
from meandyn.dynamics.ode import meets_deadlines, solve_ode
from meandyn.dynamics.removals import false_alarm_rate, hidden_time, way_shares
from meandyn.scenario.schema import (
    Scenario,
    Staffing,
    deadlines,
    is_long_run,
    least_staffing,
    periods,
    resources,
    split_resource,
    staffed,
    upgraded_parts,
    versions,
)
from meandyn.scenario.versions import Version
from meandyn.states import total_names

# The mean dynamics give a load of exactly 12 only to this accuracy.
_ROUNDING = 1e-7


def promise(scenario: Scenario) -> Answer:
    """The mean dynamics with unlimited resources, each stock starting from zero.

    Shifts still hold. So does the size of an upgrade's crew, as that job is a queue by design.
    """
    unlimited = [key for key in resources(scenario) if key not in _upgrade_crews(scenario)]
    bare = staffed(scenario, dict.fromkeys(unlimited, 0))
    if is_long_run(scenario) and not periods(scenario) and not any(p.failed_at_start for p in scenario.parts.values()):
        return Answer(_closed_form(bare))
    return solve_ode(bare, unlimited)


def needs(scenario: Scenario, answer: Answer) -> dict[str, float]:
    """From a promise: each crew's mean number busy on shift, and each stock's mean number away."""
    found = {}
    for key in resources(scenario):
        table, name = split_resource(key)
        if table == "crews":
            staffed_hours = answer.totals[f"crews.{name}.staffed"]
            found[key] = answer.totals[f"crews.{name}.busy"] / staffed_hours if staffed_hours else 0.0
        else:
            gone = _in_use(scenario, table, name, answer.totals) - answer.totals[f"{table}.{name}.stock"]
            found[key] = gone / answer.totals["hours"]
    return found


def _in_use(scenario: Scenario, table: str, name: str, totals: dict[str, float]) -> float:
    """Off the shelf, though still counted in stock: spares on the road, and pool items at their steps."""
    if table == "parts":
        return scenario.parts[name].trip.time.average * totals[f"parts.{name}.removals"]
    ways = (way for version in versions(scenario) for way in version.ways)
    return sum(
        totals[state] for way in ways for step, state in zip(way.steps, way.states, strict=True) if step.pool == name
    )


def analytic_staffing(scenario: Scenario) -> Staffing:
    """The least staffing that leaves the mean dynamics without queues."""
    teams = _upgrade_staffing(scenario) if _upgrade_crews(scenario) else {}
    scenario = staffed(scenario, teams)
    least = least_staffing(scenario)
    loads = needs(scenario, promise(scenario))
    return {key: max(math.ceil(load * (1 - _ROUNDING) - _ROUNDING), least[key]) for key, load in loads.items()} | teams


def fully_staffed(scenario: Scenario) -> Scenario:
    """The scenario with the analytic staffing wherever it leaves a number open."""
    if len(scenario.staffing) == len(resources(scenario)):
        return scenario
    return staffed(scenario, analytic_staffing(scenario) | scenario.staffing)


def _closed_form(scenario: Scenario) -> dict[str, float]:
    """The totals of one hour at rest. Essential parts go first, as the others age only while they work."""
    totals = dict.fromkeys(total_names(scenario), 0.0)
    totals |= {"hours": 1.0} | {f"crews.{name}.staffed": 1.0 for name in scenario.crews}
    operable = fully_working = 1.0
    for version in sorted(versions(scenario), key=lambda version: not version.part.essential):
        part = version.part
        share = _add_part(scenario, version, 1.0 if part.essential else operable, totals) ** part.count
        operable *= share if part.essential else 1.0
        fully_working *= share
    return totals | {
        "units.operable": scenario.units * operable,
        "units.fully_working": scenario.units * fully_working,
    }


def _add_part(scenario: Scenario, version: Version, ageing: float, totals: dict[str, float]) -> float:
    """Add one part type to the totals, and return the share of its slots that work."""
    part, key, trip = version.part, version.key, version.part.trip
    failing, alarming = ageing / version.life.average, ageing * false_alarm_rate(version)
    shares = zip(way_shares(version), way_shares(version, version.alarm_way), strict=True)
    taking = [failing * drawn + alarming * named for drawn, named in shares]
    on_route = sum(
        rate * step.time.average for way, rate in zip(version.ways, taking, strict=True) for step in way.steps
    )
    on_trip = sum(taking) * trip.time.average
    share = 1 / (1 + failing * hidden_time(version) + (on_trip if part.exchanged else on_route))
    working = totals[f"{key}.working"] = share * scenario.units * part.count
    removals = totals[f"{key}.removals"] = working * sum(taking)
    if part.fails_unnoticed:
        totals[f"{key}.undetected"] = working * failing * hidden_time(version)
    if part.exchanged:
        totals |= {f"{key}.failed": working * on_trip, f"{key}.stock": -working * on_route}
        totals |= {f"{key}.asked": removals, f"{key}.filled": removals}
        totals["spent.trips"] += removals * trip.cost
        _add_jobs(totals, trip.crew, removals, trip.time.average)
    for way, rate in zip(version.ways, taking, strict=True):
        for step, state in zip(way.steps, way.states, strict=True):
            totals[state] = working * rate * step.time.average
            totals["spent.repairs"] += working * rate * step.cost
            _add_jobs(totals, step.crew, working * rate, step.time.average)
            if step.pool:
                away = working * rate * scenario.pools[step.pool].turnaround.average
                totals[f"pools.{step.pool}.away"] += away
                totals[f"pools.{step.pool}.stock"] -= away
    return share


def _add_jobs(totals: dict[str, float], crew: str | None, rate: float, time: float) -> None:
    if crew:
        totals[f"crews.{crew}.busy"] += rate * time
        totals[f"crews.{crew}.started"] += rate


def _upgrade_crews(scenario: Scenario) -> list[str]:
    crews = (part.upgrade.crew for part in scenario.parts.values() if part.upgrade and part.upgrade.crew)
    return [f"crews.{crew}.size" for crew in dict.fromkeys(crews)]


def _upgrade_staffing(scenario: Scenario) -> Staffing:
    """The smallest crews that meet the deadline; with none, the smallest that have time left over."""
    keys = _upgrade_crews(scenario)
    least = {key: math.floor(load) + 1 for key, load in _repair_loads(scenario).items() if key in keys}
    if not deadlines(scenario):
        return least
    others = [key for key in resources(scenario) if key not in keys]
    if not meets_deadlines(scenario, [*others, *keys]):
        # The mean dynamics' exponential tail alone overruns the deadline: go by the hours of work.
        return {key: size + _people_by_hours(scenario, key) for key, size in least.items()}
    ample = 2 * sum(scenario.units * part.count + (part.spares or 0) for part in scenario.parts.values())
    sizes = dict.fromkeys(keys, ample)
    for key in keys:
        sizes[key] = 1 + bisect_left(range(1, ample), True, key=partial(_suffices, scenario, others, sizes, key))
    return sizes


def _suffices(scenario: Scenario, unlimited: Collection[str], sizes: Staffing, key: str, size: int) -> bool:
    return meets_deadlines(staffed(scenario, sizes | {key: size}), unlimited)


def _repair_loads(scenario: Scenario) -> dict[str, float]:
    """Each crew's load without the campaign: the greater of that before it and that after it."""
    before = {f"parts.{name}.upgrade": None for name in upgraded_parts(scenario)} | {"target": None}
    after: dict[str, object] = dict(before)
    for version in versions(scenario):
        if version.upgraded:
            key = f"parts.{version.name}"
            routes = {way.name: {"share": way.share, "steps": way.steps} for way in version.ways}
            after |= {f"{key}.life": version.life, f"{key}.repair": None, f"{key}.routes": routes}
            after |= (
                {f"{key}.check.false_alarm_route": None} if version.part.check and version.alarm_way is None else {}
            )
            after |= {f"{key}.overhaul.route": None} if version.part.overhaul and version.overhaul_way is None else {}
    fleets = [scenario.with_changes({**changes, "horizon": None}) for changes in (before, after)]
    loads = [needs(fleet, promise(fleet)) for fleet in fleets]
    return {key: max(load[key] for load in loads) for key in resources(scenario)}


def _people_by_hours(scenario: Scenario, key: str) -> int:
    name = split_resource(key)[1]
    upgrades = [(part, part.upgrade) for part in scenario.parts.values() if part.upgrade and part.upgrade.crew == name]
    slots = sum(scenario.units * part.count for part, _ in upgrades)
    work = sum(scenario.units * part.count * upgrade.time.average for part, upgrade in upgrades)
    return min(math.floor(work / scenario.crews[name].duty / max(deadlines(scenario).values())), slots)
