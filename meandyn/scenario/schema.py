"""The scenario as a whole: what the user wrote, with the checks that span its tables."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import tomli_w
from pydantic import PrivateAttr, ValidationError, model_validator

from meandyn import limits
from meandyn.errors import InputError, brief, suggest
from meandyn.model.model import Model, Staffing
from meandyn.model.names import split_staffing_key
from meandyn.scenario.keys import changed
from meandyn.scenario.resolving import resolve
from meandyn.scenario.sections import Description
from meandyn.sources import Sources
from meandyn.values.distributions import Distribution
from meandyn.values.section import Section, explain


class Scenario(Description):
    """A fleet and the system that serves it. Takes the keys of a scenario file as arguments."""

    _sources: Sources = PrivateAttr(default_factory=Sources)

    def __init__(self, /, **document: Any) -> None:
        if document.get("format", 1) not in (1, "1"):
            raise InputError(f"format: {brief(document['format'])} is unknown; this version reads format = 1")
        if isinstance(document.get("parts"), Mapping):
            limits.require_within(len(document["parts"]), limits.PART_TYPES, "part types")
        try:
            document["format"] = 1
            super().__init__(**document)
        except ValidationError as error:
            raise explain(error, document) from None

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        _check_sizes(self)
        _check_references(self)
        model = resolve(self)
        _check_model(model)
        _check_target(model)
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
        return {resource.key: resource.stated for resource in resolve(self).resources if resource.stated is not None}


def with_sources(scenario: Scenario, sources: Sources) -> Scenario:
    """A copy that remembers how its files were read."""
    copy = scenario.model_copy()
    copy._sources = sources
    return copy


def staffed(scenario: Scenario, staffing: Staffing) -> Scenario:
    """A copy that states a plan's numbers, for a result to hand back."""
    tables = {table: dict(getattr(scenario, table)) for table in ("crews", "parts", "pools")}
    for key, size in staffing.items():
        table, name, field = split_staffing_key(key)
        tables[table][name] = tables[table][name].model_copy(update={field: size})
    return scenario.model_copy(update=tables)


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


def _check_sizes(scenario: Scenario) -> None:
    if not scenario.parts:
        raise InputError("parts: is empty; add at least one part")
    limits.require_within(len(scenario.crews) + len(scenario.pools), limits.STEPS, "crews and pools")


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


def _check_model(model: Model) -> None:
    limits.require_within(model.slots, limits.SLOTS, "slots (units times parts per unit)")
    limits.require_within(len(model.steps), limits.STEPS, "repair steps")
    for position in model.positions:
        if (failed := position.failed_at_start) > position.slots:
            raise InputError(f"{position.stem}.failed_at_start: {failed} is more than the {position.slots} slots")
    if (enough := model.service.units or 0) > model.units:
        raise InputError(f"service.units: {enough} is more than the {model.units} units that there are")
    for resource, task in model.dependencies():
        if resource.stated == 0:
            raise InputError(f"{resource.key}: is 0, so {task.name} would wait for ever; make it at least 1")


def _check_target(model: Model) -> None:
    if "on_time" in model.target and not model.deadlines:
        raise InputError("target.on_time: needs an upgrade with a deadline")
    if "enough_units" in model.target and not model.service.units:
        raise InputError("target.enough_units: needs service.units, the number of operable units that is enough")
    if "restored_in_time" in model.target and not model.service.within:
        raise InputError("target.restored_in_time: needs service.within, the time that an outage may last")
    if "fill_rate" in model.target and not model.shelves:
        raise InputError("target.fill_rate: needs a part with spares or replace")
    for metric in sorted({"readiness", "mission_success"} & set(model.target)):
        if not model.load:
            raise InputError(f"target.{metric}: needs a [load] table")
        if model.horizon and model.horizon < model.load.every:
            raise InputError(f"target.{metric}: the horizon ends before the first burst does; lengthen it")
