"""The inputs of a scenario that the page offers, and the changes that the text in their fields stands for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from compare.report.words.time_units import TimeUnit, written_unit
from meandyn.errors import about
from meandyn.model.names import split_staffing_key
from meandyn.records.loading import parse_value
from meandyn.results.words import capital, key_name, metric_name
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario
from meandyn.scenario.sections import Bounds
from meandyn.scenario.walking import sections
from meandyn.values.calendars import Shift
from meandyn.values.distributions import Distribution
from meandyn.values.quantities import parse_duration
from meandyn.values.section import Section

VALUE = "value"
"""The name of an input's only field."""

PURCHASES = "costs.purchases"

Texts = Mapping[str, str]
"""What stands in an input's fields, by their names."""

# The shapes that a time can be given, each with the parameter that sets its spread.
SPREADS = {"exponential": None, "fixed": None, "lognormal": "cv", "gamma": "cv", "weibull": "shape"}
_USUAL_BOUNDS = ("operable", "fully_working")
_DIGITS_SHOWN = 4


@dataclass(frozen=True)
class Input:
    """An input is one key of the scenario. This plain kind has one field, which is read as `--set` reads a value."""

    key: str
    label: str
    initial: Texts

    def changes(self, texts: Texts) -> dict[str, Any]:
        return {self.key: parse_value(texts[VALUE]) if texts[VALUE].strip() else None}


class CountInput(Input):
    """A count is a whole number, so it gets a slider too."""


class StaffingInput(CountInput):
    """A crew's size, a stock or a pool is a number that the search chooses."""


class ShiftInput(Input):
    """A shift has a field for its days and one for its hours."""

    def changes(self, texts: Texts) -> dict[str, Any]:
        return {self.key: {name: text for name, text in texts.items() if text.strip()}}


@dataclass(frozen=True)
class TimeInput(Input):
    """A random time has fields for its mean, its distribution, and that one's spread."""

    time: Distribution

    def changes(self, texts: Texts) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        if any(texts[name] != self.initial[name] for name in texts if name != "mean"):
            changes[self.key] = self._reshaped(texts)
        if texts["mean"] != self.initial["mean"]:
            # An addition stretches the whole distribution, and its range, to the new mean.
            with about(self.key):
                changes[f"{self.key} +="] = parse_duration(texts["mean"]) - self.time.average
        return changes

    def _reshaped(self, texts: Texts) -> Any:
        dist = texts["dist"]
        if dist not in SPREADS:
            return self.time
        table = {"dist": dist, "value" if dist == "fixed" else "mean": self.time.average, "range": self.time.range}
        if spread := SPREADS[dist]:
            table[spread] = parse_value(texts[spread])
        return table


@dataclass
class Group:
    """A group holds the inputs of all crews, or of all parts, and so on, by the name of each."""

    title: str
    members: dict[str, list[Input]] = field(default_factory=dict)


def groups_of(scenario: Scenario) -> list[Group]:
    """List the scenario's inputs, in the order in which the page shows them."""
    builder = _Builder(scenario)
    groups = [
        Group("Crews", {name: list(builder.of_crew(name)) for name in scenario.crews}),
        Group("Parts", {name: list(builder.of_stock("parts", name)) for name in scenario.parts}),
        Group("Pools", {name: list(builder.of_stock("pools", name)) for name in scenario.pools}),
        Group("Sites", {name: list(builder.times("sites", name)) for name in scenario.sites}),
        Group("Fleet", {name: list(builder.of_fleet(name)) for name in scenario.fleets or [""]}),
        Group("Target", {"": list(builder.of_target())}),
    ]
    return [group for group in groups if group.members]


