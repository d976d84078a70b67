"""What in a scenario may not act as its writer expects."""

from collections.abc import Iterator

from meandyn.errors import first_few
from meandyn.scenario.sections import Description

_MOST_NAMED = 8


def remarks(scenario: Description) -> Iterator[str]:
    parts, costs = scenario.parts.values(), scenario.costs
    if (scenario.horizon or any(part.upgrade for part in parts)) and (costs.years > 1 or costs.discount):
        yield (
            "costs.years and costs.discount have no effect: with a horizon or an "
            "upgrade, cost is that of the run itself."
        )
    if not scenario.load and any(part.load_factor != 1 for part in parts):
        yield "load_factor has no effect without a [load] table."
    if any(part.price and not scenario.is_exchanged(name) and not part.scrap for name, part in scenario.parts.items()):
        yield "A part with neither replace nor spares is repaired in place, so its price has no effect."
    prices = [
        *(crew.wage for crew in scenario.crews.values()),
        *(item.price for item in parts),
        *(pool.price for pool in scenario.pools.values()),
    ]
    if costs.budget is not None and not any(prices):
        yield "costs.budget limits nothing, as no crew has a wage and no spare a price."
    if costs.purchases is not None and not any(prices[len(scenario.crews) :]):
        yield "costs.purchases limits nothing, as no spare has a price."
    if stalled := list(_never_swapped(scenario)):
        named = first_few(stalled, _MOST_NAMED)
        yield f"A planned swap waits for a spare, so with none on the shelf it never starts: {named}."
    if stalled := list(_never_begun(scenario)):
        named = first_few(stalled, _MOST_NAMED)
        yield f"Planned work orders a pool's item only as it starts, so an empty pool holds it up: {named}."
    yield from _left_out(scenario)
    if scenario.total_units > 1 and any(part.overhaul and part.overhaul.share for part in parts):
        yield (
            "An overhaul stops its share of the parts in all units at once, and they queue for whatever their work "
            "needs. A fleet that is serviced unit by unit, as under `planned`, does better."
        )


def _in_use(scenario: Description) -> dict[str | None, dict[str, None]]:
    """The parts that fleets have at the centre, under None, and at each site with a fleet."""
    found: dict[str | None, dict[str, None]] = {}
    for fleet in scenario.all_fleets.values():
        found.setdefault(fleet.site, {}).update(dict.fromkeys(fleet.parts or scenario.parts))
    return found


def _never_swapped(scenario: Description) -> Iterator[str]:
    for site, parts in _in_use(scenario).items():
        for name in parts:
            part = scenario.parts[name]
            if part.planned and (part.spares if site is None else scenario.sites[site].spares.get(name)) == 0:
                yield name if site is None else f"{name} at {site}"


def _never_begun(scenario: Description) -> Iterator[str]:
    for name, part in scenario.parts.items():
        if part.planned and not scenario.is_exchanged(name):
            routes = [route for key, route in part.all_routes.items() if part.planned.route in (None, key)]
            if any(scenario.pools[pool].spares == 0 for route in routes if (pool := route.steps[0].pool)):
                yield name


def _left_out(scenario: Description) -> Iterator[str]:
    in_use = _in_use(scenario)
    if unused := [name for name in scenario.parts if not any(name in parts for parts in in_use.values())]:
        yield f"No fleet has these parts, so they are left out, with their stock: {first_few(unused, _MOST_NAMED)}."
    if empty := [name for name in scenario.sites if name not in in_use]:
        yield f"No fleet is at these sites, so they are left out, with their stock: {first_few(empty, _MOST_NAMED)}."
    idle = [
        f"{part} at {name}"
        for name, site in scenario.sites.items()
        for part, stock in site.spares.items()
        if stock and name in in_use and part not in in_use[name] and part not in unused
    ]
    if idle:
        yield f"No fleet at the site has the part, so this stock is left out: {first_few(idle, _MOST_NAMED)}."
