"""Fleets, the slots of each part in them, and the tasks that keep those slots working."""

from dataclasses import dataclass
from typing import Any

from meandyn.model.resources import Account, Crew, Pool, Shelf
from meandyn.values.distributions import Distribution, Floats

# Each is behind every rank before it that a scenario within the limit on part types can have.
PLANNED_RANK, UPGRADE_RANK = 5_000, 10_000


@dataclass(frozen=True, eq=False)
class Service:
    """A service level is what a contract asks of some units. An outage is counted when the unit is operable again."""

    units: int | None
    within: float | None
    enough: Account
    """Hours with at least so many units operable."""
    outages: Account
    outages_in_time: Account
    bursts_ready: Account
    bursts_survived: Account


@dataclass(frozen=True, eq=False)
class Fleet:
    """A fleet is a number of identical units at one place."""

    name: str | None
    """None for the units of a scenario without fleets, which have no service but the model's."""
    units: int
    service: Service | None
    operable: Account
    fully_working: Account


@dataclass(frozen=True, eq=False)
class Task:
    """A task is a kind of job: a trip, an upgrade, a repair step or a shipment."""

    name: str
    """Also that of the stream of its times."""
    time: Distribution
    crew: Crew | None
    """With none it is a plain delay."""
    rank: int
    """Lower goes first."""
    cost: float


@dataclass(frozen=True, eq=False)
class Step(Task):
    """A step is a task that a removed part, or an order, passes through."""

    pool: Pool | None
    """It needs one of this pool's items to start."""
    present: Account
    """The parts at this step, waiting or in hand."""
    spent: Account
    """Where its cost counts."""


@dataclass(frozen=True, eq=False)
class Route:
    """A route is a sequence of steps that a share of the removed parts take."""

    share: float
    steps: tuple[Step, ...]
    orders: bool
    """It takes a site's part to the centre's shelf, and so the site orders another."""


@dataclass(frozen=True, eq=False)
class Check:
    """A check is a periodic inspection, which may reject a working part or pass a failed one."""

    every: float
    false_alarm: float
    miss: float
    usage: float
    """Lives and ages are given in hours of the fleet's ordinary days. A failed part's checks follow the wall clock."""


@dataclass(frozen=True, eq=False)
class Overhaul:
    """An overhaul removes a share of the working parts at fixed times, whatever their age: block replacement."""

    every: float
    share: float


@dataclass(frozen=True, eq=False)
class Planned:
    """This is age replacement. At the age a part's swap joins a queue, or else the first step of its route does."""

    age: float
    rank: int
    """Of that job until it starts. Only then does the slot stop."""


@dataclass(frozen=True, eq=False)
class Version:
    """A version is a part as original or as upgraded: how it fails, how that is found out, and how it is mended."""

    stem: str
    """Of its streams' names."""
    life: Distribution
    detect: Distribution | None
    check: Check | None
    routes: tuple[Route, ...]
    """Only those that parts really take."""
    alarm_route: int | None
    """The place among the routes of the one that false alarms take; None if they draw one by share."""
    overhaul_route: int | None
    planned_route: int | None
    working: Account
    undetected: Account | None
    """None if every failure is known at once."""

    @property
    def steps(self) -> list[Step]:
        return [step for route in self.routes for step in route.steps]


@dataclass(frozen=True, eq=False)
class Supply:
    """This is a site's one-for-one resupply. Each order is a shipping job, which needs an item at the centre."""

    centre: Shelf
    shipping: Step
    """Those present are the orders not yet delivered."""
    short: Account
    """Orders that wait while the centre's shelf is empty."""


@dataclass(frozen=True, eq=False)
class Emergency:
    """A failure or false alarm that finds no free spare has one rushed in. The removed part goes to the supplier."""

    delivery: Step
    """Those present are the slots that wait for their part. Its cost counts as it is ordered."""
    swap: Task
    """This trip needs no shelf."""
    orders: Account


