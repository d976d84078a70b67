"""From what the user wrote to the model: defaults filled in, names followed, and everything numbered."""

import math

from meandyn.model import names
from meandyn.model.model import Model, Prices, Spread
from meandyn.model.positions import Fleet, Position, Service
from meandyn.scenario import sections as written
from meandyn.scenario.position_builder import Place, PositionBuilder
from meandyn.scenario.registry import Registry
from meandyn.scenario.sections import Description

# Each number of units down is told apart up to about 1 / this; the bands beyond are this much of their least.
_BAND_WIDTH = 0.02


def resolve(scenario: Description) -> Model:
    registry, costs = Registry(scenario), scenario.costs
    places = [_place(scenario, registry, name, fleet) for name, fleet in scenario.all_fleets.items()]
    positions = _positions(scenario, registry, places)
    target = scenario.target.bounds
    for name, fleet in scenario.fleets.items():
        target |= {names.of_fleet(name, metric): bound for metric, bound in fleet.target.bounds.items()}
    return Model(
        fleets=tuple(place.fleet for place in places),
        positions=tuple(positions),
        crews=tuple(registry.crews.values()),
        shelves=tuple(registry.shelves.values()),
        pools=tuple(registry.pools.values()),
        load=scenario.load,
        horizon=scenario.horizon,
        prices=Prices(
            costs.downtime, costs.degraded, costs.equipment, costs.years, costs.discount, costs.budget, costs.purchases
        ),
        service=_service(registry, scenario.service),
        target=target,
        books=registry.books,
        spread=_spread(registry, sum(place.fleet.units for place in places)),
        states=registry.states(),
        accounts=registry.accounts,
    )


def _place(scenario: Description, registry: Registry, name: str | None, fleet: written.Fleet) -> Place:
    operable, fully_working = registry.count(names.UNITS, "operable"), registry.count(names.UNITS, "fully_working")
    service = None
    if name is not None:
        service = _service(registry, fleet.service)
        registry.report(operable, names.of_fleet(name, "operable"), names.UNITS)
        registry.report(fully_working, names.of_fleet(name, "fully_working"), names.UNITS)
    site = None if fleet.site is None else scenario.sites[fleet.site]
    return Place(Fleet(name, fleet.units, service, operable, fully_working), fleet, site, scenario.fittings(fleet))


def _positions(scenario: Description, registry: Registry, places: list[Place]) -> list[Position]:
    """Build the positions part by part, and for each part fleet by fleet."""
    positions: list[Position] = []
    for name, part in scenario.parts.items():
        rank, backlog = registry.rank(part.urgency), part.failed_at_start
        for place in places:
            if name in place.fittings:
                # A lone fleet draws the same random numbers as plain units do.
                fleet = place.fleet.name if len(places) > 1 else None
                builder = PositionBuilder(
                    registry, place, name, part, rank, names.of_fleet(fleet, names.owner("parts", name))
                )
                positions.append(builder.position(len(positions), backlog))
                backlog -= positions[-1].failed_at_start
    return positions


def _service(registry: Registry, service: written.Service) -> Service:
    return Service(service.units, service.within, *registry.several(5))


def _spread(registry: Registry, units: int) -> Spread:
    least = [0]
    while (following := least[-1] + max(math.floor(_BAND_WIDTH * least[-1]), 1)) <= units:
        least.append(following)
    return Spread(tuple(least), tuple(registry.several(len(least))))
