"""The life of one slot, from what a sheet says: a mean with a shape and a duty, or the failures of many slots."""

from typing import Any

from pydantic import ValidationError

from meandyn.errors import InputError, brief
from meandyn.records.sheets.reading import NEVER
from meandyn.scenario.sections import Fleet
from meandyn.values.distributions import as_distribution
from meandyn.values.quantities import parse_count

OF_A_PART, OF_A_UNIT, OF_A_UNIT_BY_CALENDAR = "part", "asset", "asset, by the calendar"
"""Whose time between failures a life is. That of a unit is over all the slots that it has of the part."""


def own_life(values: dict[str, Any]) -> dict[str, Any]:
    """Work a row's Weibull parameters and duty into its life and its planned age."""
    life, found = values.get("life"), {}
    if "life.shape" in values or "life.scale" in values:
        life = _weibull(life, values.get("life.shape"), values.get("life.scale"))
    duty = values.get("duty", 1)
    if not 0 <= duty <= 1:
        raise InputError(f"duty: {duty:g} is not a share of the time; write it like 0.25 or 25%")
    # What was seen on an asset has the duty in it already.
    if life is not None and duty != 1 and values.get("life_of", OF_A_PART) == OF_A_PART:
        life = stretched(life, 1 / duty) if duty else NEVER
    if life is not None:
        found["life"] = life
    if "planned.age" in values and duty:
        found["planned.age"] = values["planned.age"] / duty
    return found


def _weibull(life: Any, shape: float | None, scale: float | None) -> Any:
    if shape is None:
        if life is None:
            raise InputError("has a Weibull scale but no shape; add a column for the shape")
        return life
    if life is None:
        return {"dist": "weibull", "shape": shape, "scale": scale} if scale else None
    if not isinstance(life, dict):
        return {"dist": "weibull", "shape": shape, "mean": life}
    # A mean with a range is held as an exponential. Any other distribution has its own shape.
    return life | {"dist": "weibull", "shape": shape} if life.get("dist") == "exponential" else life


def slot_life(life: Any, whose: str, fleets: list[tuple[Fleet, int]]) -> Any:
    """Turn a unit's time between failures of a part into the life of one slot.

    Each fleet comes with its count of the part. The gaps between failures of several slots say nothing of the shape of
    one slot's life, so that is exponential.
    """
    if whose not in (OF_A_UNIT, OF_A_UNIT_BY_CALENDAR):
        raise InputError(f'life basis: {brief(whose)} is unknown; use "{OF_A_PART}" or "{OF_A_UNIT}"')
    units = sum(fleet.units for fleet, _ in fleets)
    slots = slots_at_work(fleets) if whose == OF_A_UNIT_BY_CALENDAR else sum(f.units * count for f, count in fleets)
    return stretched(life, slots / units, as_exponential=any(count > 1 for _, count in fleets))


def slots_at_work(fleets: list[tuple[Fleet, int]]) -> float:
    return sum(fleet.units * count * fleet.usage for fleet, count in fleets)


def fleets_with(document: dict[str, Any], part: str) -> list[tuple[Fleet, int]]:
    """List the fleets that have the part, each with its count. None is listed while the keys are not yet sound."""
    try:
        usual = parse_count(document["parts"][part].get("count", 1))
        tables = list(document["fleets"].values()) if "fleets" in document else [{"units": document["units"]}]
        fleets = [Fleet.model_validate(table) for table in tables]
    except (KeyError, AttributeError, TypeError, ValidationError, InputError):
        return []
    having = [fleet for fleet in fleets if fleet.parts is None or part in fleet.parts]
    return [(fleet, (fleet.parts and fleet.parts[part].count) or usual) for fleet in having]


def stretched(time: Any, factor: float, as_exponential: bool = False) -> Any:
    """Multiply a time and its range. One that is not valid stays as it is, for the scenario's checks to refuse."""
    if not isinstance(time, dict):
        return min(time * factor, NEVER)
    try:
        distribution = as_distribution(time)
    except ValidationError:
        return time
    table = distribution.scaled(factor).model_dump(exclude_none=True)
    if as_exponential:
        table = {"dist": "exponential", "mean": factor * distribution.average}
    if distribution.range:
        table["range"] = [min(factor * end, NEVER) for end in distribution.range]
    return table