@dataclass(frozen=True, eq=False)
class Exchange:
    """Couriers swap a removed part for a spare, and its route ends on a shelf. Fleets at one place share that."""

    trip: Task
    shelf: Shelf
    waits: bool
    """At an empty shelf the job waits for a spare; otherwise the part is collected, and a second trip delivers."""
    supply: Supply | None
    """None unless a route orders."""
    emergency: Emergency | None
    failed: Account
    empty: Account
    asked: Account
    filled: Account
    """Planned removals count in neither."""
    backorders: Account
    """Slots that are down, and whose job waits while the shelf is empty."""
    short: Account
    """Of those, the ones whose job needs a spare to start. The mean dynamics do not count them."""

    def end_of(self, route: Route) -> Shelf:
        return self.supply.centre if self.supply and route.orders else self.shelf

    def awaited(self, totals: Floats) -> Any:
        """Return the total of the slots that wait for a rush order. They are backorders whatever the shelf holds."""
        return totals[self.emergency.delivery.present] if self.emergency else 0.0

    def second_trips(self, totals: Floats) -> float:
        """Return the total of the removals that found no spare, and so were collected."""
        rushed = totals[self.emergency.orders] if self.emergency else 0.0
        return 0.0 if self.waits else float(totals[self.asked] - totals[self.filled] - rushed)


@dataclass(frozen=True, eq=False)
class Upgrade:
    """An upgrade is one job for each slot, which turns the original part into the upgraded one."""

    task: Task
    deadline: float | None


@dataclass(frozen=True, eq=False)
class Position:
    """A position is all the slots of one part in one fleet."""

    number: int
    part: str
    stem: str
    """Of its streams' names."""
    fleet: Fleet
    count: int
    """In each unit."""
    needed: int
    """Of those, for the unit to be operable, if the part is essential."""
    essential: bool
    standby: float
    """The speed at which the working slots beyond those needed age; 1 if there can be none."""
    ages_when_down: bool
    """Whether it ages while its unit is inoperable."""
    load_factor: float
    failed_at_start: int
    versions: tuple[Version, ...]
    """The original and, with an upgrade, the upgraded one."""
    overhaul: Overhaul | None
    planned: Planned | None
    exchange: Exchange | None
    """None for a part that is repaired in place."""
    upgrade: Upgrade | None
    removals: Account

    @property
    def slots(self) -> int:
        return self.fleet.units * self.count

    @property
    def has_standby(self) -> bool:
        return self.standby < 1

    @property
    def is_coupled(self) -> bool:
        """Whether its slots can stop a unit and yet slow each other's ageing, so that they are not independent."""
        return self.has_standby or (self.essential and not self.ages_when_down)

    @property
    def share_ageing(self) -> float:
        """The mean speed at which a unit's slots age while all of them work."""
        return (self.needed + self.standby * (self.count - self.needed)) / self.count

    @property
    def original(self) -> Version:
        return self.versions[0]

    @property
    def supply(self) -> Supply | None:
        return self.exchange.supply if self.exchange else None

    @property
    def emergency(self) -> Emergency | None:
        return self.exchange.emergency if self.exchange else None

    @property
    def waits_for_spares(self) -> bool:
        """Whether a removed part may stay in its slot until the shelf has a spare. No overhaul is rushed."""
        return bool(self.exchange and self.exchange.waits and (self.overhaul or not self.emergency))

    @property
    def steps(self) -> list[Step]:
        return [step for version in self.versions for step in version.steps]

    @property
    def tasks(self) -> list[Task]:
        tasks: list[Task] = [*self.steps]
        if self.exchange:
            tasks.append(self.exchange.trip)
        if self.supply:
            tasks.append(self.supply.shipping)
        if self.emergency:
            tasks += [self.emergency.delivery, self.emergency.swap]
        if self.upgrade:
            tasks.append(self.upgrade.task)
        return tasks

    def hours_of_work(self) -> dict[Crew, float]:
        """What a failure of the original brings each crew, if it takes one trip."""
        shares: dict[Task, float] = {step: route.share for route in self.original.routes for step in route.steps}
        if self.exchange:
            shares[self.exchange.trip] = 1.0
        if self.supply:
            shares[self.supply.shipping] = sum(route.share for route in self.original.routes if route.orders)
        found: dict[Crew, float] = {}
        for task, share in shares.items():
            if task.crew:
                found[task.crew] = found.get(task.crew, 0.0) + share * task.time.average
        return found
