"""Times in the unit that the user wrote them in. Everything is worked out in hours."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from meandyn.results.metrics import figure
from meandyn.scenario.schema import Scenario
from meandyn.scenario.walking import children
from meandyn.sources import sources_of
from meandyn.values.quantities import HOURS_PER_UNIT

_LAST_WORD = re.compile(r"([^\W\d_]+)\.?\s*$")


class TimeUnit(NamedTuple):
    """A unit of time, as the user spelt it."""

    name: str
    hours: float

    def figure(self, hours: float) -> str:
        return figure(hours / self.hours)

    def show(self, hours: float) -> str:
        return f"{self.figure(hours)} {self.name}"


HOURS = TimeUnit("h", 1.0)


def unit_named(name: str | None) -> TimeUnit:
    """Fall back on hours for what is no plain unit of time, such as "1000 h" or "h.mm"."""
    hours = HOURS_PER_UNIT.get((name or "").casefold(), 1.0)
    return TimeUnit(name, hours) if name and hours != 1 else HOURS


def written_unit(scenario: Scenario, key: str) -> TimeUnit:
    """Find the unit of the time, or of the distribution, under a dotted key of the scenario's file."""
    for text in _texts_under(key, "", sources_of(scenario).written or {}):
        if (word := _LAST_WORD.search(text)) and word[1].casefold() in HOURS_PER_UNIT:
            return unit_named(word[1])
    return HOURS


def upgrade_unit(scenario: Scenario) -> TimeUnit:
    """Give the unit of the deadline, which is what the upgrade's time is held against."""
    units = [written_unit(scenario, f"parts.{name}.upgrade.deadline") for name in scenario.parts]
    return max(units, key=lambda unit: unit.hours, default=HOURS)


def _texts_under(wanted: str, key: str, node: Any) -> Iterator[str]:
    if isinstance(node, str) and f"{key}.".startswith(f"{wanted}."):
        yield node
    for child_key, _, child in children(key, tuple(node) if isinstance(node, list) else node):
        if wanted.startswith(child_key) or child_key.startswith(wanted):
            yield from _texts_under(wanted, child_key, child)
