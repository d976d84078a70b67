"""The tables of a scenario file, each checked by itself."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from meandyn.errors import InputError, brief, warn
from meandyn.scenario.history import History
from meandyn.scenario.parts import Part, Step
from meandyn.values.calendars import Load, Shift
from meandyn.values.distributions import PositiveTime, RandomTime, as_distribution
from meandyn.values.quantities import Count, Duration, Money, Number, PositiveCount, PositiveDuration, Rate, Share
from meandyn.values.section import Section


def _check_name(name: str) -> str:
    if not name.strip() or len(name) > 200:
        raise InputError(f"the name {brief(name)} must have from 1 to 200 characters")
    return name


Name = Annotated[str, AfterValidator(_check_name)]


_OTHER_JOB = as_distribution("2 h")


class OtherWork(Section):
    """Other work stops no unit. Inspections, rounds and other equipment are examples."""

    hours_a_week: Duration
    """Person-hours, for the whole crew."""
    time: PositiveTime = _OTHER_JOB  # type: ignore[assignment]
    """Of one job."""
    priority: Number | None = None
    """On the scale of the parts' priorities; behind all unplanned work if left out."""

    @model_validator(mode="before")
    @classmethod
    def _state_the_time(cls, table: Any) -> Any:
        """Only times that are stated get reshaped."""
        return {"time": _OTHER_JOB, **table} if isinstance(table, Mapping) else table


class Crew(Section):
    """A crew is a number of like people, who each do one job at a time."""

    size: Count | None = None
    """People on duty; the analytic staffing if left out."""
    shift: Shift | None = None
    preempt: bool = False
    """Urgent jobs interrupt less urgent ones."""
    wage: Rate = 0
    """Per person and staffed time, such as "40 / h"."""
    other_work: OtherWork | None = None

    @model_validator(mode="before")
    @classmethod
    def _warn_of_a_salary(cls, table: Any) -> Any:
        wage = table.get("wage") if isinstance(table, Mapping) and table.get("shift") else None
        if isinstance(wage, str) and re.search(r"(?:/|per)\s*(?:d|w|mo|y)", wage, re.IGNORECASE):
            warn(
                f"wage {brief(wage)}",
                "This is paid only for hours on shift. For a salary, give the wage of one such hour.",
            )
        return table


class Pool(Section):
    """A pool holds items that repair steps take, such as sub-assemblies."""

    spares: Count | None = None
    price: Money = 0
    turnaround: RandomTime
    """The time until an item comes back."""
    refill: Annotated[Literal["after use", "on demand"], BeforeValidator(lambda rule: str(rule).strip().casefold())] = (
        "after use"
    )
    """Whether the turnaround starts when a step ends, or as soon as a job wants an item."""


class Costs(Section):
    """These are the costs that belong to no one crew or part, and how costs are added up."""

    downtime: Rate = 0
    """Per inoperable unit and time."""
    degraded: Rate = 0
    """Per operable but not fully working unit and time."""
    equipment: Money = 0
    years: Annotated[PositiveCount, Field(le=1000)] = 1
    discount: Share = 0
    budget: Money | None = None
    """`staff` then looks for the best plan whose cost, less downtime and degraded, is within it."""
    purchases: Money | None = None
    """`staff` then looks for the best spares to buy for this sum, on top of today's stock and with today's people."""
    currency: Annotated[str, Field(max_length=20)] = ""
    """A label for money in the reports, such as "EUR"."""
    working_year: Annotated[PositiveDuration, Field(le=8784)] = 1720
    """The hours that one employee is on duty in a year, for full-time equivalents."""

    @property
    def limits_spending(self) -> bool:
        """Whether there is a budget, or a sum for purchases."""
        return self.budget is not None or self.purchases is not None


class Service(Section):
    """A service level says how many operable units are enough, and how long an outage may last."""

    units: PositiveCount | None = None
    """So many operable units are enough."""
    within: PositiveDuration | None = None
    """An outage that lasts no longer has ended in time."""


class Bounds(Section):
    """These are lower bounds on metrics."""

    operable: Share | None = None
    fully_working: Share | None = None
    on_time: Share | None = None
    readiness: Share | None = None
    mission_success: Share | None = None
    enough_units: Share | None = None
    restored_in_time: Share | None = None
    fill_rate: Share | None = None

    @property
    def bounds(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True, exclude={"assurance"})


