"""Aggregation turns the model's positions into one position for each stock point.

Fleets that draw on one shelf are merged into one with their mean life and trip. Each stays a `User`, so that it gets
its share of the backorders. With sites, the routes are divided between the site and the centre. Merging by means is our
own approximation.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from meandyn.model.model import Model
from meandyn.model.positions import Position, Route
from meandyn.model.resources import Shelf
from meandyn.values.distributions import NO_TIME, Delayed, Distribution


class Layout(NamedTuple):
    """A layout says how many slots a stock point has in all, how many are in one unit, and how many that unit needs."""

    slots: int
    in_unit: int
    needed: int

    @property
    def reserve(self) -> int:
        """Return how many of a unit's slots may be down while it stays operable."""
        return self.in_unit - self.needed


@dataclass(eq=False)
class User:
    """A user is one fleet's position at a stock point. The stock point fills in the fields from `speed` on."""

    position: Position
    layout: Layout
    usage: float
    """Its speed of ageing over the stock point's mean."""
    extra_trip: float
    """The hours by which its trips are longer than the stock point's mean."""
    speed: float = 1.0
    """The same as `usage`, but allowing for `running`."""
    running: float = 1.0
    """The mean speed at which a working slot ages, after outages in which it does not, and time on standby."""
    own_running: float = 1.0
    """The factor of that which is due to the same part's slots in the same unit."""
    takeover_hazard: float = 1.0
    """How likely a slot from the reserve is to stop during another's outage, over one that has always been on duty."""
    own_unit_relief: float = 0.0
    """The share of its time down that it is spared, since the unit that it stops has no other job in the queues."""
    relative_rate: float = 1.0
    """Its removals for each slot, over the stock point's mean."""
    share_down: float = 0.0
    """The share of its units with one of these slots down."""
    share_inoperable: float = 0.0
    """The share with too many down to be operable."""

    @property
    def share(self) -> float:
        """Return its share of the stock point's removals."""
        return self.relative_rate * self.position.slots / self.layout.slots


class Aggregate(NamedTuple):
    """An aggregate is the merged position of one stock point, with the users that it stands for."""

    position: Position
    users: list[User]
    centre: Shelf | None
    """Where its orders go. The fleets at a centre that supplies sites order too, and get their parts at once."""


def aggregate_by_shelf(model: Model) -> list[Aggregate]:
    """Return an aggregate for each shelf that fleets draw on, and for each position that is repaired in place."""
    aggregates = []
    for position in model.positions:
        sharing = model.users[position.exchange.shelf] if position.exchange else [position]
        if position is sharing[0]:
            aggregates.append(Aggregate(*_merged(sharing), _centre_of(model, position)))
    return aggregates


def at_its_site(position: Position) -> Position:
    """Return the position with a shipment in place of each route that ends at the centre."""
    steps = (position.supply.shipping,) if position.supply else ()
    routes = list(position.original.routes)
    for place, route in routes_to_the_centre(position).items():
        routes[place] = Route(route.share, steps, orders=True)
    return replace(position, versions=(replace(position.original, routes=tuple(routes)),))


def at_the_centre(bases: list[Position], shares: list[float]) -> Position:
    """Return a position with all the bases' routes that end at the centre, each taken by its share of the orders."""
    first = bases[0]
    assert first.exchange
    routes = [route for position in bases for route in routes_to_the_centre(position).values()]
    version = replace(
        first.original,
        routes=tuple(replace(route, share=share) for route, share in zip(routes, shares, strict=True)),
        check=None,
        alarm_route=None,
        overhaul_route=None,
    )
    no_trip = replace(first.exchange.trip, time=NO_TIME, crew=None)
    exchange = replace(first.exchange, trip=no_trip, supply=None, emergency=None, waits=False)
    return replace(first, versions=(version,), exchange=exchange, planned=None, overhaul=None)


def routes_to_the_centre(position: Position) -> dict[int, Route]:
    """Return the routes that end on the centre's shelf, by their place among all the position's routes."""
    return {n: route for n, route in enumerate(position.original.routes) if route.orders or not position.supply}


def _centre_of(model: Model, position: Position) -> Shelf | None:
    if position.supply:
        return position.supply.centre
    if position.exchange and position.exchange.shelf in model.centres:
        return position.exchange.shelf
    return None


def _merged(positions: list[Position]) -> tuple[Position, list[User]]:
    """Merge the fleets at one place. They have the same routes and crews, and differ in usage, travel and counts."""
    first, slots = positions[0], sum(position.slots for position in positions)
    layouts = [Layout(slots, position.count, position.needed) for position in positions]
    if len(positions) == 1 or not first.exchange:
        return first, [User(first, layouts[0], usage=1.0, extra_trip=0.0)]
    version, trip = first.original, first.exchange.trip
    speeds = [version.life.average / position.original.life.average for position in positions]
    trips = [position.exchange.trip.time.average for position in positions if position.exchange]
    demands = [speed * position.slots for speed, position in zip(speeds, positions, strict=True)]
    mean_speed = sum(demands) / slots
    mean_trip = sum(demand * hours for demand, hours in zip(demands, trips, strict=True)) / sum(demands)
    check = version.check
    if check:
        check = replace(check, every=check.every / mean_speed, usage=check.usage * mean_speed)
    merged = replace(
        first,
        fleet=replace(first.fleet, units=slots),
        count=1,
        needed=1,
        versions=(replace(version, life=version.life.scaled(1 / mean_speed), check=check),),
        planned=first.planned and replace(first.planned, age=first.planned.age / mean_speed),
        exchange=replace(first.exchange, trip=replace(trip, time=_with_mean(trip.time, mean_trip))),
    )
    users = [
        User(position, layout, usage=speed / mean_speed, extra_trip=hours - mean_trip)
        for position, layout, speed, hours in zip(positions, layouts, speeds, trips, strict=True)
    ]
    return merged, users


def _with_mean(trip: Distribution, hours: float) -> Distribution:
    plain = trip.time if isinstance(trip, Delayed) else trip
    return Delayed(time=plain, delay=max(hours - plain.average, 0.0))