class _Builder:
    """This makes the inputs of one scenario, with their values in the units of its file."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._numbers: dict[tuple[str, str], list[Input]] = {}
        for resource in resolve(scenario).resources:
            table, name, site = split_staffing_key(resource.key)
            label = f"Spares at {site}" if site else _label(resource.key, name)
            number = StaffingInput(resource.key, label, {VALUE: _text(resource.stated)})
            self._numbers.setdefault((table, name), []).append(number)

    def of_crew(self, name: str) -> Iterator[Input]:
        shift = self._scenario.crews[name].shift or Shift()
        yield from self._numbers.get(("crews", name), ())
        yield ShiftInput(f"crews.{name}.shift", "Shift", {"days": shift.days, "hours": shift.hours})
        yield from self.times("crews", name)

    def of_stock(self, table: str, name: str) -> Iterator[Input]:
        """The sites' stocks come last, as they may be many."""
        numbers = self._numbers.get((table, name), [])
        yield from numbers[:1]
        yield from self.times(table, name)
        upgrade = self._scenario.parts[name].upgrade if table == "parts" else None
        if upgrade and upgrade.deadline:
            key = f"parts.{name}.upgrade.deadline"
            yield Input(key, _label(key, name), {VALUE: _duration(upgrade.deadline, written_unit(self._scenario, key))})
        yield from numbers[1:]

    def of_fleet(self, name: str) -> Iterator[Input]:
        if not name:
            yield CountInput("units", "Units", {VALUE: _text(self._scenario.units)})
            return
        fleet = self._scenario.fleets[name]
        yield CountInput(f"fleets.{name}.units", "Units", {VALUE: _text(fleet.units)})
        yield from _bounds(f"fleets.{name}.target", fleet.target)

    def of_target(self) -> Iterator[Input]:
        target, costs = self._scenario.target, self._scenario.costs
        yield from _bounds("target", target)
        if any(getattr(time, "range", None) for _, time in sections("", self._scenario)):
            yield Input(
                "target.assurance", "Chance of meeting it (assurance), at least", {VALUE: _percent(target.assurance)}
            )
        yield Input("costs.budget", "Budget for the search", {VALUE: _text(costs.budget)})
        yield Input(PURCHASES, "Or money for new spares only", {VALUE: _text(costs.purchases)})

    def times(self, table: str, name: str) -> Iterator[Input]:
        """A life comes before the times that follow a failure."""
        found = dict(sections(f"{table}.{name}", getattr(self._scenario, table)[name]))
        for key, time in sorted(found.items(), key=lambda pair: not pair[0].endswith(".life")):
            if isinstance(time, Distribution) and time.average:
                texts = _texts_of(time, written_unit(self._scenario, key))
                yield TimeInput(key, _time_label(key, name, found.get(key.removesuffix(".time"))), texts, time)


def _bounds(key: str, target: Bounds | None) -> Iterator[Input]:
    stated = target.bounds if target else {}
    for metric in dict.fromkeys([*stated, *_USUAL_BOUNDS]):
        yield Input(
            f"{key}.{metric}", f"{capital(metric_name(metric))}, at least", {VALUE: _percent(stated.get(metric))}
        )


def _texts_of(time: Distribution, unit: TimeUnit) -> Texts:
    return {
        "mean": _duration(time.average, unit),
        "dist": time.model_dump(include={"dist"})["dist"],
        "cv": _rounded(time.variation or 1),
        "shape": _rounded(getattr(time, "shape", 1)),
    }


def _label(key: str, owner: str) -> str:
    return capital(key_name(key, [owner]).removeprefix(f"{owner}: "))


def _time_label(key: str, owner: str, table: Section | None) -> str:
    """Count steps from 1, and tell a crew's work from a wait."""
    words = _label(key, owner).removesuffix(" time").replace(" steps", "").replace("Upgrade life", "Life once upgraded")
    words = re.sub(r" (\d+)$", lambda step: f" step {int(step[1]) + 1}", words)
    if not hasattr(table, "crew") or not key.endswith(".time"):
        return f"{words}, mean"
    return f"{words}, mean {'work' if getattr(table, 'crew', None) else 'wait'}"


def _duration(hours: float, unit: TimeUnit) -> str:
    return f"{_rounded(hours / unit.hours)} {unit.name}"


def _rounded(number: float) -> str:
    return np.format_float_positional(number, _DIGITS_SHOWN, fractional=False, trim="-")


def _text(number: float | None) -> str:
    return "" if number is None else f"{number:.15g}"


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.10g}%"
