"""The tables of a scenario file, each checked by itself."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from meandyn.errors import InputError, brief, warn
from meandyn.scenario.parts import Part
from meandyn.values.calendars import Load, Shift
from meandyn.values.distributions import RandomTime
from meandyn.values.quantities import Count, Money, PositiveCount, PositiveDuration, Rate, Share
from meandyn.values.section import Section


def _check_name(name: str) -> str:
    if not name.strip() or len(name) > 200:
        raise InputError(f"the name {brief(name)} must have from 1 to 200 characters")
    return name


Name = Annotated[str, AfterValidator(_check_name)]


class Crew(Section):
    size: Count | None = None
    """People on duty; the analytic staffing if left out."""
    shift: Shift | None = None
    preempt: bool = False
    """Urgent jobs interrupt less urgent ones."""
    wage: Rate = 0
    """Per person and staffed time, such as "40 / h"."""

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
    spares: Count | None = None
    price: Money = 0
    turnaround: RandomTime
    """An item comes back this long after the step that took one ends."""


class Costs(Section):
    downtime: Rate = 0
    """Per inoperable unit and time."""
    degraded: Rate = 0
    """Per operable but not fully working unit and time."""
    equipment: Money = 0
    years: Annotated[PositiveCount, Field(le=1000)] = 1
    discount: Share = 0
    budget: Money | None = None
    """`staff` then looks for the best plan whose cost, less downtime and degraded, is within it."""


class Service(Section):
    units: PositiveCount | None = None
    """So many operable units are enough."""
    within: PositiveDuration | None = None
    """An outage that lasts no longer has ended in time."""


class Target(Section):
    """Lower bounds on metrics."""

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
        return self.model_dump(exclude_none=True)


class Description(Section):
    """The top level."""

    format: Literal[1] = 1
    name: str = "scenario"
    units: PositiveCount
    """The number of identical field units."""
    horizon: PositiveDuration | None = None
    """Average from the start to this time, in place of the long run."""
    crews: dict[Name, Crew] = Field(default_factory=dict)
    parts: dict[Name, Part]
    pools: dict[Name, Pool] = Field(default_factory=dict)
    load: Load | None = None
    service: Service = Service()
    costs: Costs = Costs()
    target: Target = Target()
