"""A part type: how it fails, how that is noticed, and how it is mended."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WrapSerializer, model_validator

from meandyn.errors import InputError, brief, suggest
from meandyn.values.distributions import NO_TIME, PositiveTime, RandomTime
from meandyn.values.quantities import Count, Money, Number, PositiveCount, PositiveDuration, Share
from meandyn.values.section import Section

_ROUNDING = 1e-9


class Step(Section):
    """A step is one stage of a repair."""

    time: RandomTime
    crew: str | None = None
    """With no crew the step is a plain delay."""
    pool: str | None = None
    """The step takes one item of this pool."""
    cost: Money = 0


def _as_list(steps: Any) -> Any:
    if isinstance(steps, list | tuple) and steps:
        return steps
    if isinstance(steps, Mapping | Step):
        return [steps]
    raise InputError(f'must be a step like {{ crew = "shop", time = "2 h" }} or a list of steps, not {brief(steps)}')


Steps = Annotated[
    tuple[Step, ...],
    BeforeValidator(_as_list, json_schema_input_type=Step | list[Step]),
    WrapSerializer(lambda steps, dump: dump(steps)[0] if len(steps) == 1 else dump(steps)),
]


class Route(Section):
    """A route is one way of repair, which a share of the removed parts take."""

    share: Share | None = None
    """One route may leave it out and takes the rest."""
    steps: Steps
    local: bool = False
    """It is done at the fleet's site, and ends on the site's shelf."""


def route_shares(routes: Mapping[str, Route]) -> dict[str, float]:
    given = sum(route.share or 0.0 for route in routes.values())
    rest = 1 - given if given < 1 - _ROUNDING else 0.0
    return {name: rest if route.share is None else route.share for name, route in routes.items()}


def _check_shares(routes: dict[str, Route]) -> dict[str, Route]:
    unstated = [name for name, route in routes.items() if route.share is None]
    if len(unstated) > 1:
        raise InputError(f"only one route may leave out its share, but {' and '.join(unstated)} do")
    total = sum(route_shares(routes).values())
    if abs(total - 1) > _ROUNDING:
        raise InputError(f"the shares sum to {total:.10g}; make them sum to 1, or let one route take the rest")
    return routes


class _Repairable(Section):
    """This is a table that gives either one repair or several routes."""

    repair: Steps | None = None
    """One step or a list of steps."""
    routes: Annotated[dict[str, Route], AfterValidator(_check_shares)] | None = None
    """Several ways of repair, drawn by share."""

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if self.repair and self.routes:
            raise InputError("has both repair and routes; keep one")
        return self

    @property
    def all_routes(self) -> dict[str, Route]:
        return {"repair": Route(steps=self.repair)} if self.repair else self.routes or {}


class Replace(Section):
    """A removed part is exchanged for a spare, on a trip to its unit."""

    crew: str | None = None
    time: RandomTime = NO_TIME
    """One trip."""
    cost: Money = 0
    """Of one trip."""
    when_out_of_stock: Annotated[
        Literal["collect", "wait"], BeforeValidator(lambda rule: str(rule).strip().casefold())
    ] = "collect"


class Check(Section):
    """The part is inspected at fixed ages, and a failure stays hidden until a check finds it."""

    every: PositiveDuration
    false_alarm: Share = 0
    """The chance that a check rejects a working part."""
    miss: Annotated[Share, Field(lt=1)] = 0
    """The chance that a check passes a failed part."""
    false_alarm_route: str | None = None


class Overhaul(Section):
    """Working parts are removed at fixed times, whatever their age."""

    every: PositiveDuration
    share: Share = 1
    """The chance that a working part is removed."""
    route: str | None = None


class Planned(Section):
    """A working part is replaced when it reaches an age."""

    age: PositiveDuration
    """A working part is replaced at this age, and works on while the job waits."""
    route: str | None = None


class Scrap(Section):
    """Some removed parts are not repaired, and new ones are bought in their place."""

    share: Share
    """Of removed parts, those that are bought anew. 1 makes the part a consumable."""
    lead_time: RandomTime


class Emergency(Section):
    """A failure that finds no spare has one rushed in, in exchange for the failed part."""

    time: RandomTime
    """Until it arrives. The swap follows."""
    cost: Money = 0
    """Of one rush order, in place of the costs of repair and scrap."""


class Upgrade(_Repairable):
    """Every part of this type is to be upgraded once, in its slot."""

    crew: str | None = None
    time: PositiveTime
    deadline: PositiveDuration | None = None
    life: PositiveTime | None = None
    """Of the upgraded part; as the original if left out."""


class Part(_Repairable):
    """A part type says how it fails, how that is noticed, and how it is mended."""

    life: PositiveTime
    """Time to failure."""
    essential: bool = True
    """Its failure stops the unit; otherwise it only degrades it."""
    count: PositiveCount = 1
    """Slots per unit."""
    needed: PositiveCount | None = None
    """Working slots that the unit needs; all if left out."""
    standby: Share = 1
    """The speed at which the slots in reserve age: 0 is cold standby."""
    ages_when_down: bool | None = None
    """It ages while its unit is inoperable. True if essential, else false."""
    priority: Number | None = None
    """Lower goes first. 1 if essential, else 2."""
    replace: Replace | None = None
    spares: Count | None = None
    """Initial stock; the analytic staffing if left out."""
    price: Money = 0
    """Of one spare, or of one part bought for a scrapped one."""
    detect: RandomTime | None = None
    """Time from a failure until it is known."""
    check: Check | None = None
    overhaul: Overhaul | None = None
    planned: Planned | None = None
    scrap: Scrap | None = None
    emergency: Emergency | None = None
    upgrade: Upgrade | None = None
    load_factor: Annotated[Number, Field(ge=0, le=1e9)] = 1
    """Ageing speed during a load burst."""
    failed_at_start: Count = 0
    number: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    """The part number. It is only shown, in the order list."""
    description: str | None = None
    """What the part is. It is only shown, in the order list."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if not self.all_routes and not (self.scrap and self.scrap.share == 1):
            raise InputError('needs repair or routes, such as repair = { crew = "shop", time = "2 h" }')
        if self.check and self.detect:
            raise InputError("has both check and detect; keep one")
        if self.upgrade and self.exchanged:
            raise InputError("an upgrade needs a part repaired in place; remove replace and spares")
        return self

    @model_validator(mode="after")
    def _check_redundancy_and_renewal(self) -> Self:
        if self.needed and not self.essential:
            raise InputError("needed: is for essential parts, as a unit needs none of the others; remove it")
        if self.needed and self.needed > self.count:
            raise InputError(f"needed: {self.needed} is more than the count of {self.count}")
        if self.planned and self.upgrade:
            raise InputError("has both planned and upgrade; keep one")
        if self.scrap and "scrap" in self.all_routes | (self.upgrade.all_routes if self.upgrade else {}):
            raise InputError("has both scrap and a route of that name; rename the route")
        return self

    @model_validator(mode="after")
    def _check_named_routes(self) -> Self:
        for key, route in (
            ("planned.route", self.planned.route if self.planned else None),
            ("check.false_alarm_route", self.check.false_alarm_route if self.check else None),
            ("overhaul.route", self.overhaul.route if self.overhaul else None),
        ):
            if route is not None and route not in self.all_routes:
                raise InputError(f"{key}: unknown route {brief(route)}; {suggest(route, self.all_routes)}")
        return self

    @property
    def exchanged(self) -> bool:
        return self.replace is not None or self.spares is not None

    @property
    def urgency(self) -> float:
        """The priority, stated or not."""
        if self.priority is not None:
            return self.priority
        return 1 if self.essential else 2
