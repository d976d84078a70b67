"""Scenarios to compare: each has a name, and the changes that set it apart from the first."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from meandyn.errors import InputError, about, brief, gathering_remarks
from meandyn.scenario.keys import Changes, value_at
from meandyn.scenario.schema import Scenario, with_sources
from meandyn.sources import Change, sources_of

BASELINE = "Baseline"
# These keys describe no fleet, so they set no scenario apart.
_LABELS = ("format", "name", "history")


@dataclass(frozen=True)
class Variant:
    """A variant is one scenario of a comparison."""

    name: str
    scenario: Scenario
    changes: tuple[Change, ...] = ()
    """How it differs from the baseline."""


def variants_of(
    scenarios: Scenario | Iterable[Scenario] | Mapping[str, Scenario], changes: Mapping[str, Changes]
) -> list[Variant]:
    """List the scenarios, and then the first of them with each named set of changes."""
    if isinstance(scenarios, Scenario):
        scenarios = [scenarios]
    listed = list(scenarios.values() if isinstance(scenarios, Mapping) else scenarios)
    if not listed or not all(isinstance(scenario, Scenario) for scenario in listed):
        raise InputError("scenarios: give a Scenario, a list of them, or a dict of them by name")
    if isinstance(scenarios, Mapping):
        names = list(map(str, scenarios))
    else:
        names = names_for([scenario.name for scenario in listed])
    variants = [whole_variant(name, scenario, listed[0]) for name, scenario in zip(names, listed, strict=True)]
    return variants + [_with_changes(str(name), listed[0], own) for name, own in changes.items()]


def names_for(*choices: Sequence[str]) -> list[str]:
    """Take the first choice of names that tells the scenarios apart, or else number them."""
    if len(choices[0]) == 1:
        return [BASELINE]
    for names in choices:
        if len(set(names)) == len(names):
            return list(names)
    return [f"{name} ({number})" for number, name in enumerate(choices[0], start=1)]


def whole_variant(name: str, scenario: Scenario, baseline: Scenario) -> Variant:
    """Make a variant of a scenario that was written by itself. Its changes are the keys in which it differs."""
    before, after = (
        {key: value for key, value in each.to_dict().items() if key not in _LABELS} for each in (baseline, scenario)
    )
    changes = [
        Change(key, _as_written(scenario, key, value), _as_written(baseline, key, was))
        for key, was, value in _differences("", before, after)
    ]
    return Variant(name, scenario, tuple(changes))


def derived_variant(name: str, scenario: Scenario, baseline: Scenario) -> Variant:
    """Make a variant of a scenario that has the baseline's changes, and more."""
    changes = list(sources_of(scenario).changes)
    for shared in sources_of(baseline).changes:
        if shared in changes:
            changes.remove(shared)
    return Variant(name, scenario, tuple(changes))


def _with_changes(name: str, baseline: Scenario, changes: Changes) -> Variant:
    with about(name), gathering_remarks() as remarks:
        if not isinstance(changes, Mapping | list | tuple):
            raise InputError(f'give its changes as a dict such as {{"crews.shop.size": 3}}, not {brief(changes)}')
        scenario = baseline.with_changes(changes)
    sources = sources_of(scenario)
    remarked = with_sources(scenario, replace(sources, remarks=(*sources.remarks, *remarks)))
    return derived_variant(name, remarked, baseline)


def _differences(key: str, before: Any, after: Any) -> Iterator[tuple[str, Any, Any]]:
    """Yield each key that differs, with both values. A random time counts as one value."""
    if before == after:
        return
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        before, after = dict(enumerate(before)), dict(enumerate(after))
    is_named = key.count(".") == 1 and key.startswith(("parts.", "crews.", "pools.", "fleets.", "sites."))
    if not is_named:
        # A table that is left out has all its defaults, but a part or a crew that is left out is not there.
        before, after = _table_beside(before, after), _table_beside(after, before)
    if not (_is_table(before) and _is_table(after)):
        yield key, before, after
        return
    for name in before | after:
        yield from _differences(f"{key}.{name}" if key else name, before.get(name), after.get(name))


def _table_beside(value: Any, other: Any) -> Any:
    return {} if value is None and other and _is_table(other) else value


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and not isinstance(value.get("dist"), str)


def _as_written(scenario: Scenario, key: str, resolved: Any) -> Any:
    """Give the value in the unit of its file, where that is known."""
    written = value_at(sources_of(scenario).written or {}, key)
    return resolved if written is None else written
