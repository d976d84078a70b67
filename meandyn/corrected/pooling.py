"""The positions that the loops follow: one for each shelf, however many fleets draw on it, and one for each centre."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from meandyn.model.model import Model
from meandyn.model.positions import Position, Route
from meandyn.model.resources import Shelf
from meandyn.values.distributions import NO_TIME, Delayed, Distribution


class Layout(NamedTuple):
    """Slots that go down alike: how many in all, in one unit, and needed by one unit."""

    slots: int
    in_unit: int
    needed: int


@dataclass(eq=False)
class Member:
    """One fleet's share in a circuit."""

    position: Position
    layout: Layout
    """Its own units, among all the circuit's slots."""
    usage: float
    extra_trip: float
    """Its ageing speed over the circuit's, and the hours by which its trips are longer."""
    speed: float = 1.0
    """The same speed, with the pauses of an auxiliary part."""
    pace: float = 1.0
    """Its removals for each slot, over the circuit's."""
    share_down: float = 0.0
    share_inoperable: float = 0.0
    """The shares of its units with one of these slots down, and with too many down to be operable."""

    @property
    def share(self) -> float:
        """Of the circuit's removals."""
        return self.pace * self.position.slots / self.layout.slots


class Pooled(NamedTuple):
    position: Position
    members: list[Member]
    centre: Shelf | None
    """Where its orders go. The fleets at a centre that supplies sites order too, and get their parts at once."""


def pooled_positions(model: Model) -> list[Pooled]:
    found = []
    for position in model.positions:
        users = model.users[position.exchange.shelf] if position.exchange else [position]
        if position is users[0]:
            own = position.exchange.shelf if position.exchange else None
            centre = position.supply.centre if position.supply else own if own in model.centres else None
            found.append(Pooled(*_merged(users), centre))
    return found


def at_its_site(position: Position) -> Position:
    """With a shipment in place of each route at the centre."""
    supply = position.supply
    shipment = Route(0.0, (supply.shipping,) if supply else (), orders=True)
    routes = (replace(shipment, share=r.share) if r.orders or not supply else r for r in position.original.routes)
    return replace(position, versions=(replace(position.original, routes=tuple(routes)),))


def at_the_centre(claimants: list[Position], shares: list[float]) -> Position:
    """With the routes of all the claimants that end there, each taken by its share of the orders."""
    first = claimants[0]
    assert first.exchange
    routes = [route for position in claimants for route in routes_to_the_centre(position).values()]
    version = replace(
        first.original,
        routes=tuple(replace(route, share=share) for route, share in zip(routes, shares, strict=True)),
        check=None,
        alarm_route=None,
        overhaul_route=None,
    )
    exchange = replace(first.exchange, trip=replace(first.exchange.trip, time=NO_TIME, crew=None), supply=None)
    return replace(first, versions=(version,), exchange=replace(exchange, waits=False), planned=None, overhaul=None)


def routes_to_the_centre(position: Position) -> dict[int, Route]:
    return {n: route for n, route in enumerate(position.original.routes) if route.orders or not position.supply}


def _merged(users: list[Position]) -> tuple[Position, list[Member]]:
    """The fleets at one place have the same routes and crews. They differ in usage, travel and counts."""
    first, slots = users[0], sum(position.slots for position in users)
    layouts = [Layout(slots, position.count, position.needed) for position in users]
    if len(users) == 1 or not first.exchange:
        return first, [Member(first, layouts[0], 1.0, 0.0)]
    version, trip = first.original, first.exchange.trip
    speeds = [version.life.average / position.original.life.average for position in users]
    trips = [position.exchange.trip.time.average for position in users if position.exchange]
    wear = [speed * position.slots for speed, position in zip(speeds, users, strict=True)]
    speed, hours = sum(wear) / slots, sum(w * hours for w, hours in zip(wear, trips, strict=True)) / sum(wear)
    check = version.check and replace(
        version.check, every=version.check.every / speed, usage=version.check.usage * speed
    )
    position = replace(
        first,
        fleet=replace(first.fleet, units=slots),
        count=1,
        needed=1,
        versions=(replace(version, life=version.life.scaled(1 / speed), check=check),),
        planned=first.planned and replace(first.planned, age=first.planned.age / speed),
        exchange=replace(first.exchange, trip=replace(trip, time=_with_mean(trip.time, hours))),
    )
    return position, [
        Member(user, layout, own / speed, own_trip - hours)
        for user, layout, own, own_trip in zip(users, layouts, speeds, trips, strict=True)
    ]


def _with_mean(trip: Distribution, hours: float) -> Distribution:
    plain = trip.time if isinstance(trip, Delayed) else trip
    return Delayed(time=plain, delay=max(hours - plain.average, 0.0))
