"""The scenario as a whole: what the user wrote, and copies of it with some things changed."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

import tomli_w
from pydantic import PrivateAttr, ValidationError, model_validator

from meandyn import limits
from meandyn.errors import InputError, brief
from meandyn.model.model import Staffing
from meandyn.model.names import split_staffing_key
from meandyn.scenario.checks import check
from meandyn.scenario.keys import Changes, changed
from meandyn.scenario.resolving import resolve
from meandyn.scenario.sections import Description
from meandyn.sources import Sources
from meandyn.values.distributions import Distribution
from meandyn.values.section import Section, explain

_LIMITED = (
    ("parts", limits.PART_TYPES, "part types"),
    ("fleets", limits.FLEETS, "fleets"),
    ("sites", limits.SITES, "sites"),
)


class Scenario(Description):
    """A fleet and the system that serves it. Takes the keys of a scenario file as arguments."""

    _sources: Sources = PrivateAttr(default_factory=Sources)

    def __init__(self, /, **document: Any) -> None:
        if document.get("format", 1) not in (1, "1"):
            raise InputError(f"format: {brief(document['format'])} is unknown; this version reads format = 1")
        for table, limit, what in _LIMITED:
            if isinstance(document.get(table), Mapping):
                limits.require_within(len(document[table]), limit, what)
        try:
            document["format"] = 1
            super().__init__(**document)
        except ValidationError as error:
            raise explain(error, document) from None

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        check(self)
        return self

    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain data, with times in hours and rates per hour."""
        document = self.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
        return {"format": self.format, "name": self.name, **document}

    def to_toml(self) -> str:
        return "# Times are in hours, and wages and downtime costs per hour.\n" + tomli_w.dumps(self.to_dict())

    def with_changes(self, changes: Changes) -> "Scenario":
        """A copy with dotted keys set, as by `--set`. None removes a key, and `{"units+=": 5}` is relative."""
        document = self.to_dict()
        new_document, listed = changed(document, changes)
        scenario = Scenario(**new_document)
        every_change = (*self._sources.changes, *listed)
        unchanged = self._sources.unchanged or (document if self.history else None)
        return with_sources(scenario, replace(self._sources, changes=every_change, unchanged=unchanged, written=None))

    @property
    def staffing(self) -> Staffing:
        """The crew sizes, spares and pools that the scenario states."""
        return {resource.key: resource.stated for resource in resolve(self).resources if resource.stated is not None}


def with_sources(scenario: Scenario, sources: Sources) -> Scenario:
    """A copy that remembers how its files were read."""
    copy = scenario.model_copy()
    copy._sources = sources
    return copy


def as_stated(scenario: Scenario) -> Scenario:
    """Give the scenario that its history describes: the one in its file, before any change but to the history."""
    unchanged = scenario._sources.unchanged
    if unchanged is None:
        return scenario
    return Scenario(**unchanged | {"history": None}).model_copy(update={"history": scenario.history})


def without_history(scenario: Scenario) -> Scenario:
    return scenario.model_copy(update={"history": None})


def staffed(scenario: Scenario, staffing: Staffing) -> Scenario:
    """A copy that states a plan's numbers, for a result to hand back."""
    tables = {table: dict(getattr(scenario, table)) for table in ("crews", "parts", "pools")}
    stocks = {name: dict(site.spares) for name, site in scenario.sites.items()}
    for key, size in staffing.items():
        table, name, site = split_staffing_key(key)
        if site is None:
            tables[table][name] = tables[table][name].model_copy(update={key.rpartition(".")[2]: size})
        else:
            stocks[site][name] = size
    tables["sites"] = {name: site.model_copy(update={"spares": stocks[name]}) for name, site in scenario.sites.items()}
    return scenario.model_copy(update=tables)


def reshaped(scenario: Scenario, reshape: Callable[[str, Distribution], Any]) -> Scenario:
    """A copy in which `reshape(key's last word, distribution)` stands for each random time. It has no ranges."""

    def visit(key: str, node: Any) -> Any:
        if isinstance(node, Distribution):
            return reshape(key, node.scaled(1)) if node.average else node
        if isinstance(node, Section):
            node = {name: getattr(node, name) for name in node.model_fields_set}
        if isinstance(node, dict):
            return {name: visit(name, child) for name, child in node.items()}
        return [visit(key, child) for child in node] if isinstance(node, tuple) else node

    document = visit("", scenario)
    document.get("target", {}).pop("assurance", None)
    return Scenario(**document)


def made_exponential(scenario: Scenario) -> Scenario:
    return reshaped(scenario, lambda _, time: time.average)
