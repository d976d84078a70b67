"""What a planner chooses: crews, shelves of spares and pools. A plan gives each a number."""

import math
from dataclasses import dataclass
from typing import ClassVar, NewType

from meandyn.model import names
from meandyn.values.calendars import Clock
from meandyn.values.distributions import Distribution, Exponential
from meandyn.values.quantities import WEEK

# A place in the totals that a method gathers: a count of events, or a state's count times hours.
Account = NewType("Account", int)
# For each resource, at its `number`: a whole number or, for the analytic methods, UNLIMITED.
Plan = tuple[float, ...]
UNLIMITED = math.inf
# Only a crew that never catches up has so many jobs of other work, beyond those that its shifts and its size explain.
_HOPELESS_BACKLOG = 10_000


@dataclass(frozen=True, eq=False)
class Resource:
    """A resource is anything whose number a plan chooses."""

    table: ClassVar[names.Table]
    number: int
    name: str
    stated: int | None
    """What the scenario says, unless it leaves the number open."""
    price: float
    """Of one item, or of one person's hour on shift."""

    @property
    def stem(self) -> str:
        return names.owner(self.table, self.name)

    @property
    def key(self) -> str:
        return names.staffing_key(self.table, self.name)


@dataclass(frozen=True, eq=False)
class OtherWork:
    """Other work is a crew's jobs that stop no unit. They arrive as a Poisson process, around the clock."""

    hours_a_week: float
    time: Distribution
    rank: int
    present: Account
    """The jobs that wait or are in hand."""
    busy: Account
    """The part of the crew's busy hours that they take."""

    @property
    def gap(self) -> Distribution:
        """The time from one arrival to the next."""
        return Exponential.model_construct(dist="exponential", mean=self.time.average * WEEK / self.hours_a_week)

    @property
    def most_jobs(self) -> int:
        """Arrivals that find so many present are turned away, which keeps an overloaded crew's queue finite."""
        return _HOPELESS_BACKLOG + math.ceil(2 * self.hours_a_week * (1 + 1 / self.time.average))


@dataclass(frozen=True, eq=False)
class Crew(Resource):
    """A crew is a number of like people, who each do one job at a time."""

    table = "crews"
    shift: Clock | None
    preempts: bool
    busy: Account
    staffed: Account
    """Hours on shift, for one person."""
    started: Account
    waited: Account
    """Other work counts in neither."""
    other_work: OtherWork | None

    @property
    def duty(self) -> float:
        """The share of the week on shift."""
        return self.shift.mean_speed if self.shift else 1.0

    @property
    def other_load(self) -> float:
        """The people that its other work keeps busy while on shift."""
        return self.other_work.hours_a_week / (WEEK * self.duty) if self.other_work else 0.0


@dataclass(frozen=True, eq=False)
class Shelf(Resource):
    """A shelf holds the spares of one part at one place."""

    table: ClassVar[names.Table] = "parts"
    stock: Account
    """A spare counts until it is fitted or has reached a site, and a pool's item until its step ends."""
    empty: Account
    """Hours with nothing on it. Only the simulation counts them."""
    site: str | None
    """None at the centre."""

    @property
    def key(self) -> str:
        return names.staffing_key(self.table, self.name, self.site)


@dataclass(frozen=True, eq=False)
class Pool(Shelf):
    """A pool holds items that repair steps take, each of which comes back after a turnaround."""

    table = "pools"
    turnaround: Distribution
    on_demand: bool
    """The turnaround starts when a job wants an item, and not when its step ends. So it needs no stock."""
    away: Account
    short: Account
    """Jobs that wait while it is empty. The mean dynamics do not count them."""


def with_size(plan: Plan, number: int, size: float) -> Plan:
    return (*plan[:number], size, *plan[number + 1 :])


def moved(plan: Plan, resource: Resource, step: float) -> Plan:
    return with_size(plan, resource.number, plan[resource.number] + step)
