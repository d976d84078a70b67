"""Whether a scenario calls for a refusal, judged from what it states and with none of the methods."""

from collections import Counter


def assert_stall_is_called_for(scenario, error):
    """Something that the message says to enlarge must have more work than it can do."""
    assert any(part.upgrade for part in scenario.parts.values())
    named = {name: load for name, load in offered_loads(scenario).items() if name in str(error)}
    assert max(named.values(), default=0) >= 1, (str(error), named)


def assert_unsteadiness_is_called_for(scenario, error):
    """The corrected method may give up only on a crew that is far too small, as it then says."""
    assert "no steady answer" in str(error)
    loads = offered_loads(scenario)
    assert max(loads[name] for name in scenario.crews) >= 2, loads


def has_an_instant_step(scenario):
    """Whether a step takes no time, on a route that parts take."""
    return any(
        not step.time.average
        for part in scenario.parts.values()
        for route in _routes_taken(part)
        for step in route.steps
    )


def _routes_taken(part):
    alarm_route = part.check.false_alarm_route if part.check and part.check.false_alarm else None
    for version in filter(None, [part, part.upgrade]):
        rest = 1 - sum(route.share or 0 for route in version.all_routes.values())
        for name, route in version.all_routes.items():
            if name == alarm_route or route.share or (route.share is None and rest):
                yield route


def offered_loads(scenario):
    """For each crew and pool, at most the work that it would get with every slot working, over what it can do."""
    hours = Counter()
    for fleet in scenario.all_fleets.values():
        site = scenario.sites.get(fleet.site)
        for name, (count, _) in scenario.fittings(fleet).items():
            part = scenario.parts[name]
            removals = fleet.units * count * _removal_rate(scenario, part, fleet.usage)
            for key, each in _hours_for_a_removal(part, site, fleet.travel, scenario.pools).items():
                hours[key] += removals * each
    loads = {}
    for name, crew in scenario.crews.items():
        other = crew.other_work.hours_a_week / 168 if crew.other_work else 0
        duty = crew.shift.clock().mean_speed if crew.shift else 1
        loads[name] = (hours[name] + other) / ((crew.size or 1) * duty)
    return loads | {name: hours[name] / (pool.spares or 1) for name, pool in scenario.pools.items()}


def _removal_rate(scenario, part, usage):
    lives = [part.life, part.upgrade and part.upgrade.life]
    rate = 1 / min(life.average for life in lives if life)
    if part.check:
        rate += part.check.false_alarm / part.check.every
    if part.planned:
        rate += 1 / part.planned.age
    if scenario.load:
        rate *= 1 + max(part.load_factor - 1, 0) * scenario.load.lasts / scenario.load.every
    return usage * rate + (part.overhaul.share / part.overhaul.every if part.overhaul else 0)


def _hours_for_a_removal(part, site, travel, pools):
    """Of each crew and pool, on the route that takes most of it. A stand-in's work also counts for its crew."""
    others = [part.replace] * 2 if part.replace else []
    if site and part.replace:
        others += filter(None, [site.shipping, site.way_back])
    routes = [*part.all_routes.values(), *(part.upgrade.all_routes.values() if part.upgrade else ())]
    most = Counter()
    for route in routes:
        hours = Counter()
        for job in (*route.steps, *others):
            for crew in {job.crew, site.crews.get(job.crew) if site else None} - {None}:
                hours[crew] += job.time.average + travel
            if pool := getattr(job, "pool", None):
                hours[pool] += job.time.average + travel + pools[pool].turnaround.average
        most |= hours
    return most