class Target(Bounds):
    """A target gives the lower bounds that a plan must meet."""

    assurance: Annotated[Share, Field(gt=0, le=0.99)] | None = None
    """The chance with which every bound, the fleets' too, must be met, given the ranges of the inputs."""


class Fitting(Section):
    """This says how many of a part are in each unit of one fleet, and how many the unit needs."""

    count: PositiveCount | None = None
    needed: PositiveCount | None = None


def _as_fittings(parts: Any) -> Any:
    if isinstance(parts, list | tuple) and all(isinstance(name, str) for name in parts):
        if twice := [name for name in parts if parts.count(name) > 1]:
            raise InputError(f"names {brief(twice[0])} twice; for several in a unit, give a table of counts")
        parts = {name: {} for name in parts}
    if not isinstance(parts, Mapping) or not parts:
        raise InputError(f'must be a list like ["pump"] or a table like {{ pump = 2 }}, not {brief(parts)}')
    return {name: keys if isinstance(keys, Mapping | Fitting) else {"count": keys} for name, keys in parts.items()}


Fittings = Annotated[
    dict[str, Fitting], BeforeValidator(_as_fittings, json_schema_input_type=list[str] | dict[str, int | Fitting])
]


class Fleet(Section):
    """A fleet is a number of identical units at one place."""

    units: PositiveCount
    """Identical units at one place."""
    parts: Fittings | None = None
    """All, with their own counts, if left out."""
    usage: Annotated[Number, Field(ge=1e-4, le=1e4)] = 1
    """Ageing speed: 0.5 for units that run half the time."""
    travel: Duration = 0
    """Added to each trip, and to each job that a crew does on a part in place."""
    site: str | None = None
    """Whose shelves it draws on; the centre's if left out."""
    service: Service = Service()
    target: Bounds = Bounds()


class Shipping(Section):
    """Shipping takes a spare from the centre to a site."""

    time: RandomTime
    crew: str | None = None
    cost: Money = 0


# Python cannot spell a field named `return`.
_RETURN: dict[str, Any] = {"return": (Step | None, Field(None, description="Before a route at the centre."))}
_Returning: Any = create_model("Returning", __base__=Section, **_RETURN)


class Site(_Returning):  # type: ignore[misc]
    """A site has shelves of its own, which the centre resupplies one for one."""

    shipping: Shipping
    """From the centre's shelf to the site's."""
    spares: dict[str, Count] = Field(default_factory=dict)
    """The initial stock of each part; the analytic staffing if left out."""
    crews: dict[str, str] = Field(default_factory=dict)
    """Stand-ins: for a crew, the one that does its trips, local routes and work in place here."""

    @property
    def way_back(self) -> Step | None:
        step: Step | None = getattr(self, "return")
        return step


class Description(Section):
    """These are the keys at the top level of a scenario."""

    format: Literal[1] = 1
    name: str = "scenario"
    units: PositiveCount | None = None
    """The number of identical field units, unless there are fleets."""
    fleets: dict[Name, Fleet] = Field(default_factory=dict)
    sites: dict[Name, Site] = Field(default_factory=dict)
    horizon: PositiveDuration | None = None
    """Average from the start to this time, in place of the long run."""
    crews: dict[Name, Crew] = Field(default_factory=dict)
    parts: dict[Name, Part]
    pools: dict[Name, Pool] = Field(default_factory=dict)
    load: Load | None = None
    service: Service = Service()
    costs: Costs = Costs()
    target: Target = Target()
    history: History | None = None

    @property
    def all_fleets(self) -> Mapping[str | None, Fleet]:
        """Plain `units` are one fleet, with no name."""
        return {None: Fleet(units=self.units)} if self.units else dict(self.fleets.items())

    @property
    def total_units(self) -> int:
        return sum(fleet.units for fleet in self.all_fleets.values())

    def fittings(self, fleet: Fleet) -> dict[str, tuple[int, int]]:
        """For each of the fleet's parts, the slots in a unit and how many of them it needs."""
        found = {}
        for name, own in (fleet.parts or dict.fromkeys(self.parts, Fitting())).items():
            count = own.count or self.parts[name].count
            found[name] = count, own.needed or self.parts[name].needed or count
        return found

    def is_exchanged(self, part: str) -> bool:
        return self.parts[part].exchanged or any(part in site.spares for site in self.sites.values())
