"""The scenario as a whole."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import AfterValidator, Field, PrivateAttr, ValidationError, model_validator

from meandyn import limits
from meandyn.errors import InputError, brief, suggest, warn
from meandyn.scenario.keys import changed
from meandyn.scenario.parts import Part
from meandyn.scenario.versions import Version, versions_of
from meandyn.sources import Sources
from meandyn.values.calendars import Clock, Load, Shift
from meandyn.values.distributions import Distribution, RandomTime
from meandyn.values.quantities import WEEK, Count, Money, PositiveCount, PositiveDuration, Rate, Share
from meandyn.values.section import Section, explain

Staffing = dict[str, int]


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

    def clock(self) -> Clock | None:
        return self.shift.clock() if self.shift else None

    @property
    def duty(self) -> float:
        """The share of the week on shift."""
        clock = self.clock()
        return clock.mean_speed if clock else 1.0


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


class Target(Section):
    """Lower bounds on metrics."""

    operable: Share | None = None
    fully_working: Share | None = None
    on_time: Share | None = None
    readiness: Share | None = None
    mission_success: Share | None = None

    @property
    def bounds(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)


class Scenario(Section):
    """A fleet and the system that serves it. Takes the keys of a scenario file as arguments."""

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
    costs: Costs = Costs()
    target: Target = Target()
    _sources: Sources = PrivateAttr(default_factory=Sources)

    def __init__(self, /, **document: Any) -> None:
        if document.get("format", 1) not in (1, "1"):
            raise InputError(f"format: {brief(document['format'])} is unknown; this version reads format = 1")
        if isinstance(document.get("parts"), Mapping):
            limits.require_within(len(document["parts"]), limits.PART_TYPES, "part types")
        try:
            super().__init__(**document | {"format": 1})
        except ValidationError as error:
            raise explain(error, document) from None

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        _check_sizes(self)
        _check_references(self)
        _check_target(self)
        return self

    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain data, with times in hours and rates per hour."""
        document = self.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
        return {"format": self.format, "name": self.name, **document}

    def to_toml(self) -> str:
        return "# Times are in hours, and wages and downtime costs per hour.\n" + tomli_w.dumps(self.to_dict())

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys set, as by `--set`. None removes a key."""
        return with_sources(Scenario(**changed(self.to_dict(), changes)), self._sources)

    @property
    def staffing(self) -> Staffing:
        """The crew sizes, spares and pools that the scenario states."""
        return {key: size for key, size in resources(self).items() if size is not None}


def sources_of(scenario: Scenario) -> Sources:
    return scenario._sources


def with_sources(scenario: Scenario, sources: Sources) -> Scenario:
    """A copy that remembers how its files were read."""
    copy = scenario.model_copy()
    copy._sources = sources
    return copy


def resources(scenario: Scenario) -> dict[str, int | None]:
    """Every staffing key, with None where the scenario leaves the number open."""
    return {
        **{f"crews.{name}.size": crew.size for name, crew in scenario.crews.items()},
        **{f"parts.{name}.spares": part.spares for name, part in scenario.parts.items() if part.exchanged},
        **{f"pools.{name}.spares": pool.spares for name, pool in scenario.pools.items()},
    }


def stocks(scenario: Scenario) -> list[Part | Pool]:
    return [*scenario.parts.values(), *scenario.pools.values()]


def slot_count(scenario: Scenario) -> int:
    return scenario.units * sum(part.count for part in scenario.parts.values())


def split_resource(key: str) -> tuple[str, str]:
    """The table and the name in a staffing key."""
    table, rest = key.split(".", 1)
    return table, rest.rsplit(".", 1)[0]


def staffed(scenario: Scenario, staffing: Mapping[str, int]) -> Scenario:
    """A copy with other numbers, which the caller keeps at or above `least_staffing`."""
    tables = {table: dict(getattr(scenario, table)) for table in ("crews", "parts", "pools")}
    for key, size in staffing.items():
        table, name = split_resource(key)
        tables[table][name] = tables[table][name].model_copy(update={key.rsplit(".", 1)[1]: size})
    return scenario.model_copy(update=tables)


def least_staffing(scenario: Scenario) -> Staffing:
    """One of each resource that some job cannot do without, and none of the others."""
    needed = {key for key, _ in _needs(scenario)}
    return {key: int(key in needed) for key in resources(scenario)}


def versions(scenario: Scenario) -> list[Version]:
    priorities = sorted({part.urgency for part in scenario.parts.values()})
    return [
        version
        for name, part in scenario.parts.items()
        for version in versions_of(name, part, priorities.index(part.urgency))
    ]


def upgraded_parts(scenario: Scenario) -> list[str]:
    return [name for name, part in scenario.parts.items() if part.upgrade]


def deadlines(scenario: Scenario) -> dict[str, float]:
    upgrades = {name: part.upgrade for name, part in scenario.parts.items() if part.upgrade}
    return {name: upgrade.deadline for name, upgrade in upgrades.items() if upgrade.deadline}


def is_long_run(scenario: Scenario) -> bool:
    return scenario.horizon is None and not upgraded_parts(scenario)


def periods(scenario: Scenario) -> list[float]:
    """The period of each calendar: the working week, load bursts and overhauls."""
    found = [WEEK] if any(crew.clock() for crew in scenario.crews.values()) else []
    found += [scenario.load.every] if scenario.load else []
    return found + [part.overhaul.every for part in scenario.parts.values() if part.overhaul and part.overhaul.share]


def reshaped(scenario: Scenario, reshape: Callable[[str, Distribution], Any]) -> Scenario:
    """A copy in which `reshape(key's last word, distribution)` stands for each random time."""

    def visit(key: str, node: Any) -> Any:
        if isinstance(node, Distribution):
            return reshape(key, node) if node.average else node
        if isinstance(node, Section):
            node = {name: getattr(node, name) for name in node.model_fields_set}
        if isinstance(node, dict):
            return {name: visit(name, child) for name, child in node.items()}
        return [visit(key, child) for child in node] if isinstance(node, tuple) else node

    return Scenario(**visit("", scenario))


def made_exponential(scenario: Scenario) -> Scenario:
    return reshaped(scenario, lambda _, time: time.average)


def _needs(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Each staffing key that must be above zero, with the key that needs it."""
    for version in versions(scenario):
        part, key = version.part, version.key
        for way in version.ways:
            for step, state in zip(way.steps, way.states, strict=True):
                yield from [(f"crews.{step.crew}.size", state)] if step.crew else []
                yield from [(f"pools.{step.pool}.spares", state)] if step.pool else []
        if part.trip.crew:
            yield f"crews.{part.trip.crew}.size", f"{key}.replace"
        if part.waits_for_spare:
            yield f"{key}.spares", f"{key}.replace"
        if part.upgrade and part.upgrade.crew:
            yield f"crews.{part.upgrade.crew}.size", f"{key}.upgrade"


def _check_sizes(scenario: Scenario) -> None:
    if not scenario.parts:
        raise InputError("parts: is empty; add at least one part")
    limits.require_within(slot_count(scenario), limits.SLOTS, "slots (units times parts per unit)")
    steps = sum(len(way.steps) for version in versions(scenario) for way in version.ways)
    limits.require_within(steps, limits.STEPS, "repair steps")
    limits.require_within(len(scenario.crews) + len(scenario.pools), limits.STEPS, "crews and pools")
    for name, part in scenario.parts.items():
        if part.failed_at_start > (most := scenario.units * part.count):
            raise InputError(f"parts.{name}.failed_at_start: {part.failed_at_start} is more than the {most} slots")


def _references(key: str, node: Any) -> Iterator[tuple[str, str, str]]:
    """Each (key, "crew" or "pool", name) below a part, used by a route or not."""
    if isinstance(node, Distribution):
        return
    if isinstance(node, Section):
        for field, child in node:
            if field in ("crew", "pool") and child is not None:
                yield f"{key}.{field}", field, child
            yield from _references(f"{key}.{field}", child)
    elif isinstance(node, dict | tuple):
        for name, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _references(key if name == 0 and len(node) == 1 else f"{key}.{name}", child)


def _check_references(scenario: Scenario) -> None:
    for key, kind, name in _references("parts", scenario.parts):
        known = scenario.crews if kind == "crew" else scenario.pools
        if name not in known:
            raise InputError(
                f"{key}: unknown {kind} {brief(name)}, which is not under [{kind}s]; {suggest(name, known)}"
            )
    sizes = resources(scenario)
    for resource, user in _needs(scenario):
        if sizes[resource] == 0:
            raise InputError(f"{resource}: is 0, so {user} would wait for ever; make it at least 1")


def _check_target(scenario: Scenario) -> None:
    if scenario.target.on_time is not None and not deadlines(scenario):
        raise InputError("target.on_time: needs an upgrade with a deadline")
    for metric in {"readiness", "mission_success"} & set(scenario.target.bounds):
        if not scenario.load:
            raise InputError(f"target.{metric}: needs a [load] table")
        if scenario.horizon and scenario.horizon < scenario.load.every:
            raise InputError(f"target.{metric}: the horizon ends before the first burst does; lengthen it")
